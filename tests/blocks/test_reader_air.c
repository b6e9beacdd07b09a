/* The whole reader among other signals, and with tags whose timing is poor. */
#include "blocks/reader/receive_tolerance.h"
#include "support/check.h"
#include "support/reader_slot_rig.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    READS = 20
};

static const double LATENCY_US = 40, LIGHT_M_S = 299792458;

static void expect_all_read(slot_rig *rig)
{
    slot_rig_set_ebn0(rig, rig->seed % 2 ? 16 : 35);
    double share = slot_rig_share_read(rig, READS);
    if (share < 0.95 || rig->stats.reads < READS / 2)
        fail_msg("seed %d: %.2f of the replies, %d reads", (int)rig->seed, share,
                 (int)rig->stats.reads);
}

TEST(a_neighbouring_channel_is_filtered_out_and_reported)
{
    const char *links[] = {"fm0-40", "fm0-160", "m4-250"};
    for (size_t i = 0; i < 2 * GEN2_COUNT(links); i++) {
        bool is_reader = i < GEN2_COUNT(links), above = i != 1 && i != 4;
        slot_rig rig = slot_rig_begin(links[i % GEN2_COUNT(links)], LATENCY_US, i);
        slot_rig_add_signal(&rig, is_reader, above ? 500e3 : -600e3, is_reader ? -20 : -10);
        expect_all_read(&rig);
        assert_int_equal(rig.notices, 1);
        assert_contains(rig.notice, above ? "500 kHz above" : "600 kHz below");
        assert_contains(rig.notice, "adds 18 µs");
        assert_int_equal(rig.violations, 0); /* its delay is not taken for the tag's */
    }
}

TEST(tones_within_the_replys_band_are_cancelled_with_no_delay)
{
    const struct {
        const char *link;
        double offset_hz, level_db;
    } cases[] = {{"fm0-40", 3e3, -30},   {"fm0-40", -7.3e3, -30}, {"fm0-40", 15e3, -30},
                 {"fm0-40", -41e3, -15}, {"m4-250", 200e3, -10},  {"fm0-640", 600e3, -10}};
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        slot_rig rig = slot_rig_begin(cases[i].link, LATENCY_US, i);
        slot_rig_add_signal(&rig, false, cases[i].offset_hz, cases[i].level_db);
        expect_all_read(&rig);
        assert_int_equal(rig.notices, 0);
    }
}

TEST(a_reader_within_the_replys_band_makes_no_collisions)
{
    const char *links[] = {"m2-320", "fm0-640"};
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_rig rig = slot_rig_begin(links[i], 10, 2 * i);
        slot_rig_add_signal(&rig, true, 500e3, -20);
        expect_all_read(&rig);
        assert_in_range(rig.stats.collided_slots, 0, 1);
    }
}

/* A carrier 600 kHz away that reverses a few times in every 8 ms. */
static void add_sparing_reader(const slot_rig *rig, gen2_sample *heard, size_t count,
                               uint64_t first)
{
    for (size_t i = 0; i < count; i++) {
        double t = (double)(first + i) / rig->config.link.rate_hz;
        double sending_s = fmax(0, fmod(t, 8e-3) - 7e-3);
        heard[i] +=
            (gen2_sample)(0.03 * cos(2 * M_PI * 20e3 * sending_s) * cexp(2 * I * M_PI * 600e3 * t));
    }
}

TEST(a_reader_that_every_survey_finds_idle_is_still_filtered_out)
{
    slot_rig rig = slot_rig_begin("fm0-640", 10, 1);
    slot_rig_set_ebn0(&rig, 25);
    rig.disturb = add_sparing_reader;
    assert_true(slot_rig_share_read(&rig, 10 * READS) > 0.95);
    assert_contains(rig.notice, "600 kHz above");
}

TEST(several_signals_and_dc_beside_an_offset_carrier_go_together)
{
    slot_rig rig = slot_rig_begin("auto", 700, 1);
    rig.air.carrier_offset_hz = 6e3;
    rig.air.dc_db = SLOT_RIG_LEAKAGE_DB - 25;
    slot_rig_add_signal(&rig, false, 11e3, -30);
    slot_rig_add_signal(&rig, false, -500e3, -15);
    slot_rig_add_signal(&rig, true, 600e3, -20);
    expect_all_read(&rig);
    assert_int_equal(rig.stats.late_commands, 0);
}

/* After a fifth of the run, one tone; in the second half, another. */
static void add_passing_tones(const slot_rig *rig, gen2_sample *heard, size_t count, uint64_t first)
{
    for (size_t i = 0; i < count; i++) {
        double t = (double)(first + i) / rig->config.link.rate_hz;
        double share = t / rig->config.duration_s;
        if (share > 0.2)
            heard[i] += (gen2_sample)(share < 0.5 ? 0.1 * cexp(2 * I * M_PI * 500e3 * t)
                                                  : 0.01 * cexp(2 * I * M_PI * 12e3 * t));
    }
}

TEST(signals_that_come_and_go_in_the_run_are_followed)
{
    for (uint64_t i = 0; i < 2; i++) {
        slot_rig clean = slot_rig_begin(i ? "auto" : "fm0-40", i ? 700 : LATENCY_US, i);
        slot_rig_set_ebn0(&clean, 25);
        slot_rig rig = clean;
        rig.disturb = add_passing_tones;
        slot_rig_share_read(&clean, 2 * READS);
        slot_rig_share_read(&rig, 2 * READS);
        assert_in_range(rig.stats.reads, clean.stats.reads * 85 / 100, clean.stats.reads + 4);
    }
}

TEST(chunk_sizes_change_nothing_under_interference)
{
    const size_t chunks[] = {80, 1, 7};
    double first_t2_s = NAN;
    for (size_t i = 0; i < GEN2_COUNT(chunks); i++) {
        slot_rig rig = slot_rig_begin("m4-160", LATENCY_US, 1);
        slot_rig_add_signal(&rig, false, 500e3, -20);
        slot_rig_add_signal(&rig, false, 9e3, -30);
        rig.chunk = chunks[i];
        slot_rig_run(&rig);
        first_t2_s = i ? first_t2_s : rig.stats.t2_mean_s;
        assert_true(rig.stats.unique == 1 && rig.stats.t2_mean_s == first_t2_s);
    }
}

TEST(tags_outside_the_standard_are_read_and_reported)
{
    const struct {
        double t1_error, blf_error;
        uint32_t violation;
        const char *lead;
        double value;
    } cases[] = {
        {0.4, 0, GEN2_VIOLATES_T1, "T1 is ", 350},    {-0.2, 0, GEN2_VIOLATES_T1, "T1 is ", 200},
        {0.9, 0, GEN2_VIOLATES_T1, "T1 is ", 475},    {0, 0.15, GEN2_VIOLATES_BLF, "BLF is ", 46},
        {0, -0.15, GEN2_VIOLATES_BLF, "BLF is ", 34},
    };
    for (size_t i = 0; i < 2 * GEN2_COUNT(cases); i++) {
        slot_rig rig = slot_rig_begin("fm0-40", i % 2 ? 700 : LATENCY_US, i);
        rig.tag_count = i % 4 < 2 ? 1 : 8;
        if (rig.tag_count == 1)
            slot_rig_set_ebn0(&rig, 17);
        rig.farthest_m = rig.tag_count > 1 ? 2 : 0;
        rig.tag.clock_error = 0;
        rig.tag.t1_error = cases[i / 2].t1_error;
        rig.tag.blf_error = cases[i / 2].blf_error;
        slot_rig_run(&rig);
        assert_int_equal(rig.stats.unique, rig.tag_count);
        assert_true(rig.stats.air_s < 0.3);
        assert_int_equal(rig.violations, cases[i / 2].violation);
        assert_int_equal(rig.notices, 1);
        const char *figure = strstr(rig.notice, cases[i / 2].lead);
        assert_non_null(figure);
        assert_near(strtod(figure + strlen(cases[i / 2].lead), NULL), cases[i / 2].value, 1.5);
        assert_contains(rig.notice, cases[i / 2].t1_error ? "238 to 262" : "37 to 43");
    }
}

TEST(a_link_with_no_room_for_them_says_so)
{
    slot_rig rig = slot_rig_begin("auto", 700, 1);
    rig.tag.clock_error = 0.15;
    slot_rig_run(&rig);
    assert_int_equal(rig.stats.unique, 0);
    assert_contains(rig.notice, "try a lower BLF");
}

TEST(legal_tags_at_their_limits_are_not_reported)
{
    const char *links[] = {"fm0-40", "m4-250", "fm0-500", "m8-640"};
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_rig rig = slot_rig_begin(links[i], 10, i);
        rig.tag_count = 15;
        rig.farthest_m = 2;
        rig.tag.clock_wander = 0.5;
        rig.tag.clock_drift = i % 2 ? 0.025 : -0.025;
        slot_rig_run(&rig);
        assert_int_equal(rig.stats.unique, rig.tag_count);
        assert_int_equal(rig.violations | rig.notices, 0);
    }
}

/* A wide search is less sensitive, and would make their failures feed on themselves. */
TEST(faint_legal_tags_do_not_widen_the_search)
{
    gen2_link link = {0};
    assert_int_equal(gen2_link_complete(&link, NULL), GEN2_OK);
    for (int faint = 0; faint < 2; faint++) {
        gen2_tolerance tolerance = gen2_tolerance_begin(&link);
        for (int slot = 0; slot < 10; slot++) {
            gen2_tolerance_note_query(&tolerance);
            gen2_tolerance_note_failure(&tolerance, faint);
            gen2_tolerance_note_empty_slot(&tolerance);
        }
        assert_int_equal(gen2_tolerance_wide(&tolerance), !faint);
    }
}

TEST(a_clock_that_moves_between_replies_fails_no_write)
{
    const gen2_access write = {
        .operation = GEN2_WRITE, .bank = GEN2_BANK_USER, .data = bits_from("x1234ABCD")};
    const char *links[] = {"m4-250", "fm0-500", "m2-160"};
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_rig steady = slot_rig_begin(links[i], 10, i);
        steady.access = &write;
        slot_rig rig = steady;
        rig.tag.clock_wander = 0.5;
        slot_rig_run(&steady);
        slot_rig_run(&rig);
        assert_true(rig.stats.succeeded == 1 && rig.stats.failed == 0);
        assert_int_equal(rig.sent.replies, steady.sent.replies); /* nothing was tried twice */
    }
}

static void check_phase(const slot_rig *rig, const gen2_frame *epc)
{
    double freq_hz = isnan(epc->freq_hz) ? 0 : epc->freq_hz;
    double path_deg = rig->tag.phase_deg - 720 * rig->tag.distance_m * freq_hz / LIGHT_M_S;
    assert_near(remainder(epc->phase_deg - path_deg, 360), 0, 2);
}

TEST(phase_is_the_paths_whatever_the_oscillators_do)
{
    const double offsets_hz[] = {1, -300, 20e3};
    for (size_t i = 0; i < 3; i++) {
        slot_rig rig = slot_rig_begin(i % 2 ? "m4-250" : "fm0-40", 200, i);
        rig.config.link.modulation = (gen2_modulation)i;
        rig.config.region = GEN2_REGION_FCC;
        rig.config.duration_s = 0.45; /* past a hop */
        rig.air.random_tune_phase = true;
        rig.air.carrier_offset_hz = offsets_hz[i];
        rig.air.dc_db = SLOT_RIG_LEAKAGE_DB - 15;
        rig.tag.phase_deg = 50;
        rig.on_read = check_phase;
        slot_rig_run(&rig);
        assert_true(rig.stats.hops > 0 && rig.stats.reads > 10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_neighbouring_channel_is_filtered_out_and_reported),
        cmocka_unit_test(tones_within_the_replys_band_are_cancelled_with_no_delay),
        cmocka_unit_test(a_reader_within_the_replys_band_makes_no_collisions),
        cmocka_unit_test(a_reader_that_every_survey_finds_idle_is_still_filtered_out),
        cmocka_unit_test(several_signals_and_dc_beside_an_offset_carrier_go_together),
        cmocka_unit_test(signals_that_come_and_go_in_the_run_are_followed),
        cmocka_unit_test(chunk_sizes_change_nothing_under_interference),
        cmocka_unit_test(tags_outside_the_standard_are_read_and_reported),
        cmocka_unit_test(a_link_with_no_room_for_them_says_so),
        cmocka_unit_test(legal_tags_at_their_limits_are_not_reported),
        cmocka_unit_test(faint_legal_tags_do_not_widen_the_search),
        cmocka_unit_test(a_clock_that_moves_between_replies_fails_no_write),
        cmocka_unit_test(phase_is_the_paths_whatever_the_oscillators_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
