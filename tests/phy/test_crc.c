#include "phy/crc.h"
#include "support/check.h"

static const char DIGITS[] = "x313233343536373839";

TEST(crc16_matches_the_standards_table)
{
    static const struct {
        const char *bits;
        uint16_t crc;
    } rows[] = {
        {DIGITS, 0xD64E},
        {"x0000", 0xE2F0},
        {"x08001111", 0xCCAE},
        {"x100011112222", 0x968F},
        {"x1800111122223333", 0x78F6},
        {"x20001111222233334444", 0xC241},
        {"x280011112222333344445555", 0x2A91},
        {"x3000111122223333444455556666", 0x1835},
        {"0 x1601", 0x7C15},
        {"1 x041601", 0x6566},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        gen2_bits bits = bits_from(rows[i].bits);
        assert_int_equal(gen2_crc16(&bits, bits.length), rows[i].crc);
        assert_true(gen2_crc16_append(&bits));
        assert_true(gen2_crc16_ok(&bits));
        assert_int_equal((uint16_t)~gen2_crc16(&bits, bits.length), 0x1D0F);
        bits.bytes[0] ^= 0x10;
        assert_false(gen2_crc16_ok(&bits));
    }
}

TEST(crc5_matches_known_queries)
{
    static const struct {
        const char *bits;
        uint8_t crc;
    } rows[] = {
        {DIGITS, 0x00},
        {"1000 0 00 0 00 00 0 0000", 0x10},
        {"1000 0 00 0 00 00 0 0100", 0x1D},
        {"1000 1 10 1 11 10 1 0111", 0x08},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        gen2_bits bits = bits_from(rows[i].bits);
        assert_int_equal(gen2_crc5(&bits, bits.length), rows[i].crc);
        assert_true(gen2_crc5_append(&bits));
        assert_true(gen2_crc5_ok(&bits));
        bits.bytes[1] ^= 0x01;
        assert_false(gen2_crc5_ok(&bits));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crc16_matches_the_standards_table),
        cmocka_unit_test(crc5_matches_known_queries),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
