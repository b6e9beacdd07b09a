#include "phy/dsp/offset_estimator.h"
#include "support/check.h"
#include "util/random.h"

#include <complex.h>
#include <math.h>

enum {
    COUNT = 2000,
    TRIALS = 200,
};

static const double RATE_HZ = 2e6;

static void draw(gen2_random *random, double amplitude, double hz, double noise, gen2_sample *out)
{
    double phase = gen2_random_uniform(random, -M_PI, M_PI);
    for (size_t i = 0; i < COUNT; i++)
        out[i] = (gen2_sample)(amplitude * cexp(I * (phase + 2 * M_PI * hz * (double)i / RATE_HZ)));
    gen2_random_add_noise(random, out, COUNT, noise);
}

TEST(one_stretch_gives_any_offset)
{
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_sample samples[COUNT];
    for (int khz = -950; khz < 1000; khz += 73) {
        draw(&random, 1, khz * 1e3, 0.01, samples);
        assert_near(gen2_offset_of(samples, COUNT) * RATE_HZ / (2 * M_PI), khz * 1e3, 20);
    }
}

TEST(pooled_stretches_come_near_the_cramer_rao_bound)
{
    const double noise = 0.1, stretches = 4;
    gen2_random random = gen2_random_seeded(2, 0);
    gen2_sample samples[COUNT];
    double squares = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        double hz = gen2_random_uniform(&random, -40e3, 40e3);
        gen2_offset_estimator estimator = gen2_offset_estimator_begin_plain(RATE_HZ, 5e-6);
        assert_true(isnan(gen2_offset_estimator_hz(&estimator)));
        for (int i = 0; i < stretches; i++) {
            draw(&random, 1, hz, noise, samples);
            gen2_offset_estimator_add(&estimator, samples, COUNT);
            gen2_offset_estimator_end_stretch(&estimator);
        }
        squares += pow((gen2_offset_estimator_hz(&estimator) - hz) * 2 * M_PI / RATE_HZ, 2);
    }
    assert_near(squares / TRIALS / (6 * noise / pow(COUNT, 3) / stretches), 1.15, 0.35);
}

TEST(neither_noise_nor_a_centred_carrier_has_a_sure_turn)
{
    gen2_random random = gen2_random_seeded(3, 0);
    gen2_sample samples[COUNT];
    for (int trial = 0; trial < TRIALS; trial++) {
        gen2_offset_estimator estimator = gen2_offset_estimator_begin(RATE_HZ);
        double hz = trial % 3 == 2 ? 50 : 0;
        draw(&random, trial % 3 != 0, hz, 0.01, samples);
        gen2_offset_estimator_add(&estimator, samples, COUNT);
        gen2_offset_estimator_end_stretch(&estimator);
        assert_near(gen2_offset_estimator_sure_turn(&estimator) * RATE_HZ / (2 * M_PI), hz, hz / 5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_stretch_gives_any_offset),
        cmocka_unit_test(pooled_stretches_come_near_the_cramer_rao_bound),
        cmocka_unit_test(neither_noise_nor_a_centred_carrier_has_a_sure_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
