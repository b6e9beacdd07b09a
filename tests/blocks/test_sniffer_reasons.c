/* What the sniffer says of the unusual: rejections, collisions, phase, and frames at the limits. */
#include "blocks/sniffer/sniffer.h"
#include "support/check.h"
#include "support/sniffing.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>

#define QUIET (&(synth_channel){.noise = 2e-6})

static void expect_sent(const synth *s, size_t first_sample, sniffed *heard)
{
    *heard = sniff(s->samples + first_sample, s->count - first_sample, s->link.rate_hz);
    for (size_t i = 0; i < heard->count; i++)
        heard->events[i].t += (double)first_sample / s->link.rate_hz;
    const sniff_score score = sniffed_score(heard, s->frames, s->frame_count, 4e-6, true);
    assert_int_equal(score.missed + score.extra, 0);
}

static void free_both(synth *s, sniffed *heard)
{
    sniffed_free(heard);
    synth_free(s);
}

static void note_rejection(void *context, gen2_rejection rejection, const gen2_event *event)
{
    assert_true(event->frame.duration_s >= 0);
    assert_int_equal(*(gen2_rejection *)context, GEN2_NOT_REJECTED);
    *(gen2_rejection *)context = rejection;
}

/* The one thing rejected in all but the last `cut_s` of a conversation, which it frees. */
static gen2_rejection rejection_in(synth *s, double cut_s)
{
    synth_finish(s, QUIET);
    gen2_rejection rejection = GEN2_NOT_REJECTED;
    gen2_sniffer *sniffer =
        gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = s->link.rate_hz}, NULL);
    gen2_sniffer_explain(sniffer, note_rejection, &rejection);
    sniffed heard = {0};
    sniffed_feed(&heard, sniffer, s->samples, s->count - (size_t)(cut_s * s->link.rate_hz),
                 s->count);
    gen2_sniffer_flush(sniffer);
    sniffed_fetch(&heard, sniffer);
    assert_int_equal(gen2_sniffer_rejected(sniffer, rejection), rejection != GEN2_NOT_REJECTED);
    assert_int_equal(heard.stats.unread_replies, gen2_rejection_from_tag(rejection));
    gen2_sniffer_destroy(sniffer);
    free_both(s, &heard);
    return rejection;
}

static synth after_a_round_and_a_query(void)
{
    synth s = synth_begin(synth_link_for(2, 160e3, 2e6), 1);
    synth_round(&s, &(synth_tag){.step = 0.02F}, 6, 10);
    synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
    return s;
}

static void answer(synth *s, gen2_sample step, double clock_error, unsigned bits)
{
    synth_reply(s, &(synth_tag){step, .clock_error = clock_error}, GEN2_FRAME_RN16,
                synth_random_bits(s, bits));
}

TEST(what_gives_no_frame_has_its_reason)
{
    synth s = after_a_round_and_a_query();
    assert_int_equal(rejection_in(&s, 0), GEN2_NOT_REJECTED);
    s = after_a_round_and_a_query();
    assert_int_equal(rejection_in(&s, 400e-6), GEN2_REJECT_CUT_COMMAND);
    s = after_a_round_and_a_query();
    answer(&s, 0.02F, 0, 16);
    assert_int_equal(rejection_in(&s, 400e-6), GEN2_REJECT_CUT_REPLY);
    s = after_a_round_and_a_query();
    answer(&s, 0.02F, 0, 8);
    assert_int_equal(rejection_in(&s, 0), GEN2_REJECT_WRONG_LENGTH);
    s = after_a_round_and_a_query();
    answer(&s, 0.02F, 0, 16);
    answer(&s, 0.018F, 0.03, 16);
    assert_int_equal(rejection_in(&s, 0), GEN2_REJECT_COLLISION);
    s = after_a_round_and_a_query();
    synth_wait(&s, 1e-3);
    for (size_t i = s.count - 500; i < s.count - 470; i++)
        s.samples[i] = 0;
    assert_int_equal(rejection_in(&s, 0), GEN2_REJECT_NO_FRAME_SYNC);
}

TEST(a_lone_strong_tag_is_no_collision)
{
    const unsigned slots = 250, links = 8;
    uint64_t singles = 0;
    for (unsigned i = 0; i < links; i++) {
        synth s = synth_begin(synth_link_for(i < 6 ? 1 : 2, i % 2 ? 160e3 : 40e3, 2e6), i);
        s.link.trext = false;
        s.link.point_sampled = i & 2;
        for (unsigned slot = 0; slot < slots; slot++) {
            synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
            answer(&s, synth_usual_tag(&s).step,
                   synth_tolerance(&s.link) * gen2_random_uniform(&s.random, -1, 1), 16);
            synth_wait(&s, 30 / s.link.blf_hz);
        }
        synth_finish(&s,
                     &(synth_channel){.noise = synth_noise_for(&s.link, &(synth_tag){.step = 0.02F},
                                                               i < 4 ? 40 : 25)});
        sniffed heard = sniff(s.samples, s.count, s.link.rate_hz);
        singles += heard.stats.single_slots;
        free_both(&s, &heard);
    }
    assert_true((double)singles > 0.996 * slots * links);
}

TEST(phase_is_against_the_leakage_in_every_modulation)
{
    for (unsigned i = 0; i < 24; i++) {
        synth s = synth_begin(synth_link_for(1U << i % 4, i % 4 ? 250e3 : 40e3, 2.4e6), i);
        s.link.modulation = (gen2_modulation)(i % 3);
        const double phase_deg = -170 + 14.0 * i;
        const synth_tag tag = {.step = (i % 5 ? 0.02 : 0.3) * cexp(phase_deg * M_PI / 180 * I)};
        synth_round(&s, &tag, 6, 10);
        synth_round(&s, &tag, 6, 10);
        synth_finish(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 25),
                                          .offset_hz = i < 12 ? 11 : 3100});
        for (size_t j = 0; j < s.count; j++)
            s.samples[j] *= cexpf((float)i * I);
        sniffed heard;
        expect_sent(&s, 0, &heard);
        for (size_t reply = 1; reply < heard.count; reply += 2)
            assert_near(remainder(heard.events[reply].frame.phase_deg - phase_deg, 360), 0, 3);
        free_both(&s, &heard);
    }
}

TEST(a_command_whose_delimiter_has_no_fall)
{
    for (unsigned i = 0; i < 4; i++) {
        synth s = synth_begin(synth_link_for(1, i & 1 ? 40e3 : 640e3, 4e6), i);
        synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
        const size_t start = (size_t)(s.frames[0].t * s.link.rate_hz) + 1;
        for (size_t j = 0; j <= start + 8; j++)
            s.samples[j] = 0.1F;
        synth_finish(&s, QUIET);
        sniffed heard;
        expect_sent(&s, i & 2 ? start : 0, &heard);
        assert_int_equal(heard.events[0].frame.violations, 0);
        assert_int_equal(isnan(heard.events[0].frame.delimiter_s) != 0, !(i & 2));
        free_both(&s, &heard);
    }
}

TEST(commands_that_run_together_are_parted)
{
    static const double GAPS_TARI[] = {0, 0.6, 1.2};
    for (unsigned i = 0; i < 4 * GEN2_COUNT(GAPS_TARI); i++) {
        synth s = synth_begin(synth_link_for(1, i & 1 ? 40e3 : 160e3, 4e6), i);
        synth_command(&s, GEN2_FRAME_ACK, synth_ack(bits_from(i & 2 ? "x470A" : "x470B")));
        synth_wait(&s, GAPS_TARI[i / 4] * s.link.tari_s);
        synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
        synth_finish(&s, QUIET);
        sniffed heard;
        expect_sent(&s, 0, &heard);
        assert_int_equal(heard.events[1].frame.violations, GEN2_VIOLATES_T4);
        assert_true(heard.stats.likely_rate_hz == 0);
        free_both(&s, &heard);
    }
}

TEST(replies_with_no_carrier_and_no_command)
{
    for (unsigned i = 0; i < 8; i++) {
        synth s = synth_begin(synth_link_for(1U << i % 4, 187.5e3, 4.5e6), i);
        synth_tag tag = synth_usual_tag(&s);
        tag.idle = i < 4 ? 0.5 : 0;
        for (unsigned reply = 0; reply < 3; reply++) {
            synth_wait(&s, 2e-3);
            s.command_end_s = s.now_s;
            gen2_bits bits = synth_epc(&s, 6);
            bits.bytes[5] ^= reply == 1;
            synth_reply(&s, &tag, GEN2_FRAME_EPC, bits);
        }
        synth_finish(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 28), .dc = -1});
        sniffed heard;
        expect_sent(&s, 0, &heard);
        assert_int_equal(heard.stats.bad_crcs, 1);
        assert_near(heard.events[2].frame.snr_db, 26, 4);
        free_both(&s, &heard);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_gives_no_frame_has_its_reason),
        cmocka_unit_test(a_lone_strong_tag_is_no_collision),
        cmocka_unit_test(phase_is_against_the_leakage_in_every_modulation),
        cmocka_unit_test(a_command_whose_delimiter_has_no_fall),
        cmocka_unit_test(commands_that_run_together_are_parted),
        cmocka_unit_test(replies_with_no_carrier_and_no_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
