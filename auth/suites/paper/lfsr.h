/* The parts of the paper's PRNG. Bit i of a state is stage x_i. Freestanding. */
#ifndef GEN2_AUTH_SUITES_PAPER_LFSR_H
#define GEN2_AUTH_SUITES_PAPER_LFSR_H

#include <gen2/base.h>

/* Shifts towards x0; the new x15 is x14 ^ x9 ^ x7 ^ x0. */
static inline uint16_t gen2_lfsr_clock(uint16_t state)
{
    unsigned x = state;
    return (uint16_t)(x >> 1 | ((x >> 14 ^ x >> 9 ^ x >> 7 ^ x) & 1U) << 15);
}

/* Whether the filter's bit for this state is output or dropped. */
static inline bool gen2_lfsr_selects(uint16_t state)
{
    return state & 1U;
}

/* x6, xor, for each degree d from 2 to 7, the products of successive disjoint runs of d stages. */
static inline unsigned gen2_lfsr_filter(uint16_t state)
{
    /* Bit i of run_d is the product of the d stages from x_i; the masks pick where runs start. */
    unsigned x = state;
    unsigned run2 = x & x >> 1;
    unsigned run3 = run2 & x >> 2;
    unsigned run4 = run2 & run2 >> 2;
    unsigned run5 = run4 & x >> 4;
    unsigned run6 = run3 & run3 >> 3;
    unsigned run7 = run4 & run3 >> 4;
    unsigned terms = (x & 0x0040U) ^ (run2 & 0x5555U) ^ (run3 & 0x1249U) ^ (run4 & 0x1111U) ^
                     (run5 & 0x0421U) ^ (run6 & 0x0041U) ^ (run7 & 0x0081U);
    terms ^= terms >> 8;
    terms ^= terms >> 4;
    terms ^= terms >> 2;
    return (terms ^ terms >> 1) & 1U;
}

#endif
