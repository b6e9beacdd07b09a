/* Blind starts, and the choice of a link for a latency. */
#include "support/check.h"
#include "support/reader_slot_rig.h"
#include "util/error.h"

#include <math.h>

static slot_rig crowd(const char *link, double latency_us, size_t tags, uint64_t seed)
{
    slot_rig rig = slot_rig_begin(link, latency_us, seed);
    rig.air = gen2_air_default();
    rig.tag_count = tags;
    rig.tag.distance_m = 0.5;
    rig.farthest_m = 2;
    return rig;
}

TEST(the_chosen_link_reads_190_tags_a_second_at_700_us)
{
    slot_rig rig = crowd("auto", 700, 300, 1);
    slot_rig_run(&rig);
    assert_int_equal(rig.stats.unique, 300);
    assert_true(300 / rig.stats.air_s >= 190);
    assert_int_equal(rig.stats.late_commands | rig.notices | rig.sent.mistimed_commands, 0);
}

TEST(blind_starts_meet_t2_with_the_fastest_and_slowest_tags_at_the_stated_limit)
{
    const struct {
        const char *link;
        double tolerance;
    } cases[] = {{"fm0-40", 0.04}, {"fm0-56", 0.04}, {"fm0-120", 0.07}, {"m2-100", 0.05}};
    for (size_t i = 0; i < 2 * GEN2_COUNT(cases); i++) {
        slot_rig rig = slot_rig_begin(cases[i / 2].link, 1, i);
        gen2_link *link = &rig.config.link;
        link->modulation = (gen2_modulation)(i % 3);
        assert_int_equal(gen2_link_complete(link, NULL), GEN2_OK);
        rig.config.latency_s = gen2_latency_limit(link, true) - 1e-6;
        assert_true(rig.config.latency_s > gen2_latency_limit_sighted(link));
        rig.tag.clock_error = (i % 2 ? 1 : -1) * cases[i / 2].tolerance;
        assert_near(slot_rig_share_read(&rig, 8), 1, 0);
        assert_true(rig.stats.reads >= 4 && rig.stats.late_commands == 0);
        assert_true(rig.stats.t2_max_s <= 20 / link->blf_hz);
    }
}

TEST(a_blind_start_acknowledges_no_collision_when_recovery_is_off)
{
    slot_rig rig = crowd("auto", 700, 30, 2);
    rig.config.no_collision_recovery = true;
    slot_rig_run(&rig);
    assert_int_equal(rig.stats.unique, 30);
    assert_true(rig.stats.recovered_slots * 3 < rig.stats.collided_slots);
}

TEST(past_the_limit_slow_tags_are_read_or_latency_is_blamed)
{
    int blamed = 0;
    for (int khz = 60; khz <= 70; khz++) {
        slot_rig rig = crowd("fm0-60", 700, 5, (uint64_t)khz);
        rig.config.link.blf_hz = khz * 1e3;
        rig.tag.clock_error = -0.04;
        rig.config.duration_s = 0.1;
        slot_rig_run(&rig);
        if (rig.stats.unique < 5)
            assert_contains(rig.notice, "because of latency");
        blamed += rig.stats.unique < 5;
    }
    assert_in_range(blamed, 4, 9);
}

TEST(the_choice_has_margin_and_slows_as_latency_grows)
{
    double last_bits_a_second = INFINITY;
    for (int us = 150; us <= 900; us += 150) {
        slot_rig rig = crowd("auto", us, 6, (uint64_t)us);
        const gen2_link *link = &rig.config.link;
        assert_true(gen2_link_works_at(link, (us + 15) / 1e6, true));
        assert_false(gen2_link_works_at(link, us * 1.5 / 1e6, true));
        assert_true(link->blf_hz / link->coding < last_bits_a_second);
        last_bits_a_second = link->blf_hz / link->coding;
        slot_rig_run(&rig);
        assert_int_equal(rig.stats.unique, 6);
    }
}

static void expect_choice(gen2_link link, double latency_us, bool pipelined, const char *expected)
{
    char name[GEN2_LINK_NAME_SIZE];
    assert_int_equal(gen2_link_choose(&link, latency_us / 1e6, pipelined, NULL), GEN2_OK);
    gen2_link_name(&link, name);
    assert_string_equal(name, expected);
}

TEST(the_choice_keeps_what_is_given_or_says_why_it_cannot)
{
    expect_choice((gen2_link){0}, 0, true, "fm0-640");
    /* 18 Tpri less a pulse's lead must hold the latency and its margin. */
    expect_choice((gen2_link){0}, 300, false, "fm0-53");
    expect_choice((gen2_link){.coding = GEN2_MILLER4}, 0, true, "m4-640");
    gen2_link link = {.rate_hz = 1e6};
    assert_int_equal(gen2_link_choose(&link, 0, true, NULL), GEN2_OK);
    assert_true(link.rate_hz == 1e6 && link.blf_hz > 200e3 && link.blf_hz < 250e3);

    gen2_error error;
    assert_int_equal(gen2_link_choose(&(gen2_link){0}, 2e-3, true, &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "m2-40 allows the most");
    link = (gen2_link){.tari_s = 1};
    assert_int_equal(gen2_link_choose(&link, 0, true, &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "Tari must be");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_chosen_link_reads_190_tags_a_second_at_700_us),
        cmocka_unit_test(
            blind_starts_meet_t2_with_the_fastest_and_slowest_tags_at_the_stated_limit),
        cmocka_unit_test(a_blind_start_acknowledges_no_collision_when_recovery_is_off),
        cmocka_unit_test(past_the_limit_slow_tags_are_read_or_latency_is_blamed),
        cmocka_unit_test(the_choice_has_margin_and_slows_as_latency_grows),
        cmocka_unit_test(the_choice_keeps_what_is_given_or_says_why_it_cannot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
