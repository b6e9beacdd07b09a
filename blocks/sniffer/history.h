/* The samples that a sniffer has taken and may still need, scaled to a safe size. */
#ifndef GEN2_BLOCKS_SNIFFER_HISTORY_H
#define GEN2_BLOCKS_SNIFFER_HISTORY_H

#include "phy/sniff/kernels.h"
#include "phy/timing.h"

/* Consecutive samples; the first lies between start_s and one sample later. */
typedef struct gen2_stretch {
    const gen2_sample *samples;
    size_t count;
    double start_s, rate_hz;
    double gain; /* that was applied to them */
} gen2_stretch;

/* Input gathers in a block, which is examined whole and then kept. Blocks are counted from the
 * start of the stream, so nothing depends on how the input was cut up. */
typedef struct gen2_history {
    const gen2_kernels *kernels;
    unsigned merged; /* input samples to one of ours; above 1 only at very high rates */
    double rate_hz;  /* of ours */
    size_t block_size, block_fill;
    int32_t block_peak;
    gen2_sample merging;
    unsigned merging_count;
    float gain;
    gen2_sample *samples, *thinned;
    size_t count, capacity;
    size_t stride; /* grows when a slow reply outlasts the room for it */
    double origin_s;
    uint64_t dropped;
} gen2_history;

bool gen2_history_init(gen2_history *history, double input_rate_hz, size_t most_samples,
                       const gen2_kernels *kernels);
void gen2_history_free(gen2_history *history);
/* Forgets the samples kept, but not the block; the next one kept is at this time. */
void gen2_history_restart(gen2_history *history, double time_s);

/* Adds to the block until it is full, and returns how many samples that took. */
size_t gen2_history_fill(gen2_history *history, const gen2_sample *samples, size_t count);
/* The gain that the block needs: the present one unless the block is far too large or small. */
float gen2_history_gain_for_block(gen2_history *history);
/* Applies the gain, and returns the block. */
gen2_sample *gen2_history_scale_block(gen2_history *history);
void gen2_history_keep_block(gen2_history *history);

double gen2_history_end_s(const gen2_history *history);
gen2_stretch gen2_history_stretch(const gen2_history *history, gen2_span time);
/* All the input since this time, the unfinished block included; none if any has been altered. */
gen2_stretch gen2_history_unaltered(const gen2_history *history, double time_s);
/* A stretch at a lower rate, if there is one of at least `least_hz`. Valid until the next call. */
gen2_stretch gen2_history_thin(gen2_history *history, gen2_stretch stretch, double least_hz);
void gen2_history_drop_before(gen2_history *history, double time_s);

#endif
