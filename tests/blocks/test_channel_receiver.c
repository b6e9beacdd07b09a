/* What the simulated receiver hears besides its own tags, and what it does to it. */
#include "mac/codec/command.h"
#include "phy/receive/pie_demodulator.h"
#include "support/air_rig.h"
#include "support/check.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>

#define RATE_HZ 2e6
#define CARRIER_HZ 915e6

enum {
    COUNT = 1 << 16
};

static gen2_sample sent[COUNT], heard[COUNT], first[COUNT], second[COUNT];

static gen2_channel_config quiet(void)
{
    gen2_channel_config config = rig_config(NULL, 0);
    config.rate_hz = RATE_HZ;
    return config;
}

static void hear(const gen2_channel_config *config, float carrier, size_t count)
{
    gen2_channel *channel = gen2_channel_create(config, NULL);
    gen2_channel_tune(channel, CARRIER_HZ);
    for (size_t i = 0; i < count; i++)
        sent[i] = carrier;
    gen2_channel_execute(channel, sent, heard, count);
    gen2_channel_destroy(channel);
}

/* Returns its power in dB. */
static double hear_interferer(gen2_interferer interferer, size_t count)
{
    gen2_channel_config config = quiet();
    config.air.interferers[config.air.interferer_count++] = interferer;
    hear(&config, 0, count);
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += pow(cabs(heard[i]), 2) / (double)count;
    return 10 * log10(power);
}

static double heard_freq_hz(void)
{
    return carg(heard[1] * conj(heard[0])) / (2 * M_PI) * RATE_HZ;
}

TEST(a_tone_has_its_level_and_frequency_from_the_first_sample)
{
    const double offsets_hz[] = {-790e3, -6e3, 0, 500e3};
    for (size_t i = 0; i < GEN2_COUNT(offsets_hz); i++) {
        gen2_interferer follows = {.level_db = -20, .offset_hz = offsets_hz[i]};
        gen2_interferer stays = {.level_db = -20, .freq_hz = CARRIER_HZ + offsets_hz[i]};
        assert_near(hear_interferer(follows, 500), -20, 0.01);
        assert_near(heard_freq_hz(), offsets_hz[i], 1);
        assert_near(hear_interferer(stays, 500), -20, 0.01);
        assert_near(heard_freq_hz(), offsets_hz[i], 1);
    }
}

TEST(what_lies_beyond_the_band_is_filtered_before_it_folds)
{
    assert_near(hear_interferer((gen2_interferer){.offset_hz = 1e6}, 500), -6, 0.1);
    double level_db = hear_interferer((gen2_interferer){.offset_hz = 1.1e6}, 500);
    assert_true(level_db < -20 && level_db > -40);
    assert_near(heard_freq_hz(), -0.9e6, 10);
    for (int khz = 1200; khz < 9000; khz += 230) {
        gen2_interferer far = {.offset_hz = -khz * 1e3};
        assert_true(hear_interferer(far, 500) < -78);
        far.is_reader = true;
        far.link.modulation = GEN2_PR_ASK;
        assert_true(hear_interferer(far, 5000) < (khz < 1400 ? -50 : -65));
    }
}

static void count_commands(unsigned counts[], double *tari_s)
{
    gen2_pie_demodulator *demodulator = gen2_pie_demodulator_create(RATE_HZ, false, NULL);
    for (size_t done = 0; done < COUNT;) {
        gen2_pie_event event;
        done += gen2_pie_demodulator_execute(demodulator, heard + done, COUNT - done, &event);
        assert_int_not_equal(event, GEN2_PIE_BROKEN);
        if (event != GEN2_PIE_COMMAND)
            continue;
        const gen2_pie_command *pie = gen2_pie_demodulator_command(demodulator);
        gen2_command command;
        assert_int_equal(gen2_command_decode(&pie->bits, &command), GEN2_PARSE_OK);
        counts[command.type]++;
        *tari_s = pie->tari_s;
    }
    gen2_pie_demodulator_destroy(demodulator);
}

TEST(a_neighbour_sends_real_commands_on_its_own_channel)
{
    for (int modulation = GEN2_DSB_ASK; modulation <= GEN2_PR_ASK; modulation++) {
        gen2_link link = {
            .coding = GEN2_MILLER4, .blf_hz = 250e3, .tari_s = 20e-6, .modulation = modulation};
        gen2_interferer reader = {
            .level_db = -25, .offset_hz = -500e3, .is_reader = true, .link = link};
        assert_near(hear_interferer(reader, COUNT), -25.6, 0.6);
        assert_near(heard_freq_hz(), -500e3, 1);
        unsigned counts[256] = {0};
        double tari_s = 0;
        count_commands(counts, &tari_s);
        assert_true(counts[GEN2_FRAME_QUERY] >= 1 && counts[GEN2_FRAME_QUERY_REP] >= 10 &&
                    counts[GEN2_FRAME_ACK] >= 3);
        assert_near(tari_s, 20e-6, 0.3e-6);
    }
}

TEST(dc_is_there_without_a_carrier_and_each_axis_clips)
{
    gen2_channel_config config = quiet();
    config.air.dc_db = -20;
    config.air.carrier_offset_hz = 1e5;
    hear(&config, 0, 10);
    assert_near(cabs(heard[0]), 0.1, 1e-6);
    assert_near(cabs(heard[9] - heard[0]), 0, 1e-6);

    config = quiet();
    config.air.leakage_db = 0;
    config.air.leakage_deg = 150;
    config.air.clip_db = 20 * log10(0.7);
    hear(&config, 1, 1);
    assert_near(cabs(heard[0] - (-0.7 + 0.5 * I)), 0, 1e-6);
}

TEST(each_tune_can_bring_a_new_phase)
{
    for (int random = 0; random <= 1; random++) {
        gen2_channel_config config = quiet();
        config.air.leakage_db = 0;
        config.air.random_tune_phase = random;
        gen2_channel *channel = gen2_channel_create(&config, NULL);
        double complex mean = 0;
        for (int i = 0; i < 1000; i++) {
            gen2_channel_tune(channel, CARRIER_HZ);
            gen2_channel_execute(channel, (gen2_sample[]){1, 1}, heard, 2);
            assert_near(cabsf(heard[0] - heard[1]), 0, 1e-9);
            mean += heard[0] / 1000;
        }
        assert_near(cabs(mean), !random, 0.08);
        gen2_channel_destroy(channel);
    }
}

static void hear_query_on_both(const gen2_channel_config *config)
{
    static plain_pie pie;
    gen2_bits query = bits_from(RIG_QUERY);
    plain_pie_init(&pie, RIG_SHAPE, &query, 2e-3);
    for (size_t i = 0; i < COUNT; i++)
        sent[i] = plain_pie_envelope(&pie, (double)i / RATE_HZ);
    for (int paired = 0; paired <= 1; paired++) {
        gen2_channel *channel = gen2_channel_create(config, NULL);
        gen2_channel_tune(channel, CARRIER_HZ);
        gen2_channel_execute_pair(channel, sent, paired ? first : heard, paired ? second : NULL,
                                  COUNT);
        assert_int_equal(gen2_channel_get_stats(channel).replies, 1);
        gen2_channel_destroy(channel);
    }
    assert_memory_equal(first, heard, sizeof heard);
}

static double complex second_over_first(void)
{
    double complex product = 0;
    double power = 0;
    for (size_t i = 0; i < COUNT; i++) {
        product += second[i] * conj(first[i]);
        power += pow(cabs(first[i]), 2);
    }
    return product / power;
}

TEST(the_second_antenna_has_its_own_path_and_noise_but_the_same_oscillator)
{
    gen2_placed_tag tag = rig_tag();
    tag.distance_m = 2;
    tag.bearing_deg = 30;
    gen2_channel_config config = quiet();
    config.tags = &tag;
    config.tag_count = 1;
    config.air.second.gain_db = -3;
    config.air.phase_noise_hz = 100;
    config.air.random_tune_phase = true;
    hear_query_on_both(&config);
    double back_m = sqrt(4 + 0.16 * 0.16 - 2 * 0.16); /* the law of cosines */
    double complex expected = pow(10, -3 / 20.0) * 2 / back_m *
                              cexp(2 * M_PI * I * (2 - back_m) * CARRIER_HZ / 299792458);
    assert_near(cabs(second_over_first() - expected), 0, 1e-4);

    config.air.noise_db_hz = -60;
    hear_query_on_both(&config);
    assert_near(cabs(second_over_first()), 0, 0.015);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_has_its_level_and_frequency_from_the_first_sample),
        cmocka_unit_test(what_lies_beyond_the_band_is_filtered_before_it_folds),
        cmocka_unit_test(a_neighbour_sends_real_commands_on_its_own_channel),
        cmocka_unit_test(dc_is_there_without_a_carrier_and_each_axis_clips),
        cmocka_unit_test(each_tune_can_bring_a_new_phase),
        cmocka_unit_test(the_second_antenna_has_its_own_path_and_noise_but_the_same_oscillator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
