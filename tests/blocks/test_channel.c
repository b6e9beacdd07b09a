/* The simulated air against theory. */
#include "mac/codec/command.h"
#include "support/air_rig.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>

#define T1_WAIT_S 400e-6
#define DEGREES (180 / M_PI)

enum {
    COUNT = 1 << 17
};

static air_rig rig;
static gen2_sample sent[COUNT], heard[COUNT];

static void ask(void)
{
    rig_send(&rig, RIG_QUERY);
    assert_true(rig_listen(&rig, T1_WAIT_S));
}

static void ask_once(const gen2_channel_config *config, double freq_hz)
{
    rig_open(&rig, config);
    gen2_channel_tune(rig.channel, freq_hz);
    ask();
    rig_close(&rig);
}

static double step_db(void)
{
    return 20 * log10(cabs(rig.step));
}

static void hear_bare_carrier(const gen2_channel_config *config)
{
    gen2_channel *channel = gen2_channel_create(config, NULL);
    for (size_t i = 0; i < COUNT; i++)
        sent[i] = 1;
    gen2_channel_execute(channel, sent, heard, COUNT);
    gen2_channel_destroy(channel);
}

TEST(leakage_and_white_noise_have_their_power_at_any_rate)
{
    for (int rate_mhz = 1; rate_mhz <= 25; rate_mhz *= 5) {
        gen2_channel_config config = {.rate_hz = rate_mhz * 1e6, .air = gen2_air_default()};
        config.air.leakage_db = -20;
        config.air.noise_db_hz = -120;
        hear_bare_carrier(&config);
        double complex mean = 0, lagged = 0;
        double variance = 0;
        for (size_t i = 0; i < COUNT; i++)
            mean += heard[i] / (double)COUNT;
        for (size_t i = 1; i < COUNT; i++) {
            variance += pow(cabs(heard[i] - mean), 2) / COUNT;
            lagged += (heard[i] - mean) * conj(heard[i - 1] - mean) / COUNT;
        }
        assert_near(cabs(mean), 0.1, 1e-4);
        assert_near(variance / (1e-12 * config.rate_hz), 1, 0.015);
        assert_near(cabs(lagged) / variance, 0, 0.015);
    }
}

TEST(the_carrier_turns_by_its_offset_and_walks_by_its_linewidth)
{
    const size_t lag = 16;
    gen2_channel_config config = rig_config(NULL, 0);
    config.air.leakage_db = 0;
    config.air.carrier_offset_hz = -3000;
    config.air.phase_noise_hz = 10;
    hear_bare_carrier(&config);
    double mean = 0, square = 0, lag_s = (double)lag / RIG_RATE_HZ;
    for (size_t i = lag; i < COUNT; i++) {
        double turn = carg(heard[i] * conj(heard[i - lag]));
        mean += turn / COUNT;
        square += turn * turn / COUNT;
    }
    assert_near(mean / (2 * M_PI * lag_s), -3000, 25);
    assert_near((square - mean * mean) / (2 * M_PI * lag_s), 10, 0.5);
}

TEST(backscatter_falls_by_40_db_a_decade_and_ends_at_the_range)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    const double distances_m[] = {0.5, 1, 5, 7.99};
    for (size_t i = 0; i < GEN2_COUNT(distances_m); i++) {
        tag.distance_m = distances_m[i];
        ask_once(&config, 0);
        assert_near(step_db(), config.air.backscatter_db - 40 * log10(tag.distance_m), 1e-3);
    }
    tag.distance_m = 8.01;
    rig_open(&rig, &config);
    rig_send(&rig, RIG_QUERY);
    assert_false(rig_listen(&rig, T1_WAIT_S));
    rig_close(&rig);
}

TEST(the_default_air_leaves_25_db_at_2_m_on_the_fastest_link)
{
    gen2_placed_tag tag = rig_tag();
    tag.distance_m = 2;
    gen2_channel_config config = rig_config(&tag, 1);
    ask_once(&config, 0);
    double bit_energy = pow(cabs(rig.step) / 2, 2) / 640e3;
    assert_true(10 * log10(bit_energy) - gen2_air_default().noise_db_hz > 25);
}

TEST(phase_follows_the_round_trip)
{
    const double wavelength_m = 0.3, freq_hz = 299792458 / wavelength_m;
    gen2_placed_tag tag = rig_tag();
    tag.phase_deg = 40;
    gen2_channel_config config = rig_config(&tag, 1);
    ask_once(&config, 0);
    assert_near(carg(rig.step) * DEGREES, 40, 1e-3);
    tag.distance_m = (5 + 1.0 / 8) * wavelength_m;
    ask_once(&config, freq_hz);
    assert_near(carg(rig.step) * DEGREES, 40 - 90, 1e-3);
    /* 2.4 degrees for each megahertz and metre. */
    ask_once(&config, freq_hz + 10e6);
    assert_near(carg(rig.step) * DEGREES, -50 - 2.4017 * 10 * tag.distance_m, 0.01);
    config.air.leakage_deg = 25;
    ask_once(&config, 0);
    assert_near(carg(rig.step) * DEGREES, 25 + 40, 1e-3);
}

TEST(half_a_bandwidth_off_resonance_costs_3_db_and_45_degrees_each_way)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    ask_once(&config, 920e6);
    gen2_sample in_tune = rig.step;
    tag.resonance = (gen2_resonance){900e6, 40e6};
    ask_once(&config, 920e6);
    assert_near(cabs(rig.step / in_tune + 0.5 * I), 0, 1e-5);
    for (int within = 0; within <= 1; within++) {
        tag.distance_m = 8 / M_SQRT2 + (within ? -0.01 : 0.01);
        rig_open(&rig, &config);
        gen2_channel_tune(rig.channel, 920e6);
        rig_send(&rig, RIG_QUERY);
        assert_int_equal(rig_listen(&rig, T1_WAIT_S), within);
        rig_close(&rig);
    }
}

/* The preamble's edges 0 and 6 are 5 periods apart. */
static double blf_error(void)
{
    return 5 * RIG_TPRI_S / (rig.edges_s[6] - rig.edges_s[0]) - 1;
}

TEST(t1_and_blf_follow_the_tags_clock_to_a_fraction_of_a_sample)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    for (int i = -4; i <= 4; i++) {
        tag.clock_error = i * 0.0097;
        config.extra_t1_s = i > 0 ? 100.1e-6 : 0;
        ask_once(&config, 0);
        assert_near(rig.edges_s[0] - rig.command.end_s,
                    200e-6 * (1 - tag.clock_error) + config.extra_t1_s, 0.01e-6);
        assert_near(blf_error(), tag.clock_error, 1e-5);
    }
}

TEST(t1_and_blf_can_each_be_wrong_alone)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    tag.t1_error = 0.4;
    ask_once(&config, 0);
    assert_near(rig.edges_s[0] - rig.command.end_s, 280e-6, 0.01e-6);
    assert_near(blf_error(), 0, 1e-5);
    tag.t1_error = 0;
    tag.blf_error = -0.15;
    ask_once(&config, 0);
    assert_near(rig.edges_s[0] - rig.command.end_s, 200e-6, 0.01e-6);
    assert_near(blf_error(), -0.15, 1e-5);
}

TEST(a_clock_wanders_between_replies_but_not_out_of_tolerance)
{
    gen2_placed_tag tag = rig_tag();
    tag.clock_error = 0.03;
    tag.clock_wander = 0.05;
    gen2_channel_config config = rig_config(&tag, 1);
    double least = 1, most = -1;
    rig_open(&rig, &config);
    for (int i = 0; i < 100; i++) {
        ask();
        least = fmin(least, blf_error());
        most = fmax(most, blf_error());
    }
    rig_close(&rig);
    assert_near(least, -0.018, 0.002);
    assert_near(most, 0.038, 0.002);
}

TEST(a_tag_that_moves_turns_its_phase_and_leaves_the_field)
{
    const double wavelength_m = 0.3;
    gen2_placed_tag tag = rig_tag();
    tag.motion = (gen2_motion){.speed_m_s = 5, .vibration_m = 0.02, .vibration_hz = 130};
    gen2_channel_config config = rig_config(&tag, 1);
    config.air.range_m = 1.2;
    config.air.cable_m = 0.05;
    rig_open(&rig, &config);
    gen2_channel_tune(rig.channel, 299792458 / wavelength_m);
    while (rig_now_s(&rig) < 30e-3) {
        ask();
        double time_s = rig.edges_s[rig.edges - 2];
        double path_m = 1.05 + 5 * time_s + 0.02 * sin(2 * M_PI * 130 * time_s);
        assert_near(carg(rig.step * cexp(I * 4 * M_PI * path_m / wavelength_m)), 0, 0.005);
    }
    rig_carrier(&rig, 1, 15e-3);
    rig_send(&rig, RIG_QUERY);
    assert_false(rig_listen(&rig, T1_WAIT_S));
    rig_close(&rig);
}

TEST(t1_is_rtcal_on_a_fast_link)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    gen2_bits query = {0};
    gen2_command_encode(&(gen2_command){.type = GEN2_FRAME_QUERY, .dr = 1, .m = 2}, &query);
    pie_shape shape = RIG_SHAPE;
    shape.trcal_us = 64 / 3.0 / 0.25;
    rig_open(&rig, &config);
    rig_send_at(&rig, shape, &query, 2.1e-3);
    assert_true(rig_listen(&rig, T1_WAIT_S));
    assert_near(rig.edges_s[0] - rig.command.end_s, 70e-6, 0.01e-6);
    assert_near(rig.edges_s[32] - rig.edges_s[0], 16 / 250e3, 0.01e-6);
    rig_close(&rig);
}

TEST(drawn_clock_errors_fill_the_tolerance_and_stay)
{
    gen2_placed_tag tag = rig_tag();
    tag.clock_error = NAN;
    gen2_channel_config config = rig_config(&tag, 1);
    double least = 0, most = 0;
    for (config.seed = 0; config.seed < 60; config.seed++) {
        rig_open(&rig, &config);
        ask();
        double error = blf_error();
        ask();
        assert_near(blf_error(), error, 1e-5);
        least = fmin(least, error);
        most = fmax(most, error);
        rig_close(&rig);
    }
    assert_near(least, -0.0375, 0.0025);
    assert_near(most, 0.0375, 0.0025);
}

static uint16_t always_zero(void *context)
{
    (void)context;
    return 0;
}

TEST(drift_changes_the_blf_from_a_replys_start_to_its_end)
{
    gen2_placed_tag tag = rig_tag();
    tag.clock_drift = 0.025;
    gen2_channel_config config = rig_config(&tag, 1);
    config.random = always_zero;
    ask_once(&config, 0);
    /* The last zero is 21.5 bits into the 23. */
    const double *last = &rig.edges_s[rig.edges - 1];
    assert_near(RIG_TPRI_S / (last[0] - last[-2]) - 1, 0.025 * 21.5 / 23, 3e-4);
    assert_near(blf_error(), 0.025 * 2.5 / 23, 3e-4);
}

TEST(colliding_replies_add_as_complex_signals)
{
    gen2_placed_tag tags[] = {rig_tag(), rig_tag()};
    tags[1].distance_m = 2;
    tags[1].phase_deg = 90;
    gen2_channel_config config = rig_config(tags, 2);
    config.random = always_zero;
    ask_once(&config, 0);
    assert_near(cabs(rig.step / pow(10, config.air.backscatter_db / 20) - (1 + 0.25 * I)), 0, 1e-5);
}

TEST(fading_has_its_depth_and_speed)
{
    const int replies = 1000;
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    config.air.fading_db = 3;
    config.air.fading_hz = 50;
    rig_open(&rig, &config);
    double square = 0, lagged = 0, previous = 0;
    for (int i = 0; i < replies; i++) {
        ask();
        double fade_db = step_db() - config.air.backscatter_db;
        square += fade_db * fade_db / replies;
        lagged += fade_db * previous / replies;
        previous = fade_db;
    }
    assert_near(sqrt(square), 3, 0.3);
    assert_near(lagged / square, exp(-2 * M_PI * 50 * rig_now_s(&rig) / replies), 0.08);
    rig_close(&rig);
}

TEST(a_tag_at_the_edge_of_the_range_fades_in_and_out)
{
    gen2_placed_tag tag = rig_tag();
    gen2_channel_config config = rig_config(&tag, 1);
    tag.distance_m = config.air.range_m;
    config.air.fading_db = 3;
    config.air.fading_hz = 20;
    rig_open(&rig, &config);
    int answers = 0;
    for (int i = 0; i < 200; i++) {
        rig_send(&rig, RIG_QUERY);
        answers += rig_listen(&rig, T1_WAIT_S);
    }
    assert_in_range(answers, 20, 120);
    rig_close(&rig);
}

static void hear_in_chunks(const gen2_channel_config *config, uint32_t longest, gen2_sample *out)
{
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_channel *channel = gen2_channel_create(config, NULL);
    for (size_t done = 0, count; done < COUNT; done += count) {
        count = 1 + gen2_random_below(&random, longest);
        count = count < COUNT - done ? count : COUNT - done;
        gen2_channel_execute(channel, sent + done, out + done, count);
    }
    assert_true(gen2_channel_get_stats(channel).replies > 20);
    gen2_channel_destroy(channel);
}

static void send_queries(void)
{
    gen2_bits query = bits_from(RIG_QUERY);
    plain_pie_init(&rig.command, RIG_SHAPE, &query, 1e-3);
    for (size_t i = 0; i < COUNT; i++)
        sent[i] = plain_pie_envelope(&rig.command, fmod((double)i / RIG_RATE_HZ, 2.5e-3));
}

TEST(the_seed_and_not_the_chunking_decides_every_byte)
{
    static gen2_sample again[COUNT];
    gen2_placed_tag tags[5];
    for (size_t i = 0; i < GEN2_COUNT(tags); i++) {
        tags[i] = rig_tag();
        tags[i].phase_deg = tags[i].clock_error = NAN;
    }
    gen2_channel_config config = rig_config(tags, GEN2_COUNT(tags));
    tags[0].clock_wander = 0.02;
    tags[1].motion = (gen2_motion){1, 0.01, 300};
    config.air = (gen2_air){.leakage_db = -10,
                            .backscatter_db = -35,
                            .noise_db_hz = -130,
                            .phase_noise_hz = 100,
                            .carrier_offset_hz = 1500,
                            .fading_db = 6,
                            .fading_hz = 100,
                            .range_m = 1.5,
                            .dc_db = -30,
                            .interferers = {{.level_db = -30, .offset_hz = 5e5, .is_reader = true}},
                            .interferer_count = 1};
    send_queries();
    hear_in_chunks(&config, 1, heard);
    for (uint32_t longest = 7; longest < COUNT; longest *= 70) {
        hear_in_chunks(&config, longest, again);
        assert_memory_equal(heard, again, sizeof heard);
    }
    config.seed++;
    hear_in_chunks(&config, 100, again);
    assert_memory_not_equal(heard, again, sizeof heard);
}

TEST(a_seed_gives_what_it_gave_in_release_0_1_0)
{
    gen2_placed_tag tags[5];
    for (size_t i = 0; i < GEN2_COUNT(tags); i++) {
        tags[i] = rig_tag();
        tags[i].phase_deg = tags[i].clock_error = NAN;
        tags[i].distance_m = 0.5 + 0.2 * (double)i;
    }
    gen2_channel_config config = rig_config(tags, GEN2_COUNT(tags));
    gen2_air *air = &config.air;
    *air = gen2_air_default();
    air->noise_db_hz = -110;
    air->phase_noise_hz = air->fading_hz = 100;
    air->carrier_offset_hz = 1500;
    air->fading_db = 6;
    air->range_m = 1.5;
    send_queries();
    gen2_channel *channel = gen2_channel_create(&config, NULL);
    gen2_channel_tune(channel, 915e6);
    gen2_channel_execute(channel, sent, heard, COUNT);
    gen2_channel_destroy(channel);
    double complex sum = 0;
    for (size_t i = 0; i < COUNT; i++)
        sum += heard[i];
    assert_near(cabs(sum - (-490.608113 + 47.040031 * I)), 0, 1e-3);
}

TEST(impossible_tags_are_refused)
{
    gen2_placed_tag tags[] = {rig_tag(), rig_tag(), rig_tag()};
    tags[0].distance_m = NAN;
    tags[1].clock_error = -1;
    tags[2].clock_drift = NAN;
    for (size_t i = 0; i < GEN2_COUNT(tags); i++) {
        gen2_error error;
        gen2_channel_config config = rig_config(&tags[i], 1);
        assert_null(gen2_channel_create(&config, &error));
        assert_contains(error.message, i ? "clock" : "m away");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(leakage_and_white_noise_have_their_power_at_any_rate),
        cmocka_unit_test(the_carrier_turns_by_its_offset_and_walks_by_its_linewidth),
        cmocka_unit_test(backscatter_falls_by_40_db_a_decade_and_ends_at_the_range),
        cmocka_unit_test(the_default_air_leaves_25_db_at_2_m_on_the_fastest_link),
        cmocka_unit_test(phase_follows_the_round_trip),
        cmocka_unit_test(half_a_bandwidth_off_resonance_costs_3_db_and_45_degrees_each_way),
        cmocka_unit_test(t1_and_blf_follow_the_tags_clock_to_a_fraction_of_a_sample),
        cmocka_unit_test(t1_and_blf_can_each_be_wrong_alone),
        cmocka_unit_test(a_clock_wanders_between_replies_but_not_out_of_tolerance),
        cmocka_unit_test(a_tag_that_moves_turns_its_phase_and_leaves_the_field),
        cmocka_unit_test(t1_is_rtcal_on_a_fast_link),
        cmocka_unit_test(drawn_clock_errors_fill_the_tolerance_and_stay),
        cmocka_unit_test(drift_changes_the_blf_from_a_replys_start_to_its_end),
        cmocka_unit_test(colliding_replies_add_as_complex_signals),
        cmocka_unit_test(fading_has_its_depth_and_speed),
        cmocka_unit_test(a_tag_at_the_edge_of_the_range_fades_in_and_out),
        cmocka_unit_test(a_seed_gives_what_it_gave_in_release_0_1_0),
        cmocka_unit_test(impossible_tags_are_refused),
        cmocka_unit_test(the_seed_and_not_the_chunking_decides_every_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
