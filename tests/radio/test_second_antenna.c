/* A reply's level and phase on a second channel, from samples whose truth is known. */
#include "support/check.h"

#include "mac/event_queue.h"
#include "phy/transmit/backscatter_modulator.h"
#include "radio/stream/second_antenna.h"
#include "util/error.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>
#include <string.h>

#define RATE_HZ 2e6
#define FREQ_HZ 915e6
#define START_S 1e-3
#define NOISE 1e-6
/* The second's step is half the first's; against its own leakage it lies at -90 degrees. */
static const gen2_sample LEAKAGE[] = {0.3F, 0.1F * I}, STEP[] = {0.004F * I, 0.002F};

enum {
    LENGTH = 20000
};

typedef struct trial {
    gen2_coding coding;
    double blf_hz, drift, offset_hz, reported_offset_hz;
    size_t given; /* samples; 0 is all */
} trial;

static gen2_frame measure(trial t)
{
    static gen2_sample heard[2][LENGTH];
    gen2_event event;
    gen2_event_init_frame(&event, GEN2_FRAME_EPC, START_S);
    gen2_frame *frame = &event.frame;
    assert_true(gen2_bits_from_hex(&frame->bits, "3000E28011700000020A1B2C3D4E5A5A"));
    gen2_backscatter reply = {t.coding, false, START_S, t.blf_hz, t.drift, &frame->bits};
    gen2_random noise = gen2_random_seeded(1, 0);
    for (int channel = 0; channel < 2; channel++) {
        gen2_backscatter_modulator modulator;
        gen2_backscatter_modulator_init(&modulator, &reply, RATE_HZ);
        memset(heard[channel], 0, sizeof heard[channel]);
        gen2_backscatter_modulator_add(&modulator, STEP[channel], 0, heard[channel], LENGTH);
        for (int i = 0; i < LENGTH; i++)
            heard[channel][i] = (heard[channel][i] + LEAKAGE[channel]) *
                                (gen2_sample)cexp(2 * M_PI * I * t.offset_hz * i / RATE_HZ);
        gen2_random_add_noise(&noise, heard[channel], LENGTH, NOISE);
    }
    frame->coding = t.coding;
    frame->blf_hz = t.blf_hz * (1 + t.drift / 2);
    frame->duration_s = gen2_backscatter_end_s(&reply) - START_S;
    frame->freq_hz = FREQ_HZ + t.reported_offset_hz;
    frame->rssi_db = -48;
    frame->phase_deg = 90;

    gen2_second_antenna *antenna = gen2_second_antenna_create(RATE_HZ, NULL);
    gen2_second_antenna_add(
        antenna, &(gen2_sample_block){heard[0], t.given ? t.given : LENGTH, 0, FREQ_HZ}, heard[1]);
    assert_int_equal(gen2_second_antenna_awaits(antenna, &event), t.given > 0);
    gen2_second_antenna_measure(antenna, &event);
    gen2_second_antenna_destroy(antenna);
    return *frame;
}

TEST(drift_an_offset_carrier_and_a_missing_end_change_nothing)
{
    static const trial TRIALS[] = {
        {.coding = GEN2_FM0, .blf_hz = 40e3},
        {.coding = GEN2_FM0, .blf_hz = 40e3, .drift = 0.025},
        {.coding = GEN2_MILLER8, .blf_hz = 250e3, .drift = -0.025},
        {.coding = GEN2_FM0, .blf_hz = 40e3, .offset_hz = 50},
        {.coding = GEN2_MILLER2,
         .blf_hz = 160e3,
         .offset_hz = 300e3,
         .reported_offset_hz = 300.02e3},
        {.coding = GEN2_FM0, .blf_hz = 40e3, .given = 6000},
    };
    for (size_t i = 0; i < GEN2_COUNT(TRIALS); i++) {
        gen2_frame frame = measure(TRIALS[i]);
        assert_near(frame.rssi2_db, -48 - 6.02, 0.3);
        assert_near(frame.phase2_deg, -90, 2);
    }
}

TEST(a_reply_whose_samples_are_gone_is_not_measured)
{
    gen2_frame frame = measure((trial){.coding = GEN2_FM0, .blf_hz = 40e3, .given = 2100});
    assert_true(isnan(frame.rssi2_db) && isnan(frame.phase2_deg));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(drift_an_offset_carrier_and_a_missing_end_change_nothing),
        cmocka_unit_test(a_reply_whose_samples_are_gone_is_not_measured),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
