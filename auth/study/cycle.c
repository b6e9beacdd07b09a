#include "auth/study/cycle.h"

#include "auth/suites/paper/lfsr.h"
#include "util/error.h"
#include <stdlib.h>

#define STATES 65536

gen2_status gen2_cycle_trace(gen2_cycle *cycle, size_t extra, gen2_error *error)
{
    *cycle = (gen2_cycle){
        .bits = gen2_allocate(STATES + extra, sizeof *cycle->bits, error),
        .seeds_at = gen2_allocate(STATES, sizeof *cycle->seeds_at, error),
    };
    if (!cycle->bits || !cycle->seeds_at) {
        gen2_cycle_release(cycle);
        return GEN2_ERR_SYSTEM;
    }
    uint16_t state = 1;
    do {
        cycle->seeds++;
        cycle->seeds_at[cycle->period]++;
        if (gen2_lfsr_selects(state))
            cycle->bits[cycle->period++] = (uint8_t)gen2_lfsr_filter(state);
        state = gen2_lfsr_clock(state);
    } while (state != 1);
    /* Seeds after the last output wait for the first. */
    cycle->seeds_at[0] += cycle->seeds_at[cycle->period];
    for (size_t i = 0; i < extra; i++)
        cycle->bits[cycle->period + i] = cycle->bits[i];
    return GEN2_OK;
}

void gen2_cycle_release(gen2_cycle *cycle)
{
    free(cycle->bits);
    free(cycle->seeds_at);
    *cycle = (gen2_cycle){0};
}
