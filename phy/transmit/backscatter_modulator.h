/* Renders a tag's reply as samples. Each sample is the mean reflection over its own period, so that
 * edges fall at fractional times. */
#ifndef GEN2_PHY_TRANSMIT_BACKSCATTER_MODULATOR_H
#define GEN2_PHY_TRANSMIT_BACKSCATTER_MODULATOR_H

#include "phy/backscatter.h"

GEN2_BEGIN_DECLS

/* A reply on the air. Times are seconds from sample 0. */
typedef struct gen2_backscatter {
    gen2_coding coding;
    bool trext;
    double start_s;
    double blf_hz; /* at the start */
    double drift;  /* fraction by which the BLF changes until the end */
    const gen2_bits *bits;
} gen2_backscatter;

/* Where its dummy bit ends. */
double gen2_backscatter_end_s(const gen2_backscatter *reply);

/* Self-contained, so it may be copied. Times are in samples. */
typedef struct gen2_backscatter_modulator {
    double next_edge, start, end, chip_length, shrink;
    bool level;
    gen2_backscatter_encoder encoder;
    gen2_bits bits;
} gen2_backscatter_modulator;

void gen2_backscatter_modulator_init(gen2_backscatter_modulator *modulator,
                                     const gen2_backscatter *reply, double rate_hz);
/* Adds `step` wherever the tag is not idle. samples[0] is sample `first`, which never goes back. */
void gen2_backscatter_modulator_add(gen2_backscatter_modulator *modulator, gen2_sample step,
                                    uint64_t first, gen2_sample *samples, size_t count);

GEN2_END_DECLS
#endif
