/* The reader against strict simulated tags, over samples. */
#include "blocks/reader/reader.h"
#include "blocks/station.h"
#include "files/scenario/scenario.h"
#include "radio/sim/sim_radio.h"
#include "support/check.h"
#include "util/error.h"
#include <math.h>
#include <string.h>

typedef struct trial {
    const char *link;
    size_t tags, chunk;
    uint64_t seed;
    double latency_us;
    gen2_reader_config config;
    void (*arrange)(gen2_scenario *scenario);
    /* Results. */
    gen2_reader_stats stats;
    uint64_t event_hash, sample_hash;
    char notice[512];
    gen2_frame last_epc;
} trial;

static void hash(uint64_t *state, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        *state = (*state ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3ULL;
}

static bool on_event(void *context, const gen2_event *event)
{
    trial *t = context;
    hash(&t->event_hash, &event->t, sizeof event->t);
    if (event->kind == GEN2_EVENT_NOTICE)
        memcpy(t->notice, event->notice, sizeof t->notice);
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    hash(&t->event_hash, event->frame.bits.bytes, event->frame.bits.length / 8U);
    if (event->frame.type == GEN2_FRAME_EPC && event->frame.crc == GEN2_CRC_OK)
        t->last_epc = event->frame;
    return true;
}

static bool on_samples(void *context, const gen2_sample_block *block)
{
    hash(&((trial *)context)->sample_hash, block->samples, block->count * sizeof *block->samples);
    return true;
}

static void complete_link(trial *t)
{
    assert_int_equal(gen2_link_parse(&t->config.link, t->link, NULL), GEN2_OK);
    assert_int_equal(gen2_link_complete(&t->config.link, NULL), GEN2_OK);
}

static trial run(trial t)
{
    complete_link(&t);
    gen2_scenario *scenario = gen2_scenario_create(t.tags, t.seed, NULL);
    if (t.arrange)
        t.arrange(scenario);
    gen2_radio_config radio_config = {.device = "sim",
                                      .rate_hz = t.config.link.rate_hz,
                                      .latency_s = t.latency_us / 1e6,
                                      .scenario = scenario};
    gen2_radio *radio = gen2_radio_open(&radio_config, NULL);
    gen2_sim_radio_set_chunk(radio, t.chunk);
    gen2_radio_status status;
    gen2_radio_get_status(radio, &status);
    t.config.latency_s = status.latency_s;
    gen2_reader *reader = gen2_reader_create(&t.config, NULL);
    gen2_radio_observer observer = {&t, on_event, t.chunk ? on_samples : NULL, {0}};
    assert_int_equal(gen2_radio_run(radio, gen2_reader_station(reader), &observer, NULL), GEN2_OK);
    gen2_reader_get_stats(reader, &t.stats);
    gen2_reader_destroy(reader);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
    return t;
}

TEST(reads_every_tag_on_every_kind_of_link)
{
    static const char *const LINKS[] = {"fm0-40",  "fm0-100", "fm0-160", "fm0-320", "fm0-465",
                                        "fm0-640", "m2-40",   "m2-256",  "m2-400",  "m2-640",
                                        "m4-80",   "m4-160",  "m4-250",  "m4-300",  "m4-640",
                                        "m8-160",  "m8-250",  "m8-640"};
    for (size_t i = 0; i < GEN2_COUNT(LINKS) * 3; i++) {
        trial t = {.link = LINKS[i / 3], .tags = 4, .seed = i};
        t.config.link = (gen2_link){.modulation = (gen2_modulation)(i % 3), .trext = i % 2};
        t = run(t);
        if (t.stats.unique != 4 || t.stats.late_commands)
            fail_msg("%s, modulation %zu: %d tags, %d late", t.link, i % 3, (int)t.stats.unique,
                     (int)t.stats.late_commands);
    }
}

TEST(rates_need_not_be_whole_samples_a_symbol)
{
    static const double RATES[] = {1.92e6, 100e6 / 42, 3333333, 7.68e6};
    for (size_t i = 0; i < GEN2_COUNT(RATES); i++) {
        trial t = {.link = i % 2 ? "m4-250" : "fm0-173", .tags = 5, .seed = i};
        t.config.link.rate_hz = RATES[i];
        assert_int_equal(run(t).stats.unique, 5);
    }
}

TEST(chunk_sizes_change_nothing)
{
    static const size_t CHUNKS[] = {1, 2, 7, 33};
    trial t = {.link = "m4-160", .tags = 6, .seed = 3, .latency_us = 300, .chunk = 64};
    trial reference = run(t);
    assert_int_equal(reference.stats.unique, 6);
    for (size_t i = 0; i < GEN2_COUNT(CHUNKS); i++) {
        t.chunk = CHUNKS[i];
        trial other = run(t);
        assert_int_equal(other.event_hash, reference.event_hash);
        assert_int_equal(other.sample_hash, reference.sample_hash);
    }
    t.seed++;
    assert_int_not_equal(run(t).event_hash, reference.event_hash);
}

static void make_noisy(gen2_scenario *scenario)
{
    scenario->air.noise_db_hz += 40;
}

TEST(noise_and_bare_carrier_give_no_tag)
{
    for (int noisy = 0; noisy < 2; noisy++) {
        trial t = run((trial){
            .link = "fm0-320", .config.duration_s = 0.3, .arrange = noisy ? make_noisy : NULL});
        assert_int_equal(t.stats.reads, 0);
        assert_true(t.stats.empty_slots > 200);
    }
}

static const struct {
    const char *link;
    double must_reach_us, too_long_us;
} LATENCIES[] = {
    {"fm0-50", 620, 900}, {"m4-160", 450, 580}, {"m8-160", 600, 930}, {"m8-250", 500, 655}};

TEST(pipelining_meets_t2_at_latencies_far_beyond_it)
{
    for (size_t i = 0; i < GEN2_COUNT(LATENCIES); i++) {
        trial t = {.link = LATENCIES[i].link, .tags = 12, .seed = i};
        t.latency_us = LATENCIES[i].must_reach_us;
        trial pipelined = run(t);
        assert_int_equal(pipelined.stats.unique, 12);
        assert_true(pipelined.stats.t2_mean_s <= 20 / pipelined.config.link.blf_hz);
        assert_string_equal(pipelined.notice, "");
        t.config.no_pipelining = true;
        assert_int_equal(run(t).stats.unique, 0);
    }
}

TEST(past_the_limit_it_blames_latency_and_names_a_link_that_works)
{
    for (size_t i = 0; i < GEN2_COUNT(LATENCIES); i++) {
        double latency_us = LATENCIES[i].too_long_us;
        trial t = run((trial){.link = LATENCIES[i].link, .tags = 3, .latency_us = latency_us});
        assert_true(t.stats.late_commands > 0);
        assert_contains(t.notice, "because of latency");
        const char *better = gen2_link_for_latency(latency_us / 1e6);
        assert_non_null(better);
        assert_contains(t.notice, better);
        t = run((trial){.link = better, .tags = 3, .latency_us = latency_us});
        assert_int_equal(t.stats.unique, 3);
    }
    assert_null(gen2_link_for_latency(2e-3));
}

TEST(the_stated_latency_limit_holds)
{
    static const char *const LINKS[] = {"fm0-40",  "m2-40",  "m4-160", "m8-160",
                                        "fm0-640", "m2-320", "m4-250"};
    for (size_t i = 0; i < GEN2_COUNT(LINKS) * 2; i++) {
        trial t = {.link = LINKS[i / 2], .tags = 6, .seed = i, .config.no_pipelining = i % 2};
        complete_link(&t);
        t.latency_us = 1e6 * gen2_latency_limit(&t.config.link, !t.config.no_pipelining);
        if (run(t).stats.unique != 6)
            fail_msg("%s fails at %.0f us", t.link, t.latency_us);
    }
}

static void place_known_tag(gen2_scenario *scenario)
{
    scenario->tags[0].distance_m = 1;
    scenario->tags[0].clock_error = 0.06;
    scenario->tags[0].clock_drift = 0;
    scenario->tags[0].phase_deg = 50;
    scenario->air.leakage_deg = 0;
}

static void place_opposite_tag(gen2_scenario *scenario)
{
    place_known_tag(scenario);
    scenario->tags[0].distance_m = 2;
    scenario->tags[0].phase_deg = -130;
}

TEST(reads_carry_true_measurements)
{
    for (int modulation = GEN2_DSB_ASK; modulation <= GEN2_PR_ASK; modulation++) {
        trial t = {.link = "m4-250", .tags = 1, .seed = modulation, .arrange = place_known_tag};
        t.config.link.modulation = (gen2_modulation)modulation;
        gen2_frame near = run(t).last_epc;
        t.arrange = place_opposite_tag;
        gen2_frame far = run(t).last_epc;
        assert_near(near.blf_hz, 265e3, 500);
        assert_near(near.phase_deg, 50, 3);
        assert_near(far.phase_deg, -130, 3);
        assert_near(near.rssi_db - far.rssi_db, 40 * log10(2), 0.5);
    }
}

/* Channels with one seed give their tags the same random numbers. */
static gen2_channel *twin(const char *epc, double distance_m, double phase_deg, double clock_error)
{
    gen2_placed_tag tag = {
        .distance_m = distance_m, .phase_deg = phase_deg, .clock_error = clock_error};
    gen2_bits bits = bits_from(epc);
    gen2_tag_memory_init(&tag.memory, &bits, 0);
    gen2_channel_config config = {
        .rate_hz = 2e6, .air = gen2_air_default(), .tags = &tag, .tag_count = 1};
    return gen2_channel_create(&config, NULL);
}

TEST(two_tags_with_one_rn16_are_sent_back_into_the_round)
{
    gen2_channel *near = twin("x11112222", 1, 0, -0.02), *far = twin("x33334444", 2, 70, 0.03);
    gen2_reader *reader =
        gen2_reader_create(&(gen2_reader_config){.latency_s = 0.5e-6, .has_q = true}, NULL);
    gen2_station *station = gen2_reader_station(reader);
    gen2_frame_type previous = GEN2_FRAME_UNKNOWN, after_epc = GEN2_FRAME_UNKNOWN;
    while (!station->finished(reader) && after_epc == GEN2_FRAME_UNKNOWN) {
        gen2_sample sent, heard[2];
        station->transmit(reader, &sent, 1);
        gen2_channel_execute(near, &sent, &heard[0], 1);
        gen2_channel_execute(far, &sent, &heard[1], 1);
        station->receive(reader, &(gen2_sample){heard[0] + heard[1]}, 1);
        for (gen2_event event; station->next_event(reader, &event); previous = event.frame.type)
            if (previous == GEN2_FRAME_EPC)
                after_epc = event.frame.type;
    }
    assert_int_equal(after_epc, GEN2_FRAME_NAK);
    gen2_reader_destroy(reader);
    gen2_channel_destroy(near);
    gen2_channel_destroy(far);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_every_tag_on_every_kind_of_link),
        cmocka_unit_test(rates_need_not_be_whole_samples_a_symbol),
        cmocka_unit_test(chunk_sizes_change_nothing),
        cmocka_unit_test(noise_and_bare_carrier_give_no_tag),
        cmocka_unit_test(pipelining_meets_t2_at_latencies_far_beyond_it),
        cmocka_unit_test(past_the_limit_it_blames_latency_and_names_a_link_that_works),
        cmocka_unit_test(the_stated_latency_limit_holds),
        cmocka_unit_test(two_tags_with_one_rn16_are_sent_back_into_the_round),
        cmocka_unit_test(reads_carry_true_measurements),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
