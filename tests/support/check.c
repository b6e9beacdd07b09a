#include "support/check.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

gen2_bits bits_from(const char *text)
{
    gen2_bits bits = {0};
    unsigned width = 1;
    for (; *text; text++) {
        if (*text == 'x' || *text == ' ')
            width = *text == 'x' ? 4 : 1;
        else
            gen2_bits_append(&bits, (uint32_t)strtoul((char[]){*text, 0}, NULL, 16), width);
    }
    return bits;
}

void assert_bits_equal(const gen2_bits *actual, const gen2_bits *expected)
{
    char actual_text[GEN2_MAX_BITS + 1], expected_text[GEN2_MAX_BITS + 1];
    gen2_bits_to_binary(actual, actual_text);
    gen2_bits_to_binary(expected, expected_text);
    assert_string_equal(actual_text, expected_text);
}

void assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text, part);
}

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line)
{
    if (fabs(actual - expected) <= tolerance)
        return;
    print_error("%s is %g, not %g +- %g\n", what, actual, expected, tolerance);
    _fail(file, line);
}
