/* The sniffer on a band that is shared, against an independent generator. */
#include "support/check.h"
#include "support/synth_band.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define LINK(m, blf_hz) synth_link_for(m, blf_hz, 0)
#define DENSE synth_dense_link(4, 250e3)

static synth_link in_ssb(synth_link link)
{
    link.modulation = GEN2_SSB_ASK;
    link.edge_tari = 0.35;
    return link;
}

/* Every reader is told apart, on its own frequencies, with no more than so many EPCs lost. */
static void expect_band(synth_band band, size_t most_lost)
{
    synth_recording recording = synth_band_record(&band);
    sniffed heard = sniff(recording.samples, recording.count, band.rate_hz);
    const band_score score = sniffed_band_score(&heard, &recording);
    assert_true(score.all_sent >= 8);
    assert_in_range(score.all_read, score.all_sent - most_lost, score.all_sent);
    assert_int_equal(score.wrong + score.misplaced, 0);
    for (size_t i = 1; i < heard.count; i++)
        assert_true(heard.events[i].t >= heard.events[i - 1].t);
    assert_true(heard.stats.likely_rate_hz == 0);
    sniffed_free(&heard);
    synth_recording_free(&recording);
}

static synth_band four_hopping_readers(void)
{
    return (synth_band){12.5e6,
                        0.05,
                        {{LINK(4, 250e3), -20, {-4.75e6, 4.75e6}, .hops = 1, .empty_slots = 3},
                         {LINK(1, 40e3), 0, {-2.25e6, 0}, .hops = 1, .start_s = 3e-3},
                         {LINK(1, 320e3), -7, {2.25e6}, .start_s = 7e-3, .empty_slots = 9},
                         {in_ssb(LINK(2, 160e3)), -14, {0.25e6, -3.5e6}, .hops = 1}},
                        .ebn0_db = 18};
}

TEST(four_hopping_readers_over_20_db)
{
    expect_band(four_hopping_readers(), 0);
}

TEST(dense_readers_on_neighbouring_channels)
{
    expect_band(
        (synth_band){2e6, 0.1, {{DENSE, .hz = {-250e3}}, {DENSE, .hz = {250e3}}}, .ebn0_db = 20},
        1);
    /* The stronger one's tags lie on one sideband, and their third harmonic on the other. */
    expect_band(
        (synth_band){4e6, 0.1, {{DENSE, -20, .hz = {0}}, {DENSE, .hz = {500e3}}}, .ebn0_db = 18},
        1);
}

/* Each of its sidebands lies under a neighbour's, so neither is the quieter. */
TEST(a_dense_reader_between_its_equals)
{
    expect_band((synth_band){4e6,
                             0.2,
                             {{DENSE, .hz = {-250e3}},
                              {synth_dense_link(4, 256e3), .hz = {-750e3}},
                              {synth_dense_link(8, 250e3), .hz = {250e3}}},
                             .ebn0_db = 18},
                1);
}

TEST(readers_at_awkward_distances)
{
    const synth_link slow = synth_dense_link(1, 40e3);
    expect_band(
        (synth_band){1e6, 0.06, {{slow, .hz = {-100e3}}, {slow, .hz = {100e3}}}, .ebn0_db = 20}, 0);
    /* Half the sample rate apart, each is its own mirror image about the other. */
    expect_band((synth_band){4e6,
                             0.04,
                             {{LINK(4, 250e3), .hz = {-1e6}, .empty_slots = 5},
                              {LINK(1, 160e3), -3, {1e6}, .empty_slots = 5}},
                             .ebn0_db = 22},
                0);
}

TEST(a_tone_anywhere_beside_the_carrier)
{
    static const double TONES_HZ[] = {730e3, -260e3, 100e3};
    for (size_t i = 0; i < GEN2_COUNT(TONES_HZ); i++)
        expect_band(
            (synth_band){2e6, 0.05, {{.link = LINK(4, 250e3)}}, 20, TONES_HZ[i], .tone_level = 0.1},
            0);
}

TEST(a_second_reader_costs_the_first_nothing_when_it_comes_on)
{
    for (unsigned i = 0; i < 4; i++)
        expect_band((synth_band){4e6,
                                 0.04,
                                 {{.link = LINK(4, 250e3)},
                                  {LINK(2, 320e3), 3, {1.6e6}, .start_s = 15e-3 + i * 1.1e-3}},
                                 .ebn0_db = 20},
                    0);
}

TEST(the_sidebands_of_one_reader_are_no_others)
{
    expect_band(
        (synth_band){
            6e6, 0.06, {{in_ssb(LINK(4, 160e3)), .hz = {-670e3}, .empty_slots = 8}}, .ebn0_db = 20},
        0);
    expect_band(
        (synth_band){
            4e6, 0.06, {{LINK(8, 320e3), .hz = {300e3}, .tag_gain_db = 24}}, .ebn0_db = 10},
        0);
}

TEST(a_cheap_receiver)
{
    const synth_reader hopping = {DENSE, 0, {0, 500e3, -500e3, 0}, .hops = 3, .start_s = 1e-3};
    expect_band((synth_band){2.4e6,
                             0.12,
                             {hopping},
                             20,
                             .tuning_error_hz = 37e3,
                             .dc = 0.1F,
                             .image = 0.02F,
                             .bits = 8},
                0);
    /* DC that takes the envelope nearly to nothing. */
    expect_band((synth_band){2.048e6,
                             0.06,
                             {{DENSE, .start_s = 1e-3}},
                             20,
                             .tuning_error_hz = -23e3,
                             .dc = 0.6F + 0.4F * I,
                             .bits = 8},
                0);
}

static sniffed hear_in_chunks(const synth_recording *recording, double rate_hz, size_t chunk,
                              size_t gap_at)
{
    const size_t lost = 1234;
    gen2_sniffer *sniffer = gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = rate_hz}, NULL);
    sniffed heard = {0};
    sniffed_feed(&heard, sniffer, recording->samples, gap_at, chunk);
    gen2_sniffer_skip(sniffer, lost);
    sniffed_feed(&heard, sniffer, recording->samples + gap_at + lost,
                 recording->count - gap_at - lost, chunk);
    gen2_sniffer_flush(sniffer);
    sniffed_fetch(&heard, sniffer);
    gen2_sniffer_destroy(sniffer);
    return heard;
}

TEST(chunks_change_nothing_and_damage_costs_little)
{
    static const size_t CHUNKS[] = {13, 4096, 70001};
    const synth_band band = {
        4e6,
        0.06,
        {{.link = LINK(4, 250e3)}, {LINK(1, 160e3), -3, {1.3e6}, .start_s = 9e-3}},
        .ebn0_db = 22};
    synth_recording recording = synth_band_record(&band);
    recording.samples[200000] = NAN;
    sniffed whole = hear_in_chunks(&recording, band.rate_hz, SIZE_MAX, 100003);
    const band_score score = sniffed_band_score(&whole, &recording);
    assert_in_range(score.all_read, score.all_sent - 4, score.all_sent);
    assert_int_equal(score.wrong + score.misplaced, 0);
    for (size_t i = 0; i < GEN2_COUNT(CHUNKS); i++) {
        sniffed heard = hear_in_chunks(&recording, band.rate_hz, CHUNKS[i], 100003);
        assert_int_equal(heard.count, whole.count);
        for (size_t j = 0; j < heard.count; j++) {
            const gen2_event *a = &heard.events[j], *b = &whole.events[j];
            assert_true(a->t == b->t && a->frame.duration_s == b->frame.duration_s);
            assert_int_equal(a->frame.reader, b->frame.reader);
            assert_bits_equal(&a->frame.bits, &b->frame.bits);
        }
        sniffed_free(&heard);
    }
    sniffed_free(&whole);
    synth_recording_free(&recording);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_hopping_readers_over_20_db),
        cmocka_unit_test(dense_readers_on_neighbouring_channels),
        cmocka_unit_test(a_dense_reader_between_its_equals),
        cmocka_unit_test(readers_at_awkward_distances),
        cmocka_unit_test(a_tone_anywhere_beside_the_carrier),
        cmocka_unit_test(a_second_reader_costs_the_first_nothing_when_it_comes_on),
        cmocka_unit_test(the_sidebands_of_one_reader_are_no_others),
        cmocka_unit_test(a_cheap_receiver),
        cmocka_unit_test(chunks_change_nothing_and_damage_costs_little),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
