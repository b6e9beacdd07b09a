/* One tag's answer on the air, with any still-working replies that come before it. */
#ifndef GEN2_BLOCKS_CHANNEL_REFLECTION_H
#define GEN2_BLOCKS_CHANNEL_REFLECTION_H

#include "blocks/tag/tag_group.h"

#define GEN2_ANTENNAS 2

/* Self-contained, so it may be copied. */
typedef struct gen2_reflection {
    size_t tag;
    gen2_sample steps[GEN2_ANTENNAS];
    gen2_backscatter_modulator answer;
    bool has_working;
    unsigned working_left; /* after the one in `working` */
    double rate_hz, working_period_s;
    gen2_backscatter working_signal;
    gen2_backscatter_modulator working;
} gen2_reflection;

/* Leaves the steps to the caller. */
void gen2_reflection_init(gen2_reflection *reflection, const gen2_tag_reply *reply, double rate_hz);
/* As gen2_backscatter_modulator_add. */
void gen2_reflection_add(gen2_reflection *reflection, gen2_sample step, uint64_t first,
                         gen2_sample *samples, size_t count);

#endif
