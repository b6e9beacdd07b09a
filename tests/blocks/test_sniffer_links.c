/* The sniffer on every kind of link and channel, against an independent generator. */
#include "support/check.h"
#include "support/sniffing.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>

#define EPC_WORDS 6

static const unsigned CODINGS[] = {1, 2, 4, 8};

static void expect_exactly(synth *s, const synth_channel *channel)
{
    synth_finish(s, channel);
    sniffed heard = sniff(s->samples, s->count, s->link.rate_hz);
    double slack_s = fmax(3e-6, 0.5 / s->link.blf_hz);
    sniff_score score = sniffed_score(&heard, s->frames, s->frame_count, slack_s, true);
    if (score.missed || score.extra)
        fail_msg("M %u, BLF %g, TRext %d, Tari %g, modulation %d, rate %g", s->link.m,
                 s->link.blf_hz, s->link.trext, s->link.tari_s, s->link.modulation,
                 s->link.rate_hz);
    sniffed_free(&heard);
    synth_free(s);
}

static synth_link random_link(gen2_random *random)
{
    for (;;) {
        double blf_hz = 40e3 * pow(16, gen2_random_uniform(random, 0, 1));
        double rate_hz = fmax(blf_hz * gen2_random_uniform(random, 5, 12), 1e6);
        synth_link link = synth_link_for(CODINGS[gen2_random_below(random, 4)], blf_hz, rate_hz);
        link.trext = gen2_random_below(random, 2);
        link.dr_64_3 = gen2_random_below(random, 2);
        link.point_sampled = gen2_random_below(random, 2);
        link.modulation = gen2_random_below(random, 3);
        link.tari_s = gen2_random_uniform(random, 6.25e-6, 25e-6);
        link.data1_tari = gen2_random_uniform(random, 1.5, 2);
        link.pw_tari = gen2_random_uniform(random, fmax(0.265, 2e-6 / link.tari_s), 0.525);
        link.edge_tari = gen2_random_uniform(random, 0.05, link.pw_tari);
        link.depth = gen2_random_uniform(random, 0.8, 1);
        double trcal_s = (link.dr_64_3 ? 64.0 / 3 : 8) / blf_hz;
        double ratio = trcal_s / (link.tari_s * (1 + link.data1_tari));
        if (ratio >= 1.1 && ratio <= 3 && trcal_s <= 225e-6 && trcal_s >= 17.2e-6)
            return link;
    }
}

TEST(any_legal_link_with_any_legal_tag)
{
    gen2_random random = gen2_random_seeded(1, 0);
    for (unsigned i = 0; i < 100; i++) {
        synth s = synth_begin(random_link(&random), i);
        synth_tag tag = synth_usual_tag(&s);
        tag.clock_error = synth_tolerance(&s.link) * gen2_random_uniform(&random, -1, 1);
        tag.drift = gen2_random_uniform(&random, -0.025, 0.025);
        tag.duty_error = gen2_random_uniform(&random, -0.05, 0.05);
        tag.idle = gen2_random_below(&random, 2);
        /* The reader's first edge must not run into the reply. */
        double t2_tpri = fmax(3, s.link.tari_s * s.link.blf_hz * 0.8);
        synth_round(&s, &tag, gen2_random_below(&random, 32), t2_tpri);
        expect_exactly(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 22)});
    }
}

TEST(the_ends_of_the_clock_tolerance_with_the_longest_epc)
{
    for (unsigned i = 0; i < 16; i++) {
        synth s = synth_begin(synth_link_for(CODINGS[i % 4], 400e3, 3e6), i);
        synth_tag tag = synth_usual_tag(&s);
        tag.clock_error = i & 4 ? 0.22 : -0.22;
        tag.drift = i & 8 ? 0.025 : -0.025;
        synth_round(&s, &tag, 31, 3);
        expect_exactly(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 20)});
    }
}

TEST(a_receiver_that_is_not_locked_to_the_reader)
{
    static const synth_channel CHANNELS[] = {
        {.offset_hz = 20e3},
        {.offset_hz = -20e3, .dc = 0.2F},
        {.offset_hz = 7e3, .dc = -0.2F},
        {.offset_hz = 300, .dc = 0.2F},
        {.offset_hz = 400e3},
        {.offset_hz = 9e3, .image = 0.03F},
        {.offset_hz = 5e3, .clip = 0.95},
        {.dc = 0.2F},
        {.swing = 0.3},
        {.linewidth_hz = 5e3},
        {.linewidth_hz = 1e3, .offset_hz = 3e3, .dc = 0.2F},
        {.envelope = true},
        {.gain = 1e-25},
        {.gain = 1e25},
    };
    for (unsigned i = 0; i < 4 * GEN2_COUNT(CHANNELS); i++) {
        synth_link link = i & 1 ? synth_link_for(1, 40e3, 2e6) : synth_link_for(4, 250e3, 2.4e6);
        link.modulation = i & 2 ? GEN2_PR_ASK : GEN2_DSB_ASK;
        synth s = synth_begin(link, i);
        synth_tag tag = {.step = 0.02 * cexp(0.6 * I)};
        for (int round = 0; round < 3; round++)
            synth_round(&s, &tag, EPC_WORDS, 10);
        synth_channel channel = CHANNELS[i / 4];
        channel.noise = synth_noise_for(&link, &tag, 22);
        expect_exactly(&s, &channel);
    }
}

TEST(sample_rates_from_the_least_to_an_oscilloscopes)
{
    static const double RATES_HZ[] = {250e3, 400e3, 1.024e6, 25e6, 61.44e6};
    for (unsigned i = 0; i < GEN2_COUNT(RATES_HZ); i++) {
        synth s = synth_begin(synth_link_for(1, 40e3, RATES_HZ[i]), i);
        synth_tag tag = synth_usual_tag(&s);
        synth_round(&s, &tag, 2, 10);
        expect_exactly(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 20)});
    }
}

TEST(a_tag_nearly_as_strong_as_the_carrier_is_no_command)
{
    for (unsigned i = 0; i < 16; i++) {
        synth s = synth_begin(synth_link_for(CODINGS[i % 2], 40e3, 1e6), i);
        synth_tag tag = {.step = 0.8 * cexp(i * M_PI / 8 * I)};
        synth_round(&s, &tag, EPC_WORDS, 3);
        expect_exactly(&s, &(synth_channel){.noise = 1e-4});
    }
}

TEST(a_command_soon_after_a_reply_that_doubles_the_level_is_heard)
{
    for (unsigned i = 0; i < 16; i++) {
        synth s = synth_begin(synth_link_for(CODINGS[i % 4], 250e3, 4e6), i);
        synth_tag tag = {.step = 1 + (float)(i % 3) / 2};
        synth_round(&s, &tag, EPC_WORDS, 5 + i);
        expect_exactly(&s, &(synth_channel){.noise = 1e-3});
    }
}

TEST(replies_after_an_agreed_extra_delay)
{
    static const double DELAYS_S[] = {20e-6, 100e-6, 700e-6, 4e-3};
    for (unsigned i = 0; i < 32; i++) {
        synth s = synth_begin(synth_link_for(CODINGS[i % 4], 160e3, 2e6), i);
        synth_tag tag = synth_usual_tag(&s);
        s.link.trext = i & 4;
        tag.delay_s = DELAYS_S[i / 8];
        synth_round(&s, &tag, EPC_WORDS, 10);
        expect_exactly(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 20)});
    }
}

TEST(the_link_is_found_from_a_reply_when_no_query_was_heard)
{
    gen2_random random = gen2_random_seeded(2, 0);
    for (unsigned i = 0; i < 42; i++) {
        synth s = synth_begin(random_link(&random), i);
        synth_tag tag = synth_usual_tag(&s);
        synth_wait(&s, 1e-3);
        if (i % 3)
            s.command_end_s = s.now_s;
        else
            synth_command(&s, GEN2_FRAME_ACK, synth_ack(synth_random_bits(&s, 16)));
        if (i % 3 == 2)
            synth_reply(&s, &tag, GEN2_FRAME_RN16, synth_random_bits(&s, 16));
        else
            synth_reply(&s, &tag, GEN2_FRAME_EPC, synth_epc(&s, EPC_WORDS));
        expect_exactly(&s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 22)});
    }
}

TEST(the_carrier_goes_off_and_comes_back_on_another_link)
{
    static const double RAMPS_S[] = {1e-6, 30e-6, 500e-6};
    for (unsigned i = 0; i < 6; i++) {
        synth s = synth_begin(synth_link_for(1, 40e3, 2e6), i);
        synth_tag tag = synth_usual_tag(&s);
        synth_round(&s, &tag, EPC_WORDS, 3);
        synth_power_cycle(&s, RAMPS_S[i % 3], 1e-3);
        s.link = synth_link_for(4, 250e3, 2e6);
        synth_round(&s, &tag, EPC_WORDS, 3);
        synth_power_cycle(&s, RAMPS_S[i % 3], 40e-3);
        synth_round(&s, &tag, EPC_WORDS, 3);
        expect_exactly(&s, &(synth_channel){.noise = i < 3 ? 0 : 1e-5, .offset_hz = i * 1e3});
    }
}

static double success_at(unsigned m, double blf_hz, double rate_hz, double ebn0_db)
{
    const unsigned rounds = 60;
    synth s = synth_begin(synth_link_for(m, blf_hz, rate_hz), m);
    synth_tag tag = synth_usual_tag(&s);
    const double noise = synth_noise_for(&s.link, &tag, ebn0_db);
    for (unsigned i = 0; i < rounds; i++) {
        tag = synth_usual_tag(&s);
        tag.clock_error = synth_tolerance(&s.link) * gen2_random_uniform(&s.random, -1, 1);
        tag.step *= (float)sqrt(1 + tag.clock_error);
        synth_round(&s, &tag, EPC_WORDS, 10);
    }
    synth_finish(&s, &(synth_channel){.noise = noise});
    sniffed heard = sniff(s.samples, s.count, rate_hz);
    sniff_score score = sniffed_score(&heard, s.frames, s.frame_count, 2 / blf_hz, false);
    assert_int_equal(score.false_epcs, 0);
    sniffed_free(&heard);
    synth_free(&s);
    return (double)score.epcs / rounds;
}

TEST(weak_replies_are_read_and_weaker_ones_are_not_misread)
{
    assert_true(success_at(1, 40e3, 2e6, 7.6) >= 0.9);
    assert_true(success_at(1, 400e3, 6e6, 7.6) >= 0.9);
    for (unsigned i = 1; i < 4; i++)
        assert_true(success_at(CODINGS[i], 400e3, 5e6, 10.2) >= 0.9);
    assert_true(success_at(1, 40e3, 1e6, 2) < 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_legal_link_with_any_legal_tag),
        cmocka_unit_test(the_ends_of_the_clock_tolerance_with_the_longest_epc),
        cmocka_unit_test(a_receiver_that_is_not_locked_to_the_reader),
        cmocka_unit_test(sample_rates_from_the_least_to_an_oscilloscopes),
        cmocka_unit_test(a_tag_nearly_as_strong_as_the_carrier_is_no_command),
        cmocka_unit_test(a_command_soon_after_a_reply_that_doubles_the_level_is_heard),
        cmocka_unit_test(replies_after_an_agreed_extra_delay),
        cmocka_unit_test(the_link_is_found_from_a_reply_when_no_query_was_heard),
        cmocka_unit_test(the_carrier_goes_off_and_comes_back_on_another_link),
        cmocka_unit_test(weak_replies_are_read_and_weaker_ones_are_not_misread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
