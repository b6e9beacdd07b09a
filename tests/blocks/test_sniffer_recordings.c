/* The sniffer on recordings that other labs made over the air. */
#include "support/check.h"
#include "support/sniffing.h"

#include <stdio.h>

#define TIME_SLACK_S 6e-6

static void expect_listed_frames(const real_capture *capture, const sniffed *heard)
{
    sniff_score score =
        sniffed_score(heard, capture->frames, capture->frame_count, TIME_SLACK_S, true);
    if (score.missed || score.extra)
        fail_msg("%s", capture->name);
    assert_true(heard->stats.carrier_seen && heard->stats.likely_rate_hz == 0);
}

TEST(every_frame_and_no_other)
{
    real_capture capture;
    for (size_t i = 0; real_capture_load(&capture, i); i++) {
        sniffed heard = sniff(capture.samples, capture.count, capture.rate_hz);
        expect_listed_frames(&capture, &heard);
        sniffed_free(&heard);
        real_capture_free(&capture);
    }
}

/* Wherever a recording begins, the frames that are whole in it are heard, and no others. */
TEST(a_late_start_loses_only_what_it_cuts)
{
    const size_t cuts = 12, most_frames = 8;
    real_capture capture;
    for (size_t i = 0; real_capture_load(&capture, i); i++) {
        size_t frames = capture.frame_count < most_frames ? capture.frame_count : most_frames;
        size_t end = frames < capture.frame_count
                         ? (size_t)((capture.frames[frames].t - 10e-6) * capture.rate_hz)
                         : capture.count;
        for (size_t cut = 1; cut < cuts; cut++) {
            size_t from = (size_t)(capture.frames[frames - 1].t * capture.rate_hz) * cut / cuts,
                   lost = 0;
            double from_s = (double)from / capture.rate_hz;
            while (capture.frames[lost].t < from_s)
                lost++;
            sniffed heard = sniff(capture.samples + from, end - from, capture.rate_hz);
            for (size_t event = 0; event < heard.count; event++)
                heard.events[event].t += from_s;
            sniff_score score =
                sniffed_score(&heard, capture.frames + lost, frames - lost, TIME_SLACK_S, false);
            /* A reply with no Query before it is found by the quiet that it breaks. */
            bool close_call = capture.frames[lost].t - from_s < 250e-6;
            if (score.extra || score.missed > close_call) {
                sniffed_score(&heard, capture.frames + lost, frames - lost, TIME_SLACK_S, true);
                fail_msg("%s from %g s", capture.name, from_s);
            }
            sniffed_free(&heard);
        }
        real_capture_free(&capture);
    }
}

int main(void)
{
    real_capture capture;
    bool present = real_capture_load(&capture, 0);
    real_capture_free(&capture);
    if (!present) {
        puts("skipped: ../shared/captures is absent");
        return TEST_SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_frame_and_no_other),
        cmocka_unit_test(a_late_start_loses_only_what_it_cuts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
