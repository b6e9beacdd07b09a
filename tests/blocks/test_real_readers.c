/* The emulated tag hears recordings of real readers, whose timing is often out of spec. */
#include "blocks/station.h"
#include "support/check.h"
#include <gen2/recording.h>
#include <gen2/tag.h>
#include <jansson.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A tag needs some carrier before a command. */
#define LEAD_IN_S 150e-6
/* This reader's carrier drops out every 2 us, which the tag takes for pulses. */
#define BEYOND_REACH "ghostking-chopped-fm0.cf32"

static void path_of(char *path, const char *name, int length, const char *ending)
{
    const char *shared = getenv("GEN2_SHARED");
    snprintf(path, PATH_MAX, "%s/captures/%.*s%s", shared ? shared : "../shared", length, name,
             ending);
}

/* NULL after the last. */
static json_t *next_command(FILE *expected)
{
    for (json_t *frame; (frame = json_loadf(expected, JSON_DISABLE_EOF_CHECK, NULL));) {
        if (strcmp(json_string_value(json_object_get(frame, "from")), "reader") == 0 &&
            json_number_value(json_object_get(frame, "t")) > LEAD_IN_S)
            return frame;
        json_decref(frame);
    }
    return NULL;
}

static void check_events(gen2_station *tag, FILE *expected)
{
    gen2_event event;
    while (tag->next_event(tag->self, &event)) {
        if (event.kind != GEN2_EVENT_FRAME)
            continue;
        json_t *frame = next_command(expected);
        assert_non_null(frame);
        gen2_bits bits = bits_from(json_string_value(json_object_get(frame, "bits")));
        assert_bits_equal(&event.frame.bits, &bits);
        assert_near(event.t, json_number_value(json_object_get(frame, "t")), 5e-6);
        json_decref(frame);
    }
}

static void check_capture(const char *name, double rate_hz)
{
    char path[PATH_MAX];
    path_of(path, name, (int)strcspn(name, "."), ".expected.jsonl");
    FILE *expected = fopen(path, "r");
    path_of(path, name, PATH_MAX, "");
    gen2_recording *recording =
        gen2_recording_open(&(gen2_recording_config){.path = path, .rate_hz = rate_hz}, NULL);
    /* So slow a radio never replies, and so is never deaf. */
    gen2_tag *tag = gen2_tag_create(&(gen2_tag_config){.rate_hz = rate_hz, .latency_s = 1}, NULL);
    assert_true(expected && recording && tag);
    gen2_station *station = gen2_tag_station(tag);
    gen2_sample_block block;
    while (gen2_recording_read(recording, &block, NULL) == GEN2_OK && block.count) {
        station->receive(station->self, block.samples, block.count);
        check_events(station, expected);
    }
    assert_null(next_command(expected));
    gen2_tag_destroy(tag);
    gen2_recording_close(recording);
    fclose(expected);
}

static void every_command_is_heard_bit_for_bit(void **captures)
{
    assert_true(json_array_size(*captures) > 1);
    for (size_t i = 0; i < json_array_size(*captures); i++) {
        json_t *capture = json_array_get(*captures, i);
        const char *name = json_string_value(json_object_get(capture, "file"));
        if (strcmp(name, BEYOND_REACH) != 0)
            check_capture(name, json_number_value(json_object_get(capture, "rate")));
    }
}

int main(void)
{
    char path[PATH_MAX];
    path_of(path, "", 0, "index.json");
    json_t *captures = json_load_file(path, 0, NULL);
    if (!captures) {
        printf("skipped: %s is absent\n", path);
        return TEST_SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(every_command_is_heard_bit_for_bit, captures),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    json_decref(captures);
    return failures;
}
