#include "blocks/tag/tag_timing.h"
#include "phy/receive/pie_demodulator.h"
#include "phy/timing.h"
#include "phy/transmit/pie_modulator.h"
#include "support/check.h"
#include "support/plain_pie.h"
#include "util/error.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define QUERY "1000 1 10 1 11 10 1 0111 01000"
#define START_S 500.3e-6

static const pie_shape SHAPE = {12.5, 20, 37, 9, 150, 4, 0.9};

typedef struct signal {
    double rate_hz;
    size_t count;
    gen2_sample *samples;
} signal;

typedef struct hearing {
    unsigned events[GEN2_PIE_BROKEN + 1];
    double reported_s[GEN2_PIE_BROKEN + 1];
    gen2_pie_carrier carrier;
    gen2_pie_command command;
} hearing;

static signal silence(double rate_hz, double duration_s)
{
    size_t count = (size_t)(duration_s * rate_hz);
    return (signal){rate_hz, count, calloc(count, sizeof(gen2_sample))};
}

static signal plain(pie_shape shape, const gen2_bits *bits, double rate_hz, gen2_sample gain)
{
    static plain_pie pie;
    plain_pie_init(&pie, shape, bits, START_S);
    signal made = silence(rate_hz, pie.end_s + 500e-6);
    for (size_t i = 0; i < made.count; i++)
        made.samples[i] = gain * plain_pie_envelope(&pie, (double)i / rate_hz);
    return made;
}

/* Frees the signal. */
static hearing listen_to(signal heard, bool noisy, size_t chunk)
{
    hearing result = {0};
    gen2_pie_demodulator *demodulator = gen2_pie_demodulator_create(heard.rate_hz, noisy, NULL);
    for (size_t done = 0; done < heard.count;) {
        gen2_pie_event event;
        size_t count = heard.count - done < chunk ? heard.count - done : chunk;
        done += gen2_pie_demodulator_execute(demodulator, heard.samples + done, count, &event);
        result.events[event]++;
        result.reported_s[event] = (double)done / heard.rate_hz;
        if (event == GEN2_PIE_COMMAND)
            result.command = *gen2_pie_demodulator_command(demodulator);
    }
    result.carrier = *gen2_pie_demodulator_carrier(demodulator);
    gen2_pie_demodulator_destroy(demodulator);
    free(heard.samples);
    return result;
}

TEST(timings_are_exact_at_any_scale_rate_and_depth)
{
    const float scales[] = {1e-6F, 1, 32767};
    const double rates[] = {1e6, 1.92e6, 25e6}, depths[] = {0.8, 0.9, 1};
    gen2_bits bits = bits_from(QUERY);
    for (unsigned i = 0; i < 27; i++) {
        pie_shape shape = SHAPE;
        shape.depth = depths[i % 3];
        shape.edge_us = 8;
        float scale = scales[i / 9];
        hearing heard =
            listen_to(plain(shape, &bits, rates[i / 3 % 3], scale * cexpf(I * i)), i % 2, SIZE_MAX);
        assert_int_equal(heard.events[GEN2_PIE_START], 1);
        assert_bits_equal(&heard.command.bits, &bits);
        assert_near(heard.carrier.amplitude / scale, 1, 1e-3);
        assert_near(heard.command.start_s, START_S, 0.03e-6);
        assert_near(heard.command.delimiter_s, 12.5e-6, 0.05e-6);
        assert_near(heard.command.tari_s, 20e-6, 0.05e-6);
        assert_near(heard.command.rtcal_s, 57e-6, 0.05e-6);
        assert_near(heard.command.trcal_s, 150e-6, 0.05e-6);
        assert_near(heard.command.pw_s, 9e-6, 0.05e-6);
        assert_near(heard.command.depth, shape.depth, 0.005);
    }
}

static signal modulated(const gen2_link *link, const gen2_bits *bits, double start_s)
{
    gen2_pie_modulator *modulator = gen2_pie_modulator_create(link, NULL);
    gen2_pie_modulator_power(modulator, 0, true);
    gen2_pie_modulator_begin(modulator, start_s * link->rate_hz, true);
    for (size_t i = 0; i < bits->length; i++)
        gen2_pie_modulator_put(modulator, gen2_bits_get(bits, i, 1));
    signal made = silence(link->rate_hz, gen2_pie_modulator_end(modulator) / link->rate_hz + 1e-4);
    gen2_pie_modulator_render(modulator, made.samples, made.count);
    gen2_pie_modulator_destroy(modulator);
    return made;
}

static bool draw_link(gen2_random *random, gen2_link *link)
{
    const double taris[] = {6.25e-6, 25e-6, gen2_random_uniform(random, 6.25e-6, 25e-6)};
    const double widths[] = {0, 0.265, 0.32, 0.525}, depths[] = {0, 0.8, 1};
    const double blfs[] = {40e3, 640e3, gen2_random_uniform(random, 40e3, 640e3)};
    *link = (gen2_link){.coding = GEN2_FM0,
                        .modulation = (gen2_modulation)gen2_random_below(random, 3),
                        .blf_hz = blfs[gen2_random_below(random, 3)],
                        .tari_s = taris[gen2_random_below(random, 3)],
                        .data1_tari = gen2_random_below(random, 2) ? 1.5 : 2,
                        .pw_tari = widths[gen2_random_below(random, 4)],
                        .depth = depths[gen2_random_below(random, 3)],
                        .rate_hz = 4e5 * pow(20, gen2_random_uniform(random, 0, 1))};
    return gen2_link_complete(link, NULL) == GEN2_OK;
}

TEST(every_legal_link_is_heard_as_legal_and_before_t1)
{
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_bits bits = bits_from(QUERY);
    for (unsigned tried = 0; tried < 1500;) {
        gen2_link link;
        if (!draw_link(&random, &link))
            continue;
        tried++;
        double start_s = gen2_random_uniform(&random, 500e-6, 600e-6);
        hearing heard = listen_to(modulated(&link, &bits, start_s), false, SIZE_MAX);
        gen2_command query = {.type = GEN2_FRAME_QUERY, .dr = link.divide_ratio == GEN2_DR_64_3};
        double slack_s = gen2_pie_uncertainty_s(&heard.command, link.rate_hz);
        assert_bits_equal(&heard.command.bits, &bits);
        assert_int_equal(gen2_pie_violations(&heard.command, &query, link.rate_hz), 0);
        assert_near(heard.command.start_s, start_s, slack_s);
        assert_near(heard.command.trcal_s / gen2_link_trcal(&link), 1, 0.003);
        double soonest_t1_s = 0.78 * gen2_t1_nominal(gen2_link_rtcal(&link), link.blf_hz);
        assert_true(heard.reported_s[GEN2_PIE_COMMAND] - heard.command.end_s < soonest_t1_s);
    }
}

TEST(slow_edges_survive_noise_and_a_carrier_offset)
{
    const double rate_hz = 2e6, snr_db = 16;
    const pie_shape slow = {12.5, 25, 45, 12, 150, 8, 0.85};
    gen2_random random = gen2_random_seeded(2, 0);
    gen2_bits bits = bits_from(QUERY);
    for (unsigned i = 0; i < 200; i++) {
        signal noisy = plain(slow, &bits, rate_hz, 1);
        for (size_t k = 0; k < noisy.count; k++)
            noisy.samples[k] *= cexpf(I * (float)(2 * M_PI * 20e3 * (double)k / rate_hz));
        gen2_random_add_noise(&random, noisy.samples, noisy.count, pow(10, -snr_db / 10));
        hearing heard = listen_to(noisy, true, SIZE_MAX);
        assert_bits_equal(&heard.command.bits, &bits);
        assert_near(heard.command.trcal_s, 150e-6, 5e-6);
    }
}

TEST(noise_alone_is_no_carrier)
{
    gen2_random random = gen2_random_seeded(3, 0);
    signal noise = silence(2e6, 0.25);
    gen2_random_add_noise(&random, noise.samples, noise.count, 1);
    hearing heard = listen_to(noise, true, SIZE_MAX);
    assert_int_equal(heard.events[GEN2_PIE_CARRIER], 0);
    assert_int_equal(heard.events[GEN2_PIE_START], 0);
}

TEST(the_slowest_legal_ramps_turn_the_carrier_on_and_off_once)
{
    signal ramps = silence(2e6, 4e-3);
    for (size_t i = 0; i < ramps.count; i++) {
        double time_s = (double)i / ramps.rate_hz;
        ramps.samples[i] = (float)fmax(0, fmin(1, fmin(time_s - 1e-3, 3e-3 - time_s) / 500e-6));
    }
    hearing heard = listen_to(ramps, false, SIZE_MAX);
    assert_int_equal(heard.events[GEN2_PIE_CARRIER], 1);
    assert_int_equal(heard.events[GEN2_PIE_CARRIER_OFF], 1);
    assert_int_equal(heard.events[GEN2_PIE_COMMAND], 0);
    assert_near(heard.reported_s[GEN2_PIE_CARRIER], 1.55e-3, 0.07e-3);
    assert_near(heard.carrier.since_s, 2.7e-3, 0.1e-3);
}

TEST(the_longest_command_is_heard_alike_in_any_chunks)
{
    gen2_random random = gen2_random_seeded(4, 0);
    gen2_bits bits = {0};
    while (gen2_bits_append(&bits, gen2_random_below(&random, 2), 1)) {
    }
    hearing whole = listen_to(plain(SHAPE, &bits, 1e6, 1), true, SIZE_MAX);
    hearing single = listen_to(plain(SHAPE, &bits, 1e6, 1), true, 1);
    assert_bits_equal(&whole.command.bits, &bits);
    assert_memory_equal(&whole.command, &single.command, offsetof(gen2_pie_command, bits));
}

TEST(glitches_and_wild_samples_cost_no_later_command)
{
    const float wild[] = {0, NAN, INFINITY, 3e38F};
    gen2_bits bits = bits_from(QUERY);
    for (size_t i = 0; i < 2 * GEN2_COUNT(wild); i++) {
        signal spoilt = plain(SHAPE, &bits, 2e6, 1);
        spoilt.samples[900] = spoilt.samples[901] = wild[i / 2];
        hearing heard = listen_to(spoilt, i % 2, SIZE_MAX);
        assert_bits_equal(&heard.command.bits, &bits);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(timings_are_exact_at_any_scale_rate_and_depth),
        cmocka_unit_test(every_legal_link_is_heard_as_legal_and_before_t1),
        cmocka_unit_test(slow_edges_survive_noise_and_a_carrier_offset),
        cmocka_unit_test(noise_alone_is_no_carrier),
        cmocka_unit_test(the_slowest_legal_ramps_turn_the_carrier_on_and_off_once),
        cmocka_unit_test(the_longest_command_is_heard_alike_in_any_chunks),
        cmocka_unit_test(glitches_and_wild_samples_cost_no_later_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
