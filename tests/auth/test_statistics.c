#include "auth/study/prng_study.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"
#include <gen2/prng.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH 4000
#define PAPER_BITS GEN2_STUDY_PAPER_BITS

static void repeat(const char *pattern, uint8_t *bits, size_t length)
{
    for (size_t i = 0; i < length; i++)
        bits[i] = pattern[i % strlen(pattern)] == '1';
}

static void fill_randomly(uint64_t seed, uint8_t *bits, size_t length)
{
    gen2_random random = gen2_random_seeded(seed, 0);
    for (size_t i = 0; i < length; i++)
        bits[i] = gen2_random_next(&random) >> 63;
}

/* x^16 + x^14 + x^13 + x^11 + 1, which is primitive. */
static void fill_with_m_sequence(uint8_t *bits, size_t length)
{
    repeat("1000000000000000", bits, 16);
    for (size_t i = 16; i < length; i++)
        bits[i] = bits[i - 16] ^ bits[i - 14] ^ bits[i - 13] ^ bits[i - 11];
}

static bool passes(gen2_bit_test test, const uint8_t *bits)
{
    return gen2_bit_test_statistic(&test, bits) <= gen2_bit_test_limit(&test);
}

/* Handbook of Applied Cryptography, example 5.31. */
TEST(the_handbooks_example_gives_its_statistics_and_limits)
{
    static const struct {
        gen2_bit_test test;
        double statistic, limit;
    } rows[] = {
        {{GEN2_TEST_FREQUENCY, 160, 0}, 0.4, 3.8415},
        {{GEN2_TEST_SERIAL, 160, 0}, 0.6252, 5.9915},
        {{GEN2_TEST_POKER, 160, 3}, 9.6415, 14.0671},
        {{GEN2_TEST_RUNS, 160, 0}, 31.7913, 9.4877},
        {{GEN2_TEST_AUTOCORRELATION, 160, 8}, 3.8933, 1.96},
    };
    uint8_t bits[160];
    repeat("1110001100010001010011101111001001001001", bits, sizeof bits);
    for (size_t i = 0; i < GEN2_COUNT(rows); i++) {
        assert_near(gen2_bit_test_statistic(&rows[i].test, bits), rows[i].statistic, 1e-4);
        assert_near(gen2_bit_test_limit(&rows[i].test), rows[i].limit, 1e-4);
    }
    assert_int_equal(gen2_widest_poker(160), 3);
}

TEST(limits_for_many_degrees_match_the_chi_square_table)
{
    assert_near(gen2_bit_test_limit(&(gen2_bit_test){GEN2_TEST_POKER, 0, 8}), 293.2478, 1e-3);
    assert_near(gen2_bit_test_limit(&(gen2_bit_test){GEN2_TEST_POKER, 0, 10}), 1098.5208, 1e-3);
    assert_near(gen2_bit_test_limit(&(gen2_bit_test){GEN2_TEST_RUNS, PAPER_BITS, 0}), 31.4104,
                1e-3);
}

TEST(good_sequences_pass_as_often_as_the_significance_says)
{
    static const struct {
        gen2_bit_test test;
        double share;
    } rows[] = {
        {{GEN2_TEST_FREQUENCY, LENGTH, 0}, 0.95},
        {{GEN2_TEST_SERIAL, LENGTH, 0}, 0.95},
        {{GEN2_TEST_POKER, LENGTH, 4}, 0.95},
        {{GEN2_TEST_RUNS, LENGTH, 0}, 0.92}, /* the Handbook's distribution for it is only rough */
        {{GEN2_TEST_LONG_RUN, LENGTH, 0}, 1},
        {{GEN2_TEST_AUTOCORRELATION, LENGTH, 8}, 0.95},
    };
    enum {
        TRIALS = 1000
    };
    uint8_t bits[LENGTH];
    double passed[GEN2_COUNT(rows)] = {0};
    for (uint64_t seed = 0; seed < TRIALS; seed++) {
        fill_randomly(seed, bits, LENGTH);
        for (size_t i = 0; i < GEN2_COUNT(rows); i++)
            passed[i] += passes(rows[i].test, bits);
    }
    for (size_t i = 0; i < GEN2_COUNT(rows); i++)
        assert_near(passed[i] / TRIALS, rows[i].share, 0.025);
}

TEST(each_test_catches_a_fault_that_a_weaker_one_misses)
{
    static const struct {
        const char *pattern;
        gen2_bit_test catches, misses;
    } rows[] = {
        {"1110", {GEN2_TEST_FREQUENCY, LENGTH, 0}, {GEN2_TEST_LONG_RUN, LENGTH, 0}},
        {"01", {GEN2_TEST_SERIAL, LENGTH, 0}, {GEN2_TEST_FREQUENCY, LENGTH, 0}},
        {"0011", {GEN2_TEST_POKER, LENGTH, 4}, {GEN2_TEST_SERIAL, LENGTH, 0}},
        {"00010111", {GEN2_TEST_RUNS, LENGTH, 0}, {GEN2_TEST_POKER, LENGTH, 3}},
        {"00010111", {GEN2_TEST_AUTOCORRELATION, LENGTH, 8}, {GEN2_TEST_SERIAL, LENGTH, 0}},
    };
    uint8_t bits[LENGTH];
    for (size_t i = 0; i < GEN2_COUNT(rows); i++) {
        repeat(rows[i].pattern, bits, LENGTH);
        assert_false(passes(rows[i].catches, bits));
        assert_true(passes(rows[i].misses, bits));
    }
    repeat("01", bits, LENGTH);
    memset(bits + 101, 1, GEN2_LONG_RUN - 1);
    assert_true(passes((gen2_bit_test){GEN2_TEST_LONG_RUN, LENGTH, 0}, bits));
    memset(bits + LENGTH - GEN2_LONG_RUN, 0, GEN2_LONG_RUN);
    assert_false(passes((gen2_bit_test){GEN2_TEST_LONG_RUN, LENGTH, 0}, bits));
}

static const gen2_bit_test EVERY_KIND[] = {
    {GEN2_TEST_FREQUENCY, 0, 0},
    {GEN2_TEST_SERIAL, 0, 0},
    {GEN2_TEST_POKER, 0, 3},
    {GEN2_TEST_POKER, 0, 4},
    {GEN2_TEST_POKER, 0, 10},
    {GEN2_TEST_RUNS, 0, 0},
    {GEN2_TEST_LONG_RUN, 0, 0},
    {GEN2_TEST_AUTOCORRELATION, 0, 1},
    {GEN2_TEST_AUTOCORRELATION, 0, 77},
};

TEST(sliding_matches_plain_counting_as_long_runs_come_and_go)
{
    uint8_t bits[1000];
    double statistics[800];
    fill_randomly(1, bits, sizeof bits);
    memset(bits + 300, 1, 50);
    memset(bits + 500, 0, 250);
    for (size_t i = 0; i < GEN2_COUNT(EVERY_KIND); i++) {
        gen2_bit_test test = {EVERY_KIND[i].kind, 201, EVERY_KIND[i].parameter};
        gen2_bit_test_slide(&test, bits, GEN2_COUNT(statistics), statistics);
        for (size_t at = 0; at < GEN2_COUNT(statistics); at++)
            assert_near(statistics[at], gen2_bit_test_statistic(&test, bits + at), 1e-9);
    }
}

TEST(sliding_along_the_cycle_matches_running_the_prng_from_sample_seeds)
{
    static const uint16_t seeds[] = {0x0001, 0x0002, 0x8000, 0xACE1, 0xFFFF, 0xC5E8, 0x1E7E};
    static uint8_t bits[PAPER_BITS];
    static double statistics[GEN2_COUNT(EVERY_KIND)][GEN2_PRNG_PERIOD];
    gen2_bit_test tests[GEN2_COUNT(EVERY_KIND)];
    gen2_cycle cycle;
    assert_int_equal(gen2_cycle_trace(&cycle, PAPER_BITS, NULL), GEN2_OK);
    assert_int_equal(cycle.period, GEN2_PRNG_PERIOD);
    for (size_t i = 0; i < GEN2_COUNT(tests); i++) {
        tests[i] = (gen2_bit_test){EVERY_KIND[i].kind, PAPER_BITS, EVERY_KIND[i].parameter};
        gen2_bit_test_slide(&tests[i], cycle.bits, cycle.period, statistics[i]);
    }
    for (size_t s = 0; s < GEN2_COUNT(seeds); s++) {
        gen2_prng prng = gen2_prng_seeded(seeds[s]);
        for (size_t i = 0; i < PAPER_BITS; i++)
            bits[i] = (uint8_t)gen2_prng_bits(&prng, 1);
        const uint8_t *place = memmem(cycle.bits, cycle.period + PAPER_BITS, bits, PAPER_BITS);
        assert_non_null(place);
        for (size_t i = 0; i < GEN2_COUNT(tests); i++)
            assert_near(statistics[i][place - cycle.bits], gen2_bit_test_statistic(&tests[i], bits),
                        1e-9);
    }
    gen2_cycle_release(&cycle);
}

static size_t complexity_of(const uint8_t *bits, size_t length)
{
    size_t complexity = SIZE_MAX;
    assert_int_equal(gen2_linear_complexity(bits, length, &complexity, NULL), GEN2_OK);
    return complexity;
}

TEST(linear_complexity_and_period_of_known_sequences)
{
    uint8_t bits[LENGTH] = {0};
    assert_int_equal(complexity_of(bits, 200), 0);
    bits[199] = 1;
    assert_int_equal(complexity_of(bits, 200), 200);
    repeat("001101110", bits, 9); /* the Handbook's example 6.33 */
    assert_int_equal(complexity_of(bits, 9), 5);
    fill_with_m_sequence(bits, LENGTH);
    assert_int_equal(complexity_of(bits, LENGTH), 16);
    fill_randomly(1, bits, LENGTH);
    assert_in_range(complexity_of(bits, LENGTH), LENGTH / 2 - 5, LENGTH / 2 + 5);
    assert_int_equal(gen2_least_period(bits, LENGTH), LENGTH);
    repeat("00101", bits, LENGTH);
    assert_int_equal(gen2_least_period(bits, LENGTH), 5);
}

static gen2_function_measures measure_four_variables(uint16_t truth_table)
{
    uint8_t table[16];
    for (unsigned x = 0; x < 16; x++)
        table[x] = truth_table >> x & 1;
    gen2_function_measures measures;
    assert_int_equal(gen2_measure_function(table, 4, &measures, NULL), GEN2_OK);
    return measures;
}

TEST(walsh_spectra_of_known_functions)
{
    const uint16_t x0 = 0xAAAA, x1 = 0xCCCC, x2 = 0xF0F0, x3 = 0xFF00;
    gen2_function_measures bent = measure_four_variables((x0 & x1) ^ (x2 & x3));
    assert_true(bent.weight == 6 && bent.degree == 2 && bent.nonlinearity == 6);
    assert_int_equal(bent.correlated_variables, 4);
    gen2_function_measures immune = measure_four_variables(x0 ^ x1 ^ (x2 & x3));
    assert_true(immune.weight == 8 && immune.nonlinearity == 4);
    assert_int_equal(immune.correlated_variables, 0);
    gen2_function_measures copy = measure_four_variables(x2);
    assert_true(copy.degree == 1 && copy.nonlinearity == 0 && copy.correlated_variables == 1);
    assert_int_equal(copy.single_variable_walsh[2], 16);
}

/* With one seed for each place. */
static gen2_criteria criteria_of(uint8_t *bits, size_t period)
{
    gen2_cycle cycle = {(uint32_t)period, period, bits, calloc(period, sizeof(uint32_t))};
    for (size_t i = 0; i < period; i++)
        cycle.seeds_at[i] = 1;
    gen2_criteria criteria;
    assert_int_equal(gen2_measure_criteria(&cycle, &criteria, NULL), GEN2_OK);
    free(cycle.seeds_at);
    return criteria;
}

TEST(criteria_of_known_generators)
{
    /* One more 0 in an m-sequence's longest gap makes every 16-bit word occur once. */
    static uint8_t bits[65536 + 100];
    fill_with_m_sequence(bits, sizeof bits);
    memmove(bits + 2, bits + 1, sizeof bits - 2);
    memcpy(bits + 65536, bits, 100);
    gen2_criteria even = criteria_of(bits, 65536);
    assert_true(even.met[0] && !even.met[1] && !even.met[2]);
    assert_near(even.guess_chance[0], 1 / 65536.0, 1e-12);
    assert_near(even.guess_chance[1], 1, 1e-12);
    assert_near(even.twin_pairs_unique, 0, 1e-9);
    assert_int_equal(even.safe_population, 11); /* 55 pairs are under 0.1 % of 65,536; 66 are not */
    assert_near(even.word_correlation, 0, 0.01);

    repeat("0111", bits, 100);
    gen2_criteria short_cycle = criteria_of(bits, 4);
    assert_false(short_cycle.met[0]);
    assert_int_equal(short_cycle.values_seen, 4);
    assert_int_equal(short_cycle.safe_population, 1);
    assert_near(short_cycle.guess_chance[0], 0.25, 1e-12);
    assert_near(short_cycle.word_correlation, 1, 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_handbooks_example_gives_its_statistics_and_limits),
        cmocka_unit_test(limits_for_many_degrees_match_the_chi_square_table),
        cmocka_unit_test(good_sequences_pass_as_often_as_the_significance_says),
        cmocka_unit_test(each_test_catches_a_fault_that_a_weaker_one_misses),
        cmocka_unit_test(sliding_matches_plain_counting_as_long_runs_come_and_go),
        cmocka_unit_test(sliding_along_the_cycle_matches_running_the_prng_from_sample_seeds),
        cmocka_unit_test(linear_complexity_and_period_of_known_sequences),
        cmocka_unit_test(walsh_spectra_of_known_functions),
        cmocka_unit_test(criteria_of_known_generators),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
