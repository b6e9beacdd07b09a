/* The reader's carrier and clock, with nothing on the air but its own leakage. */
#include "blocks/reader/reader.h"
#include "blocks/station.h"
#include "support/check.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>

typedef struct echo {
    gen2_reader *reader;
    gen2_station *station;
    gen2_sample line[256];
    uint64_t time;
} echo;

static gen2_sample step_echo(echo *e, size_t delay)
{
    gen2_sample sent;
    e->station->transmit(e->station->self, &sent, 1);
    e->line[e->time % GEN2_COUNT(e->line)] = sent;
    gen2_sample heard = 0.3F * I * e->line[(e->time++ - delay) % GEN2_COUNT(e->line)];
    e->station->receive(e->station->self, &heard, 1);
    return sent;
}

static echo open_echo(gen2_reader_config config)
{
    config.latency_s = 1 / config.link.rate_hz;
    echo e = {.reader = gen2_reader_create(&config, NULL)};
    assert_non_null(e.reader);
    e.station = gen2_reader_station(e.reader);
    return e;
}

TEST(measures_the_loop_delay_from_its_own_leakage)
{
    for (size_t delay = 0; delay < 200; delay += 37) {
        echo e = open_echo((gen2_reader_config){.link.rate_hz = 2e6});
        while (!e.station->finished(e.station->self))
            step_echo(&e, delay);
        gen2_reader_stats stats;
        gen2_reader_get_stats(e.reader, &stats);
        assert_near(stats.loop_delay_s * 2e6, (double)delay, 0.01);
        gen2_reader_destroy(e.reader);
    }
}

TEST(stays_in_the_unit_circle_and_stops_with_the_carrier_off)
{
    for (unsigned i = 0; i < 30; i++) {
        echo e = open_echo((gen2_reader_config){
            .link = {.rate_hz = 2e6, .modulation = (gen2_modulation)(i % 3)}, .duration_s = 9});
        gen2_sample sent = 0;
        while (!e.station->finished(e.station->self)) {
            if (e.time == 1000 + 457 * i)
                e.station->stop(e.station->self);
            sent = step_echo(&e, 0);
            assert_true(cabsf(sent) <= 1);
        }
        assert_true(sent == 0);
        assert_in_range(e.time, 1000, 1000 + 457 * i + 6000);
        gen2_reader_destroy(e.reader);
    }
}

TEST(fcc_hopping_keeps_to_its_channels_and_dwell)
{
    const double rate = 400e3, duration_s = 20.7;
    echo e = open_echo((gen2_reader_config){
        .link.rate_hz = rate, .region = GEN2_REGION_FCC, .seed = 9, .duration_s = duration_s});
    double first_on[50] = {0}, last_on[50] = {0}, second_on[50] = {0};
    int channel = -1, visits[50] = {0};
    while (!e.station->finished(e.station->self)) {
        bool on = step_echo(&e, 0) != 0;
        double now = (double)e.time / rate, wanted = e.station->wanted_frequency(e.station->self);
        if (wanted > 0) {
            assert_false(on);
            channel = (int)lround((wanted - 902.75e6) / 500e3);
            assert_in_range(channel, 0, 49);
            assert_near(wanted, 902.75e6 + channel * 500e3, 0);
            visits[channel]++;
            e.station->tuned(e.station->self, wanted);
        } else if (on && channel < 0) {
            fail_msg("the carrier came on before any tuning");
        } else if (on) {
            double *start = visits[channel] == 1 ? &first_on[channel] : &second_on[channel];
            *start = *start > 0 ? *start : now;
            last_on[channel] = visits[channel] == 1 ? now : last_on[channel];
        }
    }
    int revisited = 0;
    for (int i = 0; i < 50; i++) {
        assert_near(last_on[i] - first_on[i], 0.385, 0.015);
        assert_true(second_on[i] == 0 || second_on[i] - first_on[i] >= 20 - 1e-9);
        revisited += second_on[i] > 0;
    }
    assert_int_equal(revisited, 2);
    gen2_reader_destroy(e.reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(measures_the_loop_delay_from_its_own_leakage),
        cmocka_unit_test(stays_in_the_unit_circle_and_stops_with_the_carrier_off),
        cmocka_unit_test(fcc_hopping_keeps_to_its_channels_and_dwell),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
