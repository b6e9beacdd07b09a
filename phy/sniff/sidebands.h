/* A tag's spectrum is the same on both sides of its carrier, so where one side is louder something
 * else is there: a tone, a neighbouring reader, or that reader's tags. Either side holds the whole
 * reply, and so the louder can be given up. */
#ifndef GEN2_PHY_SNIFF_SIDEBANDS_H
#define GEN2_PHY_SNIFF_SIDEBANDS_H

#include "phy/dsp/fft.h"

#define GEN2_SIFTER_SIZES 3

typedef struct gen2_sifter {
    const gen2_fft *ffts[GEN2_SIFTER_SIZES];
    gen2_sample *frame, *spectrum, *tail;
    float *window, *sums;
    size_t window_size;
} gen2_sifter;

bool gen2_sifter_init(gen2_sifter *sifter);
void gen2_sifter_free(gen2_sifter *sifter);

/* Takes samples with no carrier, and keeps the quieter side, moment by moment, of a subcarrier of
 * about `period` samples a cycle. The part along the tag's own direction is not distorted. */
void gen2_sift_sidebands(gen2_sifter *sifter, gen2_sample *samples, size_t count, double period);

#endif
