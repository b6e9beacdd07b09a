#include "auth/study/tally.h"

#include <math.h>

/* The chi-square approximation needs this many expected in every cell. */
#define LEAST_EXPECTED 5

static double square(double x)
{
    return x * x;
}

/* Of gaps, or of blocks, of exactly this length. */
static double expected_runs(size_t length, unsigned run)
{
    return (double)(length - run + 3) / (double)(4ULL << run);
}

static unsigned longest_judged_run(size_t length)
{
    unsigned run = 1;
    while (expected_runs(length, run + 1) >= LEAST_EXPECTED)
        run++;
    return run;
}

unsigned gen2_widest_poker(size_t length)
{
    unsigned width = GEN2_MAX_POKER_WIDTH;
    while (length / width < (size_t)LEAST_EXPECTED << width)
        width--;
    return width;
}

static void count_runs(gen2_tally *tally, const uint8_t *bits, size_t length)
{
    size_t start = 0;
    for (size_t i = 1; i <= length; i++) {
        if (i < length && bits[i] == bits[start])
            continue;
        tally->runs[bits[start]][i - start < GEN2_LONG_RUN ? i - start : GEN2_LONG_RUN]++;
        start = i;
    }
}

static int32_t count_differences(const uint8_t *a, const uint8_t *b, size_t count)
{
    int32_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences += a[i] ^ b[i];
    return differences;
}

void gen2_tally_count(gen2_tally *tally, const gen2_bit_test *test, const uint8_t *bits)
{
    const size_t length = test->length;
    *tally = (gen2_tally){0};
    switch (test->kind) {
    case GEN2_TEST_FREQUENCY:
    case GEN2_TEST_SERIAL:
        for (size_t i = 0; i < length; i++)
            tally->ones += bits[i];
        for (size_t i = 0; i + 1 < length; i++)
            tally->patterns[gen2_pattern(bits + i, 2)]++;
        break;
    case GEN2_TEST_POKER:
        for (size_t i = 0; i + test->parameter <= length; i += test->parameter)
            tally->patterns[gen2_pattern(bits + i, test->parameter)]++;
        break;
    case GEN2_TEST_RUNS:
    case GEN2_TEST_LONG_RUN:
        count_runs(tally, bits, length);
        break;
    case GEN2_TEST_AUTOCORRELATION:
        tally->differences =
            count_differences(bits, bits + test->parameter, length - test->parameter);
        break;
    }
}

/* Pearson's statistic for patterns that should be equally common. */
static double pattern_statistic(const gen2_tally *tally, unsigned width, size_t total)
{
    int64_t squares = 0;
    for (size_t i = 0; i < (size_t)1 << width; i++)
        squares += (int64_t)tally->patterns[i] * tally->patterns[i];
    return ldexp((double)squares, (int)width) / (double)total - (double)total;
}

static double frequency_statistic(const gen2_tally *tally, size_t length)
{
    return square(2.0 * tally->ones - (double)length) / (double)length;
}

static double runs_statistic(const gen2_tally *tally, size_t length)
{
    double sum = 0;
    for (unsigned run = longest_judged_run(length); run > 0; run--) {
        double expected = expected_runs(length, run);
        sum += (square(tally->runs[0][run] - expected) + square(tally->runs[1][run] - expected)) /
               expected;
    }
    return sum;
}

double gen2_tally_statistic(const gen2_tally *tally, const gen2_bit_test *test)
{
    const size_t length = test->length;
    switch (test->kind) {
    case GEN2_TEST_FREQUENCY:
        return frequency_statistic(tally, length);
    case GEN2_TEST_SERIAL:
        return pattern_statistic(tally, 2, length - 1) - frequency_statistic(tally, length);
    case GEN2_TEST_POKER:
        return pattern_statistic(tally, test->parameter, length / test->parameter);
    case GEN2_TEST_RUNS:
        return runs_statistic(tally, length);
    case GEN2_TEST_LONG_RUN:
        return tally->runs[0][GEN2_LONG_RUN] + tally->runs[1][GEN2_LONG_RUN];
    default:
        return gen2_autocorrelation_statistic(tally->differences, length - test->parameter);
    }
}

double gen2_bit_test_statistic(const gen2_bit_test *test, const uint8_t *bits)
{
    gen2_tally tally;
    gen2_tally_count(&tally, test, bits);
    return gen2_tally_statistic(&tally, test);
}

/* P(X > x), by Q(a + 1, y) = Q(a, y) + y^a e^-y / a! from a = 1/2 or 1. The terms are kept as
 * logarithms because e^-y alone underflows. */
static double chi_square_tail(double x, unsigned degrees)
{
    const double y = x / 2;
    const bool odd = degrees % 2;
    double tail = odd ? erfc(sqrt(y)) : exp(-y);
    double log_term = odd ? log(M_2_SQRTPI * sqrt(y)) - y : log(y) - y;
    for (unsigned reached = odd ? 1 : 2; reached < degrees; reached += 2) {
        tail += exp(log_term);
        log_term += log(x / (reached + 2));
    }
    return tail;
}

static double chi_square_limit(unsigned degrees)
{
    double low = 0, high = 2.0 * degrees + 10;
    while (high - low > 1e-9) {
        double middle = (low + high) / 2;
        if (chi_square_tail(middle, degrees) > GEN2_TEST_ALPHA)
            low = middle;
        else
            high = middle;
    }
    return high;
}

double gen2_bit_test_limit(const gen2_bit_test *test)
{
    switch (test->kind) {
    case GEN2_TEST_FREQUENCY:
        return chi_square_limit(1);
    case GEN2_TEST_SERIAL:
        return chi_square_limit(2);
    case GEN2_TEST_POKER:
        return chi_square_limit((1U << test->parameter) - 1);
    case GEN2_TEST_RUNS:
        return chi_square_limit(2 * longest_judged_run(test->length) - 2);
    case GEN2_TEST_LONG_RUN:
        return 0;
    default:
        return sqrt(chi_square_limit(1)); /* two-sided, on a standard normal */
    }
}
