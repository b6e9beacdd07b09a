#include "auth/suites/paper/lfsr.h"
#include <gen2/prng.h>

gen2_prng gen2_prng_seeded(uint16_t seed)
{
    return (gen2_prng){.state = seed ? seed : 1};
}

uint32_t gen2_prng_bits(gen2_prng *prng, unsigned width)
{
    uint16_t state = gen2_prng_seeded(prng->state).state;
    uint32_t bits = 0;
    while (width--) {
        while (!gen2_lfsr_selects(state))
            state = gen2_lfsr_clock(state);
        bits = bits << 1 | gen2_lfsr_filter(state);
        state = gen2_lfsr_clock(state);
    }
    prng->state = state;
    return bits;
}
