/* The reader's receiver on real tags, given only the link and a window around each reply. */
#include "phy/receive/reply_receiver.h"
#include "support/check.h"
#include "util/error.h"

#include <complex.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct recording {
    const char *name, *extension, *link;
    double rate_hz;
    bool trext;
} recording;

static const recording RECORDINGS[] = {
    {"kargas-figure-fm0", "f32", "fm0-40", 2e6, false},
    {"tash-select-fm0", "f32", "fm0-40", 2e6, false},
    {"ghostking-chopped-fm0", "cf32", "fm0-40", 2e6, false},
    {"anplus-m4-8msps", "cf32", "m4-160", 8e6, true},
    {"buettner-figure-m4", "f32", "m4-40", 800e3, true},
    {"delft-fm0-640k-reqrn", "f32", "fm0-640", 10e6, false},
};

static FILE *open_capture(const char *name, const char *extension)
{
    const char *shared = getenv("GEN2_SHARED");
    char path[4096];
    snprintf(path, sizeof path, "%s/captures/%s.%s", shared ? shared : "../shared", name,
             extension);
    return fopen(path, "rb");
}

static size_t known_length(const void *context, const gen2_bits *first_bits)
{
    (void)first_bits;
    return ((const gen2_bits *)context)->length;
}

static void receive(gen2_reply_receiver *receiver, FILE *samples, size_t floats_a_sample)
{
    float parts[2] = {0};
    while (gen2_reply_receiver_reception(receiver)->state < GEN2_RECEPTION_DONE &&
           fread(parts, sizeof(float), floats_a_sample, samples) == floats_a_sample)
        gen2_reply_receiver_execute(receiver, &(gen2_sample){parts[0] + I * parts[1]}, 1);
}

static void check_recording(const recording *capture)
{
    gen2_link link = {.rate_hz = capture->rate_hz};
    gen2_link_parse(&link, capture->link, NULL);
    gen2_reply_receiver *receiver = gen2_reply_receiver_create(&link, NULL);
    const gen2_reception *reception = gen2_reply_receiver_reception(receiver);
    FILE *samples = open_capture(capture->name, capture->extension);
    FILE *frames = open_capture(capture->name, "expected.jsonl");
    assert_true(samples && frames);
    double period = link.rate_hz / link.blf_hz;
    int replies = 0;
    for (json_t *frame; (frame = json_loadf(frames, JSON_DISABLE_EOF_CHECK, NULL));
         json_decref(frame)) {
        if (strcmp(json_string_value(json_object_get(frame, "from")), "tag") != 0)
            continue;
        gen2_bits expected = bits_from(json_string_value(json_object_get(frame, "bits")));
        double start = json_number_value(json_object_get(frame, "t")) * link.rate_hz;
        gen2_reply_window window = {.quiet_from = start - 9 * period,
                                    .earliest = start - 2 * period,
                                    .latest = start + 2 * period,
                                    .trext = capture->trext,
                                    .may_collide = expected.length == 16,
                                    .rule = {known_length, &expected, expected.length > 16}};
        gen2_reply_receiver_arm(receiver, &window);
        receive(receiver, samples, strcmp(capture->extension, "cf32") == 0 ? 2 : 1);
        assert_int_equal(reception->state, GEN2_RECEPTION_DONE);
        assert_bits_equal(&reception->bits, &expected);
        assert_false(reception->collided);
        assert_near(reception->start, start, period / 2);
        replies++;
    }
    assert_true(replies > 0);
    fclose(frames);
    fclose(samples);
    gen2_reply_receiver_destroy(receiver);
}

TEST(every_reply_is_read_and_none_taken_for_a_collision)
{
    for (size_t i = 0; i < GEN2_COUNT(RECORDINGS); i++)
        check_recording(&RECORDINGS[i]);
}

int main(void)
{
    FILE *index = open_capture("index", "json");
    if (!index) {
        puts("skipped: the recordings in ../shared/captures are absent");
        return TEST_SKIPPED;
    }
    fclose(index);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_reply_is_read_and_none_taken_for_a_collision),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
