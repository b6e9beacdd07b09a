#include "support/check.h"

#include "jobs/output/events.h"
#include "util/line.h"
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void assert_written(void (*put)(gen2_line *, const char *), const char *text,
                           const char *expected)
{
    char written[64] = "";
    gen2_line line;
    gen2_line_begin(&line, fmemopen(written, sizeof written, "w"));
    put(&line, text);
    gen2_line_flush(&line);
    fclose(line.out);
    assert_string_equal(written, expected);
}

TEST(text_stays_text)
{
    assert_written(gen2_line_csv_cell, "=1+1", "'=1+1");
    assert_written(gen2_line_csv_cell, "\t@x", "\"'\t@x\"");
    assert_written(gen2_line_csv_cell, "a;=\"b\"", "\"a;=\"\"b\"\"\"");
    assert_written(gen2_line_plain, "\x1B[2J\xC2\x9Bé\n", "?[2J?é?");
    assert_written(gen2_line_json_string, "é\"\\\n\xED\xA0", "\"é\\\"\\\\\\u000A\uFFFD\uFFFD\"");
}

TEST(any_bytes_give_valid_json)
{
    uint32_t seed = 1;
    for (int trial = 0; trial < 2000; trial++) {
        gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = trial % 2 ? INFINITY : 1e300};
        for (int i = 0; i < trial % (int)sizeof event.notice; i++) {
            seed = seed * 1664525 + 1013904223;
            event.notice[i] = (char)(1 + (seed >> 16) % 255);
        }
        char written[4096] = "";
        size_t length = gen2_event_to_json(&event, written, sizeof written);
        assert_int_equal(length, strlen(written));
        json_t *parsed = json_loads(written, 0, NULL);
        assert_true(json_is_string(json_object_get(parsed, "text")));
        assert_null(strchr(written, '\n'));
        json_decref(parsed);
    }
}

TEST(numbers_match_printf)
{
    static const double VALUES[] = {0, 0.0033484, -31.26, 999.9996, 915250000, 86400.1234567, 1e19};
    for (size_t i = 0; i < sizeof VALUES / sizeof *VALUES; i++) {
        for (int decimals = 0; decimals <= 10; decimals++) {
            char written[64] = "", expected[64];
            gen2_line line;
            gen2_line_begin(&line, fmemopen(written, sizeof written, "w"));
            gen2_line_real(&line, VALUES[i], decimals);
            gen2_line_flush(&line);
            fclose(line.out);
            snprintf(expected, sizeof expected, "%.*f", decimals, VALUES[i]);
            assert_string_equal(written, expected);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(any_bytes_give_valid_json),
        cmocka_unit_test(numbers_match_printf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
