#include "support/check.h"
#include "util/random.h"
#include <string.h>

/* Against the same bits kept as text, in a struct that starts full of stale ones. */
TEST(fields_go_in_and_come_out_at_any_alignment)
{
    gen2_random random = gen2_random_seeded(1, 0);
    char text[GEN2_MAX_BITS + 64] = "", printed[GEN2_MAX_BITS + 1];
    gen2_bits bits;
    memset(&bits, 0xFF, sizeof bits);
    bits.length = 0;
    for (size_t length = 0; length + 32 <= GEN2_MAX_BITS;) {
        uint32_t value = (uint32_t)gen2_random_next(&random);
        unsigned width = gen2_random_below(&random, 33);
        assert_true(gen2_bits_append(&bits, value, width));
        while (width--)
            text[length++] = (char)('0' + ((value >> width) & 1));
        size_t offset = length + 8 - gen2_random_below(&random, length < 40 ? 8 : 48);
        uint32_t expected = 0;
        width = gen2_random_below(&random, 33);
        for (unsigned i = 0; i < width; i++)
            expected = expected << 1 | (text[offset + i] == '1');
        assert_int_equal(gen2_bits_get(&bits, offset, width), expected);
    }
    gen2_bits_to_binary(&bits, printed);
    assert_string_equal(printed, text);

    gen2_bits part = bits_from("101");
    assert_true(gen2_bits_append_range(&part, &bits, 13, 100));
    gen2_bits_to_binary(&part, printed);
    assert_memory_equal(printed + 3, text + 13, 100);
    assert_false(gen2_bits_append_range(&part, &bits, bits.length, 1));
    assert_false(gen2_bits_append(&bits, 0, 32));
}

TEST(hex_is_read_leniently_and_written_in_upper_case)
{
    gen2_bits bits;
    char text[16];
    assert_true(gen2_bits_from_hex(&bits, "0xc0 De"));
    gen2_bits_append(&bits, 1, 1);
    gen2_bits_to_hex(&bits, text);
    assert_string_equal(text, "C0DE8");
    assert_false(gen2_bits_from_hex(&bits, "C0DG"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_go_in_and_come_out_at_any_alignment),
        cmocka_unit_test(hex_is_read_leniently_and_written_in_upper_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
