/* Measures how fast the reader's own leakage turns, wherever the carrier is steady. */
#ifndef GEN2_PHY_RECEIVE_OFFSET_METER_H
#define GEN2_PHY_RECEIVE_OFFSET_METER_H

#include "phy/dsp/plane.h"
#include <gen2/link.h>

enum {
    GEN2_OFFSET_GUARD_BLOCKS = 3
};

typedef struct gen2_offset_meter {
    size_t block_length, filled;
    gen2_sample block;
    gen2_vector last_block;
    gen2_vector waiting[GEN2_OFFSET_GUARD_BLOCKS]; /* turns from one block to the next */
    uint64_t steady_blocks;
    double kept; /* of the sums, at each new turn */
    gen2_vector turn_sum;
    double turns, runs;
} gen2_offset_meter;

void gen2_offset_meter_init(gen2_offset_meter *meter, const gen2_link *link);
void gen2_offset_meter_execute(gen2_offset_meter *meter, const gen2_sample *samples, size_t count);
/* The next sample does not follow the last. */
void gen2_offset_meter_interrupt(gen2_offset_meter *meter);
/* Radians a sample; 0 unless the offset stands out from the error in measuring it. */
double gen2_offset_meter_read(const gen2_offset_meter *meter);

#endif
