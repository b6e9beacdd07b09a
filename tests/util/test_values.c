#include "support/check.h"

#include "util/error.h"
#include "util/values.h"
#include <math.h>

TEST(numbers_take_their_units)
{
    static const struct {
        const char *text;
        gen2_unit unit;
        double value; /* NaN: refused */
    } CASES[] = {
        {"915MHz", GEN2_UNIT_HZ, 915e6}, {"915.25 mhz\r", GEN2_UNIT_HZ, 915.25e6},
        {"2 Msps", GEN2_UNIT_HZ, 2e6},   {"2\xC2\xA0MS/s", GEN2_UNIT_HZ, 2e6},
        {"2m", GEN2_UNIT_HZ, 2e6},       {"250k", GEN2_UNIT_KHZ, 250},
        {"0.7ms", GEN2_UNIT_US, 700},    {"700 \xC2\xB5s", GEN2_UNIT_US, 700},
        {"1k", GEN2_UNIT_US, 1000},      {"2min", GEN2_UNIT_S, 120},
        {"-3 dB", GEN2_UNIT_DB, -3},     {"150cm", GEN2_UNIT_M, 1.5},
        {"5m", GEN2_UNIT_S, NAN},        {"20dBm", GEN2_UNIT_DB, NAN},
        {"2 MHz", GEN2_UNIT_US, NAN},    {"2,5M", GEN2_UNIT_HZ, NAN},
        {"MHz", GEN2_UNIT_HZ, NAN},      {"inf", GEN2_UNIT_NONE, NAN},
        {"1e308G", GEN2_UNIT_HZ, NAN},   {"", GEN2_UNIT_NONE, NAN},
    };
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        double value = NAN;
        bool taken = gen2_parse_number(CASES[i].text, CASES[i].unit, &value);
        if (taken ? !(fabs(value / CASES[i].value - 1) < 1e-12) : !isnan(CASES[i].value))
            fail_msg("%s gave %g", CASES[i].text, value);
    }
}

TEST(counts_are_whole)
{
    uint64_t value;
    assert_true(gen2_parse_count(" S2\r", 's', &value) && value == 2);
    assert_true(gen2_parse_count("010", 0, &value) && value == 10);
    assert_true(gen2_parse_count("1.5k", 0, &value) && value == 1500);
    assert_true(gen2_parse_count("18446744073709551615", 0, &value) && value == UINT64_MAX);
    static const char *const REFUSED[] = {
        "S2", "-1", "1.000", "1,000", "1.5", "1e30", "", "0x", "18446744073709551616"};
    for (size_t i = 0; i < GEN2_COUNT(REFUSED); i++)
        if (gen2_parse_count(REFUSED[i], 0, &value))
            fail_msg("%s", REFUSED[i]);
}

TEST(hex_may_be_grouped_or_pasted)
{
    static const char *const SAME[] = {"30:74:25:7b", "3074-257B", " 0x3074257B\r\n",
                                       "3074\u00A0257B", "30 - 74 - 25 - 7B"};
    gen2_bits bits;
    for (size_t i = 0; i < GEN2_COUNT(SAME); i++) {
        assert_int_equal(gen2_parse_hex(SAME[i], &bits, NULL), GEN2_OK);
        assert_int_equal(bits.length, 32);
        assert_int_equal(gen2_bits_get(&bits, 0, 32), 0x3074257B);
    }
    static const char *const REFUSED[] = {"3:74", "30:7", "30::74", "-30", "30:", "3O"};
    for (size_t i = 0; i < GEN2_COUNT(REFUSED); i++)
        assert_int_equal(gen2_parse_hex(REFUSED[i], &bits, NULL), GEN2_ERR_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_take_their_units),
        cmocka_unit_test(counts_are_whole),
        cmocka_unit_test(hex_may_be_grouped_or_pasted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
