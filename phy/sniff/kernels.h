/* The sniffer's inner loops, compiled for any processor and again for wider vectors. All add in the
 * same order, so they give the same bits. */
#ifndef GEN2_PHY_SNIFF_KERNELS_H
#define GEN2_PHY_SNIFF_KERNELS_H

#include "phy/dsp/plane.h"

/* `correlate` fills this many places at a time, and so reads and writes up to a multiple of it. */
#define GEN2_CORRELATE_LANES 16
#define GEN2_CYCLE_POINTS 8

typedef struct gen2_tap {
    uint32_t offset;
    float weight;
} gen2_tap;

typedef struct gen2_kernels {
    /* Returns the size of the largest I or Q, as the bits of a float: those sort as the sizes do,
     * and NaN last. */
    int32_t (*copy)(const gen2_sample *in, size_t count, gen2_sample *out);
    /* To within 0.1 %. */
    void (*magnitude)(const gen2_sample *in, size_t count, float *out);
    gen2_sample (*sum)(const gen2_sample *in, size_t count);
    /* out[i] is the mean of the `length` samples from in[length * i]. */
    void (*means)(const gen2_sample *in, size_t length, size_t out_count, gen2_sample *out);
    /* out[i] is the mean of four samples from in[4 * i]; it may be `in`. */
    void (*quarter)(const gen2_sample *in, size_t out_count, gen2_sample *out);
    /* out[i] = in[i] * table[i] * factor */
    void (*mix)(const gen2_sample *in, const gen2_sample *table, gen2_sample factor, size_t count,
                gen2_sample *out);
    /* out[i + 1] = out[i] + in[i] - (base + slope * i), given out[0]. `in` may be out + 1. */
    void (*integrate)(const gen2_sample *in, size_t count, gen2_sample base, gen2_sample slope,
                      gen2_sample *out);
    /* Linear interpolation at start + i * step, in units of 2^-32 places. `count` is even. */
    void (*resample)(const gen2_sample *in, uint64_t start, uint64_t step, size_t count,
                     gen2_sample *out);
    /* Turns running sums of samples, at GEN2_CYCLE_POINTS a cycle, into running sums of each
     * cycle's first half less its second. `count` is a multiple of that. */
    void (*sum_cycles)(gen2_sample *sums, size_t count);
    /* power[i] = |sum of weight * in[i + offset]|^2. Returns the greatest of all that it fills. */
    float (*correlate)(const gen2_sample *in, const gen2_tap *taps, size_t tap_count, size_t count,
                       float *power);
} gen2_kernels;

typedef enum gen2_vectors {
    GEN2_VECTORS_PORTABLE,
    GEN2_VECTORS_AVX2,
    GEN2_VECTORS_AVX512,
    GEN2_VECTORS_ANY,
} gen2_vectors;

/* The fastest that this processor runs, up to these. */
const gen2_kernels *gen2_kernels_choose(gen2_vectors widest);

#endif
