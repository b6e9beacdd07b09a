/* The tracker on simulated air, against where the scenario puts its tags. */
#include "blocks/reader/track.h"
#include "files/scenario/scenario.h"
#include "mac/reader/masks.h"
#include "radio/sim/sim_radio.h"
#include "support/check.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <string.h>

#define FREQ_HZ 915e6
#define RADIANS_A_METRE (4 * M_PI / 299792458) /* and hertz */
#define EPC "C0DE00010002000300040005"

enum {
    MOST_READINGS = 8000
};

typedef struct reading {
    double t, phase, rssi_db, freq_hz;
} reading;

static struct bench {
    gen2_scenario *scenario;
    gen2_radio_config radio;
    gen2_tracker_config tracker;
    gen2_filters filters;
    size_t chunk;
    /* Of the run. */
    reading readings[MOST_READINGS];
    size_t count, notices;
    uint64_t lit, longest_lit; /* samples of carrier on one channel */
    double lit_hz;
    gen2_tracker_stats stats;
    gen2_channel_stats air;
} bench;

static gen2_placed_tag *add_tag(const char *epc, double distance_m)
{
    assert_int_equal(gen2_scenario_add_tag(bench.scenario, epc, NULL, NULL, NULL), GEN2_OK);
    gen2_placed_tag *tag = &bench.scenario->tags[bench.scenario->tag_count - 1];
    tag->distance_m = distance_m;
    tag->phase_deg = 0;
    return tag;
}

/* The tag to track, among others. */
static gen2_placed_tag *set_up(uint64_t seed, double duration_s)
{
    memset(&bench, 0, sizeof bench);
    bench.scenario = gen2_scenario_create(5, seed, NULL);
    bench.radio = (gen2_radio_config){
        .rate_hz = 2e6, .freq_hz = FREQ_HZ, .latency_s = 700e-6, .scenario = bench.scenario};
    gen2_bits epc = bits_from("x" EPC);
    gen2_filters_add_epc(&bench.filters, &epc, NULL);
    bench.tracker = (gen2_tracker_config){
        .reader = {.freq_hz = FREQ_HZ, .duration_s = duration_s, .filters = bench.filters.items},
        .check_every_s = 1};
    return add_tag(EPC, 1.5);
}

static bool keep_event(void *context, const gen2_event *event)
{
    (void)context;
    const gen2_frame *frame = &event->frame;
    if (event->kind == GEN2_EVENT_NOTICE)
        bench.notices++;
    else if (bench.count < MOST_READINGS)
        bench.readings[bench.count++] =
            (reading){event->t + frame->duration_s / 2, frame->phase_deg * M_PI / 180,
                      frame->rssi_db, frame->freq_hz};
    return true;
}

static bool time_carrier(void *context, const gen2_sample_block *block)
{
    (void)context;
    if (block->freq_hz != bench.lit_hz)
        bench.lit = 0;
    bench.lit_hz = block->freq_hz;
    for (size_t i = 0; i < block->count; i++)
        bench.lit += bench.lit || cabsf(block->samples[i]) > 0.01F;
    if (bench.lit > bench.longest_lit)
        bench.longest_lit = bench.lit;
    return true;
}

static void run(void)
{
    gen2_reader_config *config = &bench.tracker.reader;
    config->link.rate_hz = bench.radio.rate_hz;
    config->latency_s = bench.radio.latency_s;
    config->filter_count = bench.filters.count;
    if (!config->link.coding)
        assert_int_equal(gen2_tracker_fastest_link(&config->link, NULL), GEN2_OK);
    gen2_radio *radio = gen2_radio_open(&bench.radio, NULL);
    gen2_tracker *tracker = gen2_tracker_create(&bench.tracker, NULL);
    gen2_sim_radio_set_chunk(radio, bench.chunk);
    gen2_radio_observer observer = {.on_event = keep_event,
                                    .on_samples = config->region ? time_carrier : NULL};
    assert_int_equal(gen2_radio_run(radio, gen2_tracker_station(tracker), &observer, NULL),
                     GEN2_OK);
    bench.stats = gen2_tracker_get_stats(tracker);
    bench.air = gen2_channel_get_stats(gen2_sim_radio_channel(radio));
    gen2_tracker_destroy(tracker);
    gen2_radio_close(radio);
    gen2_scenario_destroy(bench.scenario);
}

static double phase_error(const reading *each, double distance_m)
{
    return remainder(each->phase + RADIANS_A_METRE * each->freq_hz * distance_m, 2 * M_PI);
}

static double worst_phase_error(double distance_m)
{
    double worst = 0;
    for (size_t i = 0; i < bench.count; i++)
        worst = fmax(worst, fabs(phase_error(&bench.readings[i], distance_m)));
    return worst;
}

static double readings_a_second(void)
{
    return (double)(bench.count - 1) / (bench.readings[bench.count - 1].t - bench.readings[0].t);
}

TEST(every_slot_brings_a_reading_at_any_latency_and_clock)
{
    const double latencies_s[] = {1e-6, 700e-6, 20e-3};
    for (size_t i = 0; i < 2 * GEN2_COUNT(latencies_s); i++) {
        double latency_s = latencies_s[i / 2];
        set_up(i, 0.06 + latency_s)->clock_error = i % 2 ? 0.15 : -0.15;
        bench.radio.latency_s = latency_s;
        bench.radio.rate_hz = i % 3 ? 2e6 : 5e6;
        run();
        assert_true(readings_a_second() > (latency_s < 1e-3 ? 4000 : 3000));
        assert_int_equal(bench.stats.empty + bench.stats.collided + bench.stats.doubtful, 0);
        assert_near(worst_phase_error(1.5), 0, 0.03);
        assert_near(bench.readings[0].rssi_db, -35 + 20 * log10(0.9 / 1.5 / 1.5), 0.7);
        assert_int_equal(bench.stats.checks, latency_s < 1e-3);
        assert_int_equal(bench.air.invalid_commands, 0);
        assert_int_equal(bench.air.violations & ~GEN2_VIOLATES_T2, 0);
        assert_false(bench.stats.several_tags);
    }
}

TEST(other_links_modulations_and_oscillators_give_the_same_phase)
{
    const char *const names[] = {"fm0-40", "m4-250", "m8-160"};
    for (size_t i = 0; i < 2 * GEN2_COUNT(names); i++) {
        set_up(i, 0.12)->clock_wander = 0.5;
        gen2_link *link = &bench.tracker.reader.link;
        if (i % 2)
            gen2_link_parse(link, names[i / 2], NULL);
        link->modulation = (gen2_modulation)(i % 3);
        bench.scenario->air.random_tune_phase = true;
        bench.scenario->air.carrier_offset_hz = 3;
        run();
        assert_true(bench.count > 20);
        assert_int_equal(bench.stats.empty + bench.stats.collided + bench.stats.doubtful, 0);
        assert_near(worst_phase_error(1.5), 0, 0.05);
        assert_int_equal(bench.stats.answered_checks, 1);
    }
}

TEST(a_vibration_of_half_a_radian_is_recovered)
{
    for (int hz = 100; hz <= 600; hz += 125) {
        set_up(hz, 0.15)->motion = (gen2_motion){0, 0.5 / (RADIANS_A_METRE * FREQ_HZ), hz};
        run();
        double along = 0, power = 0;
        for (const reading *each = bench.readings; each < bench.readings + bench.count; each++) {
            double swing = -sin(2 * M_PI * hz * each->t);
            along += phase_error(each, 1.5) * swing;
            power += swing * swing;
        }
        assert_near(along / power, 0.5, 0.01);
        assert_true(bench.stats.checks == 1 && bench.stats.answered_checks == 1);
    }
}

TEST(near_the_noise_readings_are_dropped_and_not_wrong)
{
    uint64_t kept = 0, dropped = 0;
    for (int noise_db = -118; noise_db <= -106; noise_db += 2) {
        set_up(-noise_db, 0.2);
        bench.scenario->air.noise_db_hz = noise_db;
        run();
        assert_near(worst_phase_error(1.5), 0, 0.4);
        assert_false(bench.stats.several_tags);
        kept += bench.count;
        dropped += bench.stats.doubtful;
    }
    assert_true(kept > 1000 && dropped > 300);
}

TEST(a_tag_outside_the_standard_is_still_tracked)
{
    const struct {
        double t1_error, blf_error;
        uint32_t violation;
    } cases[] = {{0.6, 0, GEN2_VIOLATES_T1},
                 {-0.35, 0, GEN2_VIOLATES_T1},
                 {0, 0.22, GEN2_VIOLATES_BLF},
                 {0, -0.22, GEN2_VIOLATES_BLF}};
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_placed_tag *tag = set_up(i, 0.1);
        tag->clock_error = 0;
        tag->t1_error = cases[i].t1_error;
        tag->blf_error = cases[i].blf_error;
        run();
        assert_true(bench.count > 120 && !bench.stats.several_tags);
        assert_near(worst_phase_error(1.5), 0, 0.05);
        assert_int_equal(bench.stats.violations, cases[i].violation);
        assert_int_equal(bench.stats.answered_checks, 1);
    }
}

TEST(other_signals_and_dc_cost_neither_readings_nor_phase)
{
    const double tones_hz[] = {500e3, 50e3, -20e3, 8e3};
    for (size_t i = 0; i < GEN2_COUNT(tones_hz); i++) {
        set_up(i, 0.08);
        gen2_air *air = &bench.scenario->air;
        air->interferers[air->interferer_count++] =
            (gen2_interferer){.offset_hz = tones_hz[i], .level_db = air->leakage_db - 10};
        run();
        assert_true(readings_a_second() > 4000);
        assert_near(worst_phase_error(1.5), 0, 0.03);
    }
    for (uint64_t seed = 0; seed < 4; seed++) {
        set_up(seed, 0.05);
        bench.scenario->air.dc_db = bench.scenario->air.leakage_db - 10;
        bench.scenario->air.carrier_offset_hz = seed % 2 ? 800 : 0;
        run();
        assert_true(readings_a_second() > 4000);
        assert_near(worst_phase_error(1.5), 0, 0.03);
    }
}

TEST(a_twin_is_found_however_much_weaker_and_without_an_ack)
{
    for (int i = 0; i < 6; i++) {
        set_up(i, 0.06)->distance_m = 0.5;
        add_tag(EPC, 0.5 + 0.6 * i);
        bench.radio.latency_s = i % 2 ? 3e-3 : 700e-6;
        run();
        assert_true(bench.stats.several_tags);
        assert_int_equal(bench.notices, 1);
        assert_near(worst_phase_error(0.5), 0, 0.15);
    }
}

TEST(a_tag_is_found_when_it_comes_into_the_field)
{
    gen2_placed_tag *tag = set_up(1, 0.25);
    tag->motion.speed_m_s = -4;
    bench.scenario->air.range_m = 1.1 / 0.9;
    run();
    assert_near(bench.readings[0].t, 0.11, 0.012);
    assert_true(readings_a_second() > 3000 && bench.stats.answered_checks == 1);
    gen2_bits epc = bits_from("x" EPC);
    assert_bits_equal(&bench.stats.epc, &epc);
}

TEST(hops_keep_the_dwell_and_each_reading_its_channel)
{
    set_up(1, 0.9);
    bench.tracker.reader.region = GEN2_REGION_FCC;
    bench.tracker.check_every_s = 0.128;
    bench.scenario->air.random_tune_phase = true;
    run();
    assert_int_equal(bench.stats.hops, 2);
    assert_near((double)bench.longest_lit / 2e6, 0.39, 0.01);
    assert_near(worst_phase_error(1.5), 0, 0.03);
    assert_true(readings_a_second() > 3000 && bench.stats.answered_checks >= 6);
    assert_int_equal(bench.stats.checks, bench.stats.answered_checks);
}

TEST(chunks_change_nothing)
{
    static reading first[MOST_READINGS];
    for (size_t chunk = 0; chunk < 14; chunk += chunk ? 12 : 1) {
        set_up(3, 0.04);
        bench.chunk = chunk;
        run();
        assert_true(bench.count > 50);
        if (!chunk)
            memcpy(first, bench.readings, sizeof first);
        assert_memory_equal(first, bench.readings, sizeof first);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_slot_brings_a_reading_at_any_latency_and_clock),
        cmocka_unit_test(other_links_modulations_and_oscillators_give_the_same_phase),
        cmocka_unit_test(a_vibration_of_half_a_radian_is_recovered),
        cmocka_unit_test(near_the_noise_readings_are_dropped_and_not_wrong),
        cmocka_unit_test(a_tag_outside_the_standard_is_still_tracked),
        cmocka_unit_test(other_signals_and_dc_cost_neither_readings_nor_phase),
        cmocka_unit_test(a_twin_is_found_however_much_weaker_and_without_an_ack),
        cmocka_unit_test(a_tag_is_found_when_it_comes_into_the_field),
        cmocka_unit_test(hops_keep_the_dwell_and_each_reading_its_channel),
        cmocka_unit_test(chunks_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
