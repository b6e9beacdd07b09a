/* The bounded queue by which samples leave the sample path. One thread writes and one reads. */
#ifndef GEN2_RADIO_STREAM_SAMPLE_RING_H
#define GEN2_RADIO_STREAM_SAMPLE_RING_H

#include <gen2/radio.h>

typedef struct gen2_sample_ring gen2_sample_ring;

typedef struct gen2_paired_block {
    gen2_sample_block block;
    const gen2_sample *second; /* the same instants on a second channel, or NULL */
} gen2_paired_block;

gen2_sample_ring *gen2_sample_ring_create(size_t blocks, size_t block_size, size_t channels,
                                          gen2_error *error);
void gen2_sample_ring_destroy(gen2_sample_ring *ring);

/* Returns how many of the samples found room. Small blocks that follow each other are joined. */
size_t gen2_sample_ring_write(gen2_sample_ring *ring, gen2_paired_block from);
/* Hands the reader what is still being joined. */
void gen2_sample_ring_flush(gen2_sample_ring *ring);

/* The oldest block, valid until it is released; NULL if there is none. */
const gen2_paired_block *gen2_sample_ring_peek(gen2_sample_ring *ring);
void gen2_sample_ring_release(gen2_sample_ring *ring);

#endif
