/* What the bit tests count, and the statistics that follow from the counts. */
#ifndef GEN2_AUTH_STUDY_TALLY_H
#define GEN2_AUTH_STUDY_TALLY_H

#include "auth/study/bit_tests.h"
#include <math.h>

typedef struct gen2_tally {
    int32_t ones;
    int32_t patterns[1 << GEN2_MAX_POKER_WIDTH]; /* serial pairs or poker hands */
    int32_t runs[2][GEN2_LONG_RUN + 1];          /* by bit and length; long runs share the last */
    int32_t differences;                         /* between the sequence and its shifted self */
} gen2_tally;

void gen2_tally_count(gen2_tally *tally, const gen2_bit_test *test, const uint8_t *bits);
double gen2_tally_statistic(const gen2_tally *tally, const gen2_bit_test *test);

/* Inline, because a sweep of every shift and every seed asks for it a billion times. */
static inline double gen2_autocorrelation_statistic(int32_t differences, size_t compared)
{
    return fabs(2.0 * differences - (double)compared) * (1 / sqrt((double)compared));
}

/* The `width` (0-64) bits from bits[0], the first being the most significant. */
static inline uint64_t gen2_pattern(const uint8_t *bits, unsigned width)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < width; i++)
        value = value << 1 | bits[i];
    return value;
}

#endif
