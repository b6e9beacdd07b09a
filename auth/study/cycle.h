/* The paper's PRNG has one cycle of output; a seed only chooses where to start on it. */
#ifndef GEN2_AUTH_STUDY_CYCLE_H
#define GEN2_AUTH_STUDY_CYCLE_H

#include <gen2/base.h>

typedef struct gen2_cycle {
    uint32_t seeds;     /* that lie on the cycle, which is also its length in clocks */
    size_t period;      /* in output bits */
    uint8_t *bits;      /* one in each byte: a period, then its repetition */
    uint32_t *seeds_at; /* for each bit of the period, how many seeds' output starts there */
} gen2_cycle;

/* Walks the register from seed 1 until it returns, and repeats the output for `extra` more bits. */
gen2_status gen2_cycle_trace(gen2_cycle *cycle, size_t extra, gen2_error *error);
void gen2_cycle_release(gen2_cycle *cycle);

#endif
