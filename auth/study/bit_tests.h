/* The five basic tests of the Handbook of Applied Cryptography, section 5.4.4, and the long-run
 * test of its note 5.32. Sequences hold one bit in each byte. */
#ifndef GEN2_AUTH_STUDY_BIT_TESTS_H
#define GEN2_AUTH_STUDY_BIT_TESTS_H

#include <gen2/base.h>

#define GEN2_TEST_ALPHA 0.05
#define GEN2_MAX_POKER_WIDTH 10
#define GEN2_LONG_RUN 34

typedef enum gen2_bit_test_kind {
    GEN2_TEST_FREQUENCY,
    GEN2_TEST_SERIAL,
    GEN2_TEST_POKER,
    GEN2_TEST_RUNS,
    GEN2_TEST_LONG_RUN,
    GEN2_TEST_AUTOCORRELATION,
} gen2_bit_test_kind;

typedef struct gen2_bit_test {
    gen2_bit_test_kind kind;
    unsigned length;    /* of the sequence; at least 80, or the runs test has nothing to count */
    unsigned parameter; /* poker's width m, or autocorrelation's shift d */
} gen2_bit_test;

/* X1 to X4, the size of X5, or the number of long runs. */
double gen2_bit_test_statistic(const gen2_bit_test *test, const uint8_t *bits);
/* A sequence passes if its statistic is at most this. */
double gen2_bit_test_limit(const gen2_bit_test *test);
/* The widest poker hand that a sequence of this length has enough of. */
unsigned gen2_widest_poker(size_t length);

/* Sets statistics[i], for each i below count, to that of the sequence from bits[i]. It updates one
 * tally as the window slides, so its cost is about length + count and not their product. */
void gen2_bit_test_slide(const gen2_bit_test *test, const uint8_t *bits, size_t count,
                         double *statistics);

#endif
