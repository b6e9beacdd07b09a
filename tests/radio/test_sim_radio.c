/* The simulated radio's side of the contract with a station. */
#include "blocks/station.h"
#include "files/scenario/scenario.h"
#include "radio/driver.h"
#include "radio/sim/sim_radio.h"
#include "support/check.h"
#include "util/error.h"
#include <complex.h>
#include <gen2/reader.h>
#include <math.h>

#define RATE_HZ 2e6
#define NEW_FREQ_HZ 915e6

/* Sends a pattern that tells each sample's number, and checks that it comes back. */
typedef struct probe {
    gen2_station station;
    uint64_t heard, sent, length, retune_at, events, settles;
    uint64_t least_lead, most_lead; /* of transmit over a packet's start */
    size_t longest_call;
    unsigned stops;
    double freq_hz;
} probe;

static float pattern(uint64_t index)
{
    return (float)(index % 251) / 251;
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    probe *p = self;
    uint64_t lead = p->sent - p->heard;
    p->least_lead = lead < p->least_lead ? lead : p->least_lead;
    p->most_lead = lead > p->most_lead ? lead : p->most_lead;
    p->longest_call = count > p->longest_call ? count : p->longest_call;
    for (size_t i = 0; i < count; i++)
        assert_near(cabsf(samples[i]) * sqrt(10), pattern(p->heard++), 2e-3);
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    probe *p = self;
    for (size_t i = 0; i < count; i++)
        samples[i] = pattern(p->sent++);
}

/* One for each sample heard. */
static bool next_event(void *self, gen2_event *event)
{
    probe *p = self;
    if (p->events == p->heard)
        return false;
    *event = (gen2_event){.kind = GEN2_EVENT_NOTICE, .t = (double)p->events++};
    return true;
}

static void stop(void *self)
{
    probe *p = self;
    p->stops++;
    p->length = p->heard + 1000;
}

static bool finished(void *self)
{
    const probe *p = self;
    return p->heard >= p->length;
}

static double wanted_frequency(void *self)
{
    const probe *p = self;
    return p->retune_at && p->sent >= p->retune_at && p->freq_hz == 0 ? NEW_FREQ_HZ : 0;
}

static void tuned(void *self, double freq_hz)
{
    probe *p = self;
    p->freq_hz = freq_hz;
    p->retune_at = p->sent;
}

static void settle(void *self)
{
    ((probe *)self)->settles++;
}

static gen2_station *start_probe(probe *p, uint64_t length)
{
    *p = (probe){.length = length, .least_lead = UINT64_MAX};
    p->station = (gen2_station){p,        receive, transmit,         NULL,  next_event, stop,
                                finished, NULL,    wanted_frequency, tuned, settle};
    return &p->station;
}

typedef struct tally {
    uint64_t events, samples, blocks, first_retuned, hash;
    uint64_t decline_after; /* samples */
} tally;

static void mix_in(tally *seen, const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        seen->hash = (seen->hash ^ ((const uint8_t *)data)[i]) * 0x100000001B3;
}

static bool count_event(void *context, const gen2_event *event)
{
    tally *seen = context;
    seen->events++;
    mix_in(seen, &event->t, sizeof event->t);
    return true;
}

static bool count_samples(void *context, const gen2_sample_block *block)
{
    tally *seen = context;
    assert_int_equal(block->first, seen->samples);
    if (block->freq_hz == NEW_FREQ_HZ && !seen->first_retuned)
        seen->first_retuned = block->first;
    seen->samples += block->count;
    seen->blocks++;
    mix_in(seen, block->samples, block->count * sizeof *block->samples);
    return !seen->decline_after || seen->samples < seen->decline_after;
}

static tally run(gen2_radio *radio, gen2_station *station, uint64_t decline_after)
{
    tally seen = {.decline_after = decline_after};
    gen2_radio_observer observer = {&seen, count_event, count_samples, {0}};
    assert_int_equal(gen2_radio_run(radio, station, &observer, NULL), GEN2_OK);
    return seen;
}

static gen2_radio *open_sim(gen2_scenario *scenario, double latency_s, double jitter_s)
{
    gen2_radio_config config = {.device = "sim",
                                .rate_hz = RATE_HZ,
                                .scenario = scenario,
                                .latency_s = latency_s,
                                .jitter_s = jitter_s};
    gen2_radio *radio = gen2_radio_open(&config, NULL);
    assert_non_null(radio);
    return radio;
}

TEST(transmit_runs_the_latency_ahead_and_further_by_the_jitter)
{
    static const struct {
        double latency_us, jitter_us;
        uint64_t least, most;
    } cases[] = {{0, 0, 2, 2}, {0.01, 0, 1, 1}, {400.1, 0, 800, 800}, {400, 20, 800, 840}};
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        probe p;
        gen2_radio_status status;
        gen2_radio *radio = open_sim(NULL, cases[i].latency_us / 1e6, cases[i].jitter_us / 1e6);
        tally seen = run(radio, start_probe(&p, 70000), 0);
        gen2_radio_get_status(radio, &status);
        assert_near(status.latency_s * RATE_HZ, (double)cases[i].least, 1e-9);
        assert_int_equal(p.least_lead, cases[i].least);
        assert_int_equal(p.most_lead, cases[i].most);
        assert_int_equal(seen.events, p.heard);
        assert_int_equal(seen.samples, p.sent);
        assert_int_equal(status.samples, p.sent);
        assert_in_range(seen.blocks, 1, 6);
        assert_true(p.settles > 500);
        gen2_radio_close(radio);
    }
}

TEST(a_block_ends_where_the_frequency_changes)
{
    probe p;
    gen2_radio *radio = open_sim(NULL, 100e-6, 0);
    gen2_radio_status status;
    gen2_station *station = start_probe(&p, 9000);
    p.retune_at = 5000;
    gen2_sim_radio_set_chunk(radio, 5);
    tally seen = run(radio, station, 0);
    gen2_radio_get_status(radio, &status);
    assert_in_range(p.retune_at, 5000, 5128);
    assert_int_equal(seen.first_retuned, p.retune_at);
    assert_true(p.freq_hz == NEW_FREQ_HZ && status.freq_hz == NEW_FREQ_HZ);
    assert_int_equal(p.longest_call, 5);
    gen2_radio_close(radio);
}

TEST(an_observer_ends_one_run_and_a_stop_ends_all)
{
    probe p;
    gen2_radio *radio = open_sim(NULL, 0, 0);
    run(radio, start_probe(&p, UINT64_MAX), 1);
    assert_int_equal(p.stops, 1);
    assert_int_equal(p.events, p.heard);
    assert_true(run(radio, NULL, 100000).samples >= 100000);
    run(radio, start_probe(&p, 5000), 0);
    assert_int_equal(p.stops, 0);
    gen2_radio_stop(radio);
    assert_in_range(run(radio, start_probe(&p, UINT64_MAX), 0).samples, 1000, 1200);
    assert_int_equal(run(radio, NULL, 0).samples, 0);
    gen2_radio_close(radio);
}

static tally take_inventory(gen2_radio *radio, gen2_reader_config config, uint64_t expected)
{
    gen2_radio_status status;
    gen2_reader_stats stats;
    gen2_radio_get_status(radio, &status);
    gen2_link_parse(&config.link, "m4-160", NULL);
    config.link.rate_hz = status.rate_hz;
    config.latency_s = status.latency_s;
    gen2_reader *reader = gen2_reader_create(&config, NULL);
    assert_non_null(reader);
    tally seen = run(radio, gen2_reader_station(reader), 0);
    gen2_reader_get_stats(reader, &stats);
    gen2_reader_destroy(reader);
    assert_int_equal(stats.unique, expected);
    return seen;
}

TEST(chunking_changes_no_event_and_no_byte)
{
    const size_t chunks[] = {0, 1, 7};
    uint64_t hashes[GEN2_COUNT(chunks)];
    for (size_t i = 0; i < GEN2_COUNT(chunks); i++) {
        gen2_scenario *scenario = gen2_scenario_create(3, 5, NULL);
        gen2_radio *radio = open_sim(scenario, 100e-6, 30e-6);
        gen2_sim_radio_set_chunk(radio, chunks[i]);
        hashes[i] = take_inventory(radio, (gen2_reader_config){0}, 3).hash;
        assert_int_equal(hashes[i], hashes[0]);
        gen2_radio_close(radio);
        gen2_scenario_destroy(scenario);
    }
}

TEST(between_runs_tags_lose_s0_and_keep_s2_for_2_s)
{
    gen2_scenario *scenario = gen2_scenario_create(2, 1, NULL);
    scenario->air.fading_db = 1;
    scenario->tags[0].motion.speed_m_s = 0.1;
    gen2_radio *radio = open_sim(scenario, 0, 0);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true}, 2);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true}, 2);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true, .session = 2}, 2);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true, .session = 2}, 0);
    gen2_sim_radio_rest(radio, 1.9 * RATE_HZ);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true, .session = 2}, 0);
    gen2_sim_radio_rest(radio, 2.1 * RATE_HZ);
    take_inventory(radio, (gen2_reader_config){.keep_flags = true, .session = 2}, 2);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
}

static bool keep_rssi(void *rssi_db, const gen2_event *event)
{
    if (event->kind == GEN2_EVENT_FRAME && event->frame.type == GEN2_FRAME_EPC)
        *(double *)rssi_db = event->frame.rssi_db;
    return true;
}

TEST(both_gains_move_a_tags_level_and_the_transmit_gain_its_power)
{
    /* The reader's amplitude of 0.9 powers a tag at 1 m from -17.1 dB on. */
    const struct {
        double tx_db, rx_db, change_db;
    } cases[] = {{-6, 0, -6}, {0, 0, 0}, {-17, 5, -12}, {-17.3, 20, NAN}};
    gen2_scenario *scenario = gen2_scenario_create(1, 1, NULL);
    scenario->tags[0].distance_m = 1;
    gen2_radio *radio = gen2_radio_open(
        &(gen2_radio_config){.rate_hz = RATE_HZ, .tx_gain_db = -6, .scenario = scenario}, NULL);
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_radio_settings settings = gen2_radio_get_settings(radio);
        settings.tx_gain_db = cases[i].tx_db;
        settings.rx_gain_db = cases[i].rx_db;
        if (i)
            assert_int_equal(gen2_radio_adjust(radio, settings, NULL), GEN2_OK);
        gen2_reader *reader = gen2_reader_create(&(gen2_reader_config){.latency_s = 1e-6}, NULL);
        double rssi_db = NAN;
        gen2_radio_run(radio, gen2_reader_station(reader),
                       &(gen2_radio_observer){.context = &rssi_db, .on_event = keep_rssi}, NULL);
        if (isnan(cases[i].change_db))
            assert_true(isnan(rssi_db));
        else
            assert_near(rssi_db, -35 + 20 * log10(0.9) + cases[i].change_db, 0.2);
        gen2_reader_destroy(reader);
    }
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
}

TEST(bad_settings_are_refused_by_name)
{
    static const struct {
        gen2_radio_config config;
        const char *cause;
    } cases[] = {
        {{.device = "simm", .rate_hz = 2e6}, "unknown radio 'simm'"},
        {{.device = "uhdtype=virt", .rate_hz = 2e6}, "unknown radio"},
        {{.device = "sim"}, "sample rate"},
        {{.device = "sim", .rate_hz = NAN}, "sample rate"},
        {{.device = "sim", .rate_hz = 2e6, .freq_hz = -1}, "frequency"},
        {{.device = "sim", .rate_hz = 2e6, .latency_s = 1}, "latency must be 0 to 100000 us"},
        {{.device = "sim", .rate_hz = 2e6, .jitter_s = -1e-6}, "jitter"},
        {{.device = "sim", .rate_hz = 2e6, .extra_t1_s = INFINITY}, "extra T1"},
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_error error;
        assert_null(gen2_radio_open(&cases[i].config, &error));
        assert_int_equal(error.status, GEN2_ERR_INPUT);
        assert_contains(error.message, cases[i].cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(transmit_runs_the_latency_ahead_and_further_by_the_jitter),
        cmocka_unit_test(a_block_ends_where_the_frequency_changes),
        cmocka_unit_test(an_observer_ends_one_run_and_a_stop_ends_all),
        cmocka_unit_test(chunking_changes_no_event_and_no_byte),
        cmocka_unit_test(between_runs_tags_lose_s0_and_keep_s2_for_2_s),
        cmocka_unit_test(both_gains_move_a_tags_level_and_the_transmit_gain_its_power),
        cmocka_unit_test(bad_settings_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
