#include "support/check.h"

#include "blocks/reader/hopping.h"
#include "util/error.h"
#include "util/random.h"
#include <gen2/station.h>
#include <math.h>

TEST(each_plan_uses_each_of_its_channels_once)
{
    static const struct {
        gen2_region region;
        unsigned count;
        double lowest_mhz, highest_mhz;
    } PLANS[] = {
        {GEN2_REGION_FCC, 50, 902.75, 927.25},     {GEN2_REGION_ETSI, 4, 865.7, 867.5},
        {GEN2_REGION_ETSI_UPPER, 3, 916.3, 918.7}, {GEN2_REGION_CHINA, 16, 920.625, 924.375},
        {GEN2_REGION_JAPAN, 4, 916.8, 920.4},      {GEN2_REGION_KOREA, 6, 917.3, 920.3},
        {GEN2_REGION_BRAZIL, 33, 902.75, 927.25},  {GEN2_REGION_AUSTRALIA, 10, 920.75, 925.25},
        {GEN2_REGION_INDIA, 3, 865.7, 866.9},
    };
    for (size_t i = 0; i < GEN2_COUNT(PLANS); i++) {
        gen2_hopping plan =
            gen2_hopping_plan(&(gen2_reader_config){.region = PLANS[i].region, .seed = i});
        assert_int_equal(plan.count, PLANS[i].count);
        double lowest = INFINITY, highest = 0;
        for (unsigned a = 0; a < plan.count; a++) {
            double mhz = plan.channels_hz[a] / 1e6;
            lowest = fmin(lowest, mhz);
            highest = fmax(highest, mhz);
            assert_false(PLANS[i].region == GEN2_REGION_BRAZIL && mhz > 907 && mhz < 915.5);
            for (unsigned b = 0; b < a; b++)
                assert_true(plan.channels_hz[a] != plan.channels_hz[b]);
        }
        assert_float_equal(lowest, PLANS[i].lowest_mhz, 1e-4);
        assert_float_equal(highest, PLANS[i].highest_mhz, 1e-4);
    }
}

/* Readers that each stop after a while, as the jobs of one host do. */
TEST(readers_in_a_row_keep_to_one_dwell)
{
    enum {
        CHUNK = 50
    };
    const double rate_hz = 500e3, channels_hz[] = {902e6, 903e6, 904e6};
    gen2_random random = gen2_random_seeded(1, 0);
    double position = 0, freq_hz = channels_hz[0], now_s = 0, on_s = 0, arrived_s = 0;
    unsigned hops = 0;
    while (now_s < 4) {
        gen2_reader_config config = {.link.rate_hz = rate_hz,
                                     .latency_s = CHUNK / rate_hz,
                                     .freq_hz = freq_hz,
                                     .region = GEN2_REGION_OWN,
                                     .channels_hz = channels_hz,
                                     .channel_count = 3,
                                     .duration_s = gen2_random_uniform(&random, 0.01, 0.3),
                                     .hop_position = position};
        gen2_reader *reader = gen2_reader_create(&config, NULL);
        assert_non_null(reader);
        for (gen2_station *station = gen2_reader_station(reader);
             !gen2_station_finished(station);) {
            double wanted_hz = gen2_station_wanted_frequency(station);
            if (wanted_hz > 0) {
                assert_true(wanted_hz == channels_hz[++hops % 3]);
                gen2_station_tuned(station, freq_hz = wanted_hz);
                on_s = 0;
            }
            gen2_sample samples[CHUNK];
            gen2_station_transmit(station, samples, CHUNK);
            gen2_station_receive(station, samples, CHUNK);
            now_s += CHUNK / rate_hz;
            if (samples[0] == 0)
                continue;
            if (on_s == 0) {
                assert_true(!hops || now_s - arrived_s > 0.399);
                arrived_s = now_s;
            }
            on_s += CHUNK / rate_hz;
            assert_true(on_s <= 0.4);
        }
        gen2_reader_stats stats;
        gen2_reader_get_stats(reader, &stats);
        position = stats.hop_position;
        gen2_reader_destroy(reader);
    }
    assert_in_range(hops, 8, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_plan_uses_each_of_its_channels_once),
        cmocka_unit_test(readers_in_a_row_keep_to_one_dwell),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
