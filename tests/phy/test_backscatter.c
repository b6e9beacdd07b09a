#include "phy/backscatter.h"
#include "support/check.h"

static void check_chips(gen2_coding coding, bool trext, const char *data, const char *expected)
{
    gen2_bits bits = bits_from(data), chips = {0}, wanted = bits_from(expected);
    gen2_backscatter_encoder encoder = gen2_backscatter_begin(&bits, coding, trext);
    for (int chip; (chip = gen2_backscatter_next(&encoder)) >= 0;)
        gen2_bits_append(&chips, (uint32_t)chip, 1);
    assert_bits_equal(&chips, &wanted);
    assert_int_equal(chips.length, gen2_reply_chips(coding, trext, bits.length));
}

TEST(fm0_follows_the_standards_figures)
{
    check_chips(GEN2_FM0, false, "0110", "11 01 00 10 00 11  01 00 11 01  00");
    check_chips(GEN2_FM0, true, "1", "xAAAAAA 11 01 00 10 00 11  00  11");
}

TEST(miller_follows_the_standards_figures)
{
    check_chips(GEN2_MILLER2, false, "001",
                "xAAAA 1010 1001 0101 0110 1001 0110  1010 0101 0110  1001");
    check_chips(GEN2_MILLER4, false, "0", "xAAAAAAAA xAAA5555AA55A xAA xA5");
    check_chips(GEN2_MILLER2, true, "", "xAAAAAAAAAAAAAAAA xA95696 x9");
    check_chips(GEN2_MILLER8, false, "", "xAAAAAAAAAAAAAAAA xAAAAAA55555555AAAA5555AA xAA55");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fm0_follows_the_standards_figures),
        cmocka_unit_test(miller_follows_the_standards_figures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
