#include "phy/timing.h"
#include "phy/transmit/pie_modulator.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"

#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    LENGTH = 1 << 16,
    MAX_PULSES = 1024,
};

static const gen2_modulation MODULATIONS[] = {GEN2_DSB_ASK, GEN2_SSB_ASK, GEN2_PR_ASK};

typedef struct transmission {
    gen2_link link;
    gen2_pie_modulator *modulator;
    gen2_random random;
    double rises[MAX_PULSES]; /* where the standard puts each rising edge */
    size_t pulses;
    gen2_sample samples[LENGTH];
} transmission;

static transmission *power_up(gen2_link link)
{
    transmission *sent = calloc(1, sizeof *sent);
    assert_non_null(sent);
    assert_int_equal(gen2_link_complete(&link, NULL), GEN2_OK);
    sent->link = link;
    sent->modulator = gen2_pie_modulator_create(&link, NULL);
    sent->random = gen2_random_seeded(1, 0);
    gen2_pie_modulator_power(sent->modulator, 0, true);
    return sent;
}

static void release(transmission *sent)
{
    gen2_pie_modulator_destroy(sent->modulator);
    free(sent);
}

static void expect_rise(transmission *sent, double *time, double seconds)
{
    *time += seconds * sent->link.rate_hz;
    sent->rises[sent->pulses++ % MAX_PULSES] = *time;
}

/* A Query's preamble and random bits. Returns the end. */
static double send(transmission *sent, double at, size_t bits)
{
    const gen2_link *link = &sent->link;
    gen2_pie_modulator_begin(sent->modulator, at, true);
    expect_rise(sent, &at, 12.5e-6);
    expect_rise(sent, &at, link->tari_s);
    expect_rise(sent, &at, link->tari_s * (1 + link->data1_tari));
    expect_rise(sent, &at, (link->divide_ratio == GEN2_DR_8 ? 8 : 64.0 / 3) / link->blf_hz);
    for (size_t i = 0; i < bits; i++) {
        bool bit = gen2_random_below(&sent->random, 2);
        gen2_pie_modulator_put(sent->modulator, bit);
        expect_rise(sent, &at, link->tari_s * (bit ? link->data1_tari : 1));
    }
    assert_near(gen2_pie_modulator_end(sent->modulator), at, 1e-6);
    return at;
}

/* The power between two frequencies, in dB, of samples already transformed. */
static double band_db(const transmission *sent, double low_hz, double high_hz)
{
    double power = 0, bin_hz = sent->link.rate_hz / LENGTH;
    for (long bin = lround(low_hz / bin_hz); bin < lround(high_hz / bin_hz); bin++)
        power += pow(cabsf(sent->samples[(bin + LENGTH) % LENGTH]), 2);
    return 10 * log10(power);
}

static void render_spectrum(transmission *sent)
{
    gen2_pie_modulator_render(sent->modulator, sent->samples, LENGTH);
    for (size_t i = 0; i < LENGTH; i++)
        sent->samples[i] *= (float)pow(sin(M_PI * (double)i / LENGTH), 2);
    fftwf_plan plan =
        fftwf_plan_dft_1d(LENGTH, sent->samples, sent->samples, FFTW_FORWARD, FFTW_ESTIMATE);
    fftwf_execute(plan);
    fftwf_destroy_plan(plan);
}

/* Channel power against the own channel's, the worse of the two sides. */
static double neighbour_db(const transmission *sent, double width_hz, int channel)
{
    double low = (channel - 0.5) * width_hz, high = low + width_hz;
    return fmax(band_db(sent, low, high), band_db(sent, -high, -low)) -
           band_db(sent, -width_hz / 2, width_hz / 2);
}

static void check_mask(gen2_link link, size_t command_bits, double width_hz, const double mask[4])
{
    transmission *sent = power_up(link);
    double gap = 2 * gen2_link_rtcal(&sent->link) * sent->link.rate_hz;
    for (double at = 1000.3; at < LENGTH;)
        at = send(sent, at, command_bits) + gap;
    render_spectrum(sent);
    for (int channel = 1; (channel + 0.5) * width_hz < sent->link.rate_hz / 2; channel++) {
        double level = neighbour_db(sent, width_hz, channel);
        if (level > mask[channel < 4 ? channel - 1 : 3])
            fail_msg("modulation %d, %g Hz: channel %d is at %.1f dB", link.modulation, link.blf_hz,
                     channel, level);
    }
    release(sent);
}

TEST(dense_reader_links_meet_their_mask)
{
    const double mask[] = {-30, -60, -65, -65};
    const double blfs[] = {250e3, 300e3};
    const size_t command_bits[] = {4000, 22};
    for (gen2_modulation modulation = GEN2_SSB_ASK; modulation <= GEN2_PR_ASK; modulation++)
        for (size_t i = 0; i < GEN2_COUNT(blfs); i++)
            for (size_t j = 0; j < GEN2_COUNT(command_bits); j++)
                check_mask((gen2_link){.blf_hz = blfs[i], .modulation = modulation},
                           command_bits[j], 2.5 / 25e-6, mask);
}

TEST(dsb_meets_the_multiple_reader_mask_in_500_khz_channels)
{
    const double mask[] = {-20, -50, -60, -65};
    check_mask((gen2_link){.blf_hz = 40e3, .rate_hz = 5e6}, 4000, 500e3, mask);
    check_mask((gen2_link){.blf_hz = 640e3}, 4000, 500e3, mask);
}

TEST(ssb_has_one_sideband)
{
    transmission *sent = power_up((gen2_link){.blf_hz = 300e3, .modulation = GEN2_SSB_ASK});
    gen2_pie_modulator_begin(sent->modulator, 300, false);
    for (int i = 0; i < 2000; i++)
        gen2_pie_modulator_put(sent->modulator, false);
    render_spectrum(sent);
    double carrier_hz = -50e3;
    for (int khz = -50; khz < 50; khz++)
        if (band_db(sent, khz * 1e3, khz * 1e3 + 2e3) > band_db(sent, carrier_hz, carrier_hz + 2e3))
            carrier_hz = khz * 1e3;
    assert_true(carrier_hz < -20e3);
    assert_true(band_db(sent, carrier_hz + 10e3, carrier_hz + 100e3) >
                band_db(sent, carrier_hz - 100e3, carrier_hz - 10e3) + 20);
    release(sent);
}

/* Where the envelope, followed from inside a pulse, first passes a level. */
static double crossing(const transmission *sent, long from, int direction, double level)
{
    while (cabsf(sent->samples[from]) < level)
        from += direction;
    double above = cabsf(sent->samples[from]), below = cabsf(sent->samples[from - direction]);
    return (double)from - direction * (above - level) / (above - below);
}

static void check_pulse(const transmission *sent, size_t index)
{
    const gen2_link *link = &sent->link;
    double tari = link->tari_s * link->rate_hz;
    double width = index ? link->pw_tari * tari : 12.5e-6 * link->rate_hz;
    long middle = lround(sent->rises[index] - width / 2);
    double low = link->modulation == GEN2_PR_ASK ? 0 : cabsf(sent->samples[middle]);
    assert_near(1 - low, link->depth, 0.01);

    double rise[3], fall[3];
    const double shares[] = {0.1, 0.5, 0.9};
    for (size_t i = 0; i < 3; i++) {
        rise[i] = crossing(sent, middle, 1, low + shares[i] * (1 - low));
        fall[i] = crossing(sent, middle, -1, low + shares[i] * (1 - low));
    }
    assert_near(rise[1], sent->rises[index], 0.005 * tari);
    assert_near(rise[1] - fall[1], width, 0.01 * tari);
    assert_true(rise[2] - rise[0] <= 0.33 * tari);
    assert_true(fall[0] - fall[2] <= 0.33 * tari);

    double top = 0;
    for (long i = middle; i < lround(sent->rises[index] + tari); i++)
        top = fmax(top, cabsf(sent->samples[i]));
    assert_near(top, 1, 0.05 * (1 - low));
    assert_true(top < 1 + 1e-5);
}

static void check_envelope(gen2_link link)
{
    transmission *sent = power_up(link);
    double end = send(sent, 110e-6 * sent->link.rate_hz + 400.37, 16);
    gen2_pie_modulator_render(sent->modulator, sent->samples, (size_t)end + 1000);
    for (size_t i = 0; i < sent->pulses; i++)
        check_pulse(sent, i);
    release(sent);
}

TEST(envelope_is_within_the_limits_on_every_link)
{
    const double blfs[] = {40e3, 95e3, 160e3, 250e3, 300e3, 320e3, 465e3, 600e3, 640e3};
    for (size_t m = 0; m < GEN2_COUNT(MODULATIONS); m++)
        for (size_t i = 0; i < GEN2_COUNT(blfs); i++)
            check_envelope(
                (gen2_link){.blf_hz = blfs[i], .modulation = MODULATIONS[m], .rate_hz = 9.7e6});
}

TEST(envelope_follows_any_legal_width_and_depth)
{
    const double widths[] = {0.265, 0.3, 0.36, 0.4, 0.45, 0.525}, depths[] = {0.8, 1};
    for (size_t m = 0; m < GEN2_COUNT(MODULATIONS); m++)
        for (size_t w = 0; w < GEN2_COUNT(widths); w++)
            for (size_t d = MODULATIONS[m] == GEN2_PR_ASK; d < GEN2_COUNT(depths); d++)
                check_envelope((gen2_link){.blf_hz = 250e3,
                                           .modulation = MODULATIONS[m],
                                           .pw_tari = widths[w],
                                           .depth = depths[d],
                                           .rate_hz = 4.1e6});
}

TEST(power_ramps_are_monotonic_and_wait_for_the_command)
{
    transmission *sent = power_up((gen2_link){0});
    double end = send(sent, 3000, 4);
    double off = gen2_pie_modulator_power(sent->modulator, 3100, false);
    assert_in_range(off - end, 2, 1000);
    gen2_pie_modulator_render(sent->modulator, sent->samples, 8000);
    assert_true(sent->samples[0] == 0 && sent->samples[1000] == 1);
    for (size_t i = 1; i < 1000; i++)
        assert_true(cabsf(sent->samples[i]) >= cabsf(sent->samples[i - 1]));
    for (size_t i = (size_t)(end + gen2_pie_modulator_lead(sent->modulator)) + 2; i < 8000; i++)
        assert_true(cabsf(sent->samples[i]) <= cabsf(sent->samples[i - 1]));
    assert_true(sent->samples[(size_t)off + 1] == 0);
    release(sent);
}

TEST(carrier_is_as_foretold_one_lead_after_a_command)
{
    for (size_t m = 0; m < GEN2_COUNT(MODULATIONS); m++)
        for (size_t bits = 4; bits < 6; bits++) {
            transmission *sent = power_up((gen2_link){.modulation = MODULATIONS[m]});
            double end = send(sent, send(sent, 500.5, 9) + 300, bits);
            gen2_sample foretold = gen2_pie_modulator_carrier(sent->modulator);
            gen2_pie_modulator_render(sent->modulator, sent->samples, 9000);
            size_t steady = (size_t)ceil(end + gen2_pie_modulator_lead(sent->modulator));
            assert_near(cabsf(sent->samples[steady] - foretold), 0, 1e-5);
            if (MODULATIONS[m] == GEN2_PR_ASK)
                assert_true(foretold == (sent->pulses % 2 ? -1 : 1));
            release(sent);
        }
}

/* Renders in small pieces every sample before `until`. */
static void render_until(transmission *sent, size_t *done, double until)
{
    while ((double)*done < until) {
        size_t count = (size_t)fmin(1 + *done % 7, ceil(until - (double)*done));
        gen2_pie_modulator_render(sent->modulator, sent->samples + *done, count);
        *done += count;
    }
}

TEST(bits_put_at_their_deadlines_give_the_same_samples)
{
    for (size_t m = 0; m < GEN2_COUNT(MODULATIONS); m++) {
        gen2_link link = {.blf_hz = 160e3, .modulation = MODULATIONS[m]};
        transmission *whole = power_up(link), *streamed = power_up(link);
        send(whole, 700.25, 18);
        gen2_pie_modulator_render(whole->modulator, whole->samples, 5000);

        size_t done = 0;
        render_until(streamed, &done, 700.25 - gen2_pie_modulator_lead(streamed->modulator));
        gen2_pie_modulator_begin(streamed->modulator, 700.25, true);
        for (int i = 0; i < 18; i++) {
            render_until(streamed, &done, gen2_pie_modulator_deadline(streamed->modulator));
            gen2_pie_modulator_put(streamed->modulator, gen2_random_below(&streamed->random, 2));
        }
        render_until(streamed, &done, 5000);
        for (size_t i = 0; i < 5000; i++)
            assert_true(whole->samples[i] == streamed->samples[i]);
        release(whole);
        release(streamed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dense_reader_links_meet_their_mask),
        cmocka_unit_test(dsb_meets_the_multiple_reader_mask_in_500_khz_channels),
        cmocka_unit_test(ssb_has_one_sideband),
        cmocka_unit_test(envelope_is_within_the_limits_on_every_link),
        cmocka_unit_test(envelope_follows_any_legal_width_and_depth),
        cmocka_unit_test(power_ramps_are_monotonic_and_wait_for_the_command),
        cmocka_unit_test(carrier_is_as_foretold_one_lead_after_a_command),
        cmocka_unit_test(bits_put_at_their_deadlines_give_the_same_samples),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    fftwf_cleanup();
    return failed;
}
