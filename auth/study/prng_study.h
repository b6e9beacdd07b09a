/* The measurements of the paper's section 5, made on every seed of its PRNG. */
#ifndef GEN2_AUTH_STUDY_PRNG_STUDY_H
#define GEN2_AUTH_STUDY_PRNG_STUDY_H

#include "auth/study/bit_tests.h"
#include "auth/study/criteria.h"
#include "auth/study/structure.h"

#define GEN2_STUDY_PAPER_BITS 65535
#define GEN2_STUDY_MIN_BITS 160
#define GEN2_STUDY_MAX_BITS 131072
#define GEN2_STUDY_MIN_POKER_WIDTH 2 /* width 1 is the frequency test */

typedef struct gen2_prng_study {
    size_t bits; /* tested from each seed */
    uint32_t seeds;
    /* The share of seeds that pass. The paper gives neither poker's width nor the shift. */
    double frequency, serial, runs, long_run;
    double poker[GEN2_MAX_POKER_WIDTH + 1]; /* by width, up to widest_poker */
    unsigned widest_poker;
    double first_shift, every_shift; /* autocorrelation at 1, and its mean over 1 to bits / 2 */

    size_t period_bits;
    size_t linear_complexity; /* of the endless output, which is the same from every seed */
    gen2_function_measures filter;
    gen2_criteria criteria;
} gen2_prng_study;

gen2_status gen2_study_prng(size_t bits, gen2_prng_study *study, gen2_error *error);

#endif
