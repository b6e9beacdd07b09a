/* The bit tests on every window of a sequence: each step takes one thing out of the tally and puts
 * one in. */
#include "auth/study/tally.h"

static void slide_pairs(gen2_tally *tally, const uint8_t *window, size_t length)
{
    tally->ones += window[length] - window[0];
    tally->patterns[gen2_pattern(window, 2)]--;
    tally->patterns[gen2_pattern(window + length - 1, 2)]++;
}

static void slide_hands(gen2_tally *tally, const uint8_t *window, size_t length, unsigned width)
{
    tally->patterns[gen2_pattern(window, width)]--;
    tally->patterns[gen2_pattern(window + length - length % width, width)]++;
}

/* Adds (1) or removes (-1) the bit at one end of the window, whose run goes on in `direction`. */
static void change_end_run(gen2_tally *tally, const uint8_t *end, ptrdiff_t direction, int change)
{
    ptrdiff_t others = 0;
    while (others < GEN2_LONG_RUN && end[(others + 1) * direction] == *end)
        others++;
    if (others == GEN2_LONG_RUN)
        return; /* long with the bit and without it */
    tally->runs[*end][others + 1] += change;
    tally->runs[*end][others] -= change; /* length 0 is never read */
}

static void slide_runs(gen2_tally *tally, const uint8_t *window, size_t length)
{
    change_end_run(tally, window, 1, -1);
    change_end_run(tally, window + length, -1, 1);
}

static void slide_autocorrelation(const gen2_bit_test *test, const uint8_t *bits, size_t count,
                                  double *restrict statistics)
{
    const size_t compared = test->length - test->parameter;
    const uint8_t *shifted = bits + test->parameter;
    gen2_tally tally;
    gen2_tally_count(&tally, test, bits);
    int32_t differences = tally.differences;
    statistics[0] = gen2_autocorrelation_statistic(differences, compared);
    for (size_t i = 0; i + 1 < count; i++) {
        differences += (bits[i + compared] ^ shifted[i + compared]) - (bits[i] ^ shifted[i]);
        statistics[i + 1] = gen2_autocorrelation_statistic(differences, compared);
    }
}

void gen2_bit_test_slide(const gen2_bit_test *test, const uint8_t *bits, size_t count,
                         double *statistics)
{
    if (test->kind == GEN2_TEST_AUTOCORRELATION) {
        slide_autocorrelation(test, bits, count, statistics);
        return;
    }
    /* Hands do not overlap, so only windows a whole hand apart share any. */
    const unsigned stride = test->kind == GEN2_TEST_POKER ? test->parameter : 1;
    for (size_t first = 0; first < stride && first < count; first++) {
        gen2_tally tally;
        gen2_tally_count(&tally, test, bits + first);
        statistics[first] = gen2_tally_statistic(&tally, test);
        for (size_t i = first; i + stride < count; i += stride) {
            if (test->kind == GEN2_TEST_POKER)
                slide_hands(&tally, bits + i, test->length, stride);
            else if (test->kind == GEN2_TEST_RUNS || test->kind == GEN2_TEST_LONG_RUN)
                slide_runs(&tally, bits + i, test->length);
            else
                slide_pairs(&tally, bits + i, test->length);
            statistics[i + stride] = gen2_tally_statistic(&tally, test);
        }
    }
}
