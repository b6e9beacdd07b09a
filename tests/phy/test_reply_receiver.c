#include "phy/crc.h"
#include "phy/timing.h"
#include "support/check.h"
#include "support/reader_slot.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    RN16 = 16,
    EPC = 128,
    LONGEST_EPC = 528,
};

/* Every coding, with clocks allowed to be off by 4 to 22 %. */
static const char *const LINKS[] = {"fm0-80", "fm0-500", "fm0-640", "m2-320", "m4-250", "m8-500"};

static void on_every_link(void (*check)(slot_bench *bench))
{
    for (size_t i = 0; i < GEN2_COUNT(LINKS); i++) {
        slot_bench *bench = slot_bench_create(LINKS[i], 0, i);
        check(bench);
        slot_bench_destroy(bench);
    }
}

static double bit_time(const slot_bench *bench, const slot_tag *tag)
{
    return bench->link.coding * bench->period / (1 + tag->clock_error);
}

static int count_received(slot_bench *bench, int slots, size_t bits)
{
    int received = 0;
    for (int i = 0; i < slots; i++) {
        slot_add_tag(bench, bits);
        received += slot_run(bench) == 0;
    }
    return received;
}

static void check_measurements(slot_bench *bench)
{
    for (int i = 0; i < 20; i++) {
        bench->window.trext = i % 2;
        const slot_tag *tag = slot_add_tag(bench, EPC);
        assert_int_equal(slot_run(bench), 0);
        const gen2_reception *reception = bench->outcome.reception;
        gen2_sample turn = cexpf(I * (float)bench->phase);
        double noise = bench->period * bench->link.coding / 4 / 1000;
        assert_near(cabsf(reception->channel - tag->step * turn), 0, 0.07);
        assert_near(cabsf(reception->leakage / turn - powf(10, 34.0F / 20)), 0, 0.1);
        assert_near(reception->noise / noise, 1, i < 10 ? 0.9 : 0.3);
        assert_near(reception->blf_hz / bench->link.blf_hz, 1 + tag->clock_error, 0.001);
        assert_near(reception->start, tag->start, 0.15 * bench->period);
        assert_near(reception->end, tag->end, 0.1 * bench->period);
        assert_false(reception->collided);
    }
}

TEST(measures_channel_leakage_noise_clock_and_times)
{
    on_every_link(check_measurements);
}

static void check_promptness(slot_bench *bench)
{
    slot_expect_rn16(bench, true);
    for (int i = 0; i < 50; i++) {
        const slot_tag *tag = slot_add_tag(bench, RN16);
        assert_int_equal(slot_run(bench), 0);
        const slot_outcome *outcome = &bench->outcome;
        double bit = bit_time(bench, tag);
        assert_true(outcome->locked_at < tag->preamble_end + 2 * bit);
        assert_near(outcome->end_at_lock, tag->end, bench->period);
        for (int k = 1; k < RN16; k++)
            assert_true(outcome->bit_times[k] < tag->preamble_end + (k + 2) * bit);
        assert_true(outcome->ended_at < tag->end + 0.5 * bench->period);
        assert_false(outcome->reception->collided);
    }
}

TEST(locks_and_decides_as_the_reply_arrives)
{
    on_every_link(check_promptness);
}

static void check_clock_limits(slot_bench *bench)
{
    bench->ebn0_db = 20;
    for (int i = 0; i < 16; i++) {
        bench->window.trext = i & 1;
        slot_tag *tag = slot_add_tag(bench, i & 2 ? LONGEST_EPC : 32);
        tag->clock_error = i & 4 ? bench->tolerance : -bench->tolerance;
        tag->drift = i & 8 ? 0.025 : -0.025;
        tag->duty_error = (i % 3 - 1) * 0.05;
        assert_int_equal(slot_run(bench), 0);
    }
}

TEST(follows_clocks_at_the_limits_of_error_drift_and_duty)
{
    on_every_link(check_clock_limits);
}

static double least_rate(const char *name)
{
    gen2_link link = {.rate_hz = 1};
    gen2_error error;
    gen2_link_parse(&link, name, NULL);
    assert_int_equal(gen2_link_complete(&link, &error), GEN2_ERR_INPUT);
    return strtod(strrchr(error.message, ' '), NULL);
}

TEST(works_at_the_least_rate_that_a_link_accepts_and_at_high_ones)
{
    const char *names[] = {"fm0-40", "fm0-107", "fm0-333", "fm0-640", "m2-160",
                           "m2-639", "m4-256",  "m4-465",  "m8-95",   "m8-640"};
    for (size_t i = 0; i < GEN2_COUNT(names); i++) {
        slot_bench *bench = slot_bench_create(names[i], least_rate(names[i]), i);
        bench->ebn0_db = 25;
        assert_in_range(count_received(bench, 40, EPC), 40, 40);
        slot_bench_destroy(bench);
    }
    slot_bench *bench = slot_bench_create("m2-250", 61.44e6, 1);
    assert_int_equal(count_received(bench, 5, EPC), 5);
    slot_bench_destroy(bench);
}

/* With everything known, nine in ten need 6.94 dB in FM0 and 9.37 dB in Miller, unless the
 * CRC chooses. */
static void check_sensitivity(slot_bench *bench)
{
    bench->window.trext = true;
    bench->ebn0_db = bench->link.coding == GEN2_FM0 ? 6.8 : 9.2;
    /* Nine in ten, less three standard deviations and the loss at four samples a period. */
    assert_in_range(count_received(bench, 300, EPC), 250, 300);
}

TEST(the_crc_chooses_among_doubtful_bits)
{
    on_every_link(check_sensitivity);
}

TEST(faint_fm0_is_read_with_no_pilot)
{
    slot_bench *bench = slot_bench_create("fm0-160", 0, 7);
    bench->ebn0_db = 6.8;
    /* 88 % are, and 82 % with one fit and an RN16's threshold. The deviation is under 1 %. */
    assert_in_range(count_received(bench, 1500, EPC), 1500 * 85 / 100, 1500);
    slot_bench_destroy(bench);
}

static void check_no_wrong_reply(slot_bench *bench)
{
    for (int i = 0; i < 400; i++) {
        bench->ebn0_db = (bench->link.coding == GEN2_FM0 ? 3 : 5.5) + i % 8;
        /* Every other tag sends a wrong CRC, and mending that would be a wrong reply too. */
        slot_tag *tag = slot_add_tag(bench, EPC);
        bool broken = i % 16 >= 8;
        tag->bits.bytes[3] ^= broken ? 0x11 : 0;
        bool delivered = slot_run(bench) == 0;
        const gen2_reception *reception = bench->outcome.reception;
        if (reception->state == GEN2_RECEPTION_DONE && gen2_crc16_ok(&reception->bits))
            assert_true(delivered && !broken);
    }
}

TEST(it_passes_no_wrong_reply_as_good)
{
    on_every_link(check_no_wrong_reply);
}

static void check_long_and_open_replies(slot_bench *bench)
{
    bench->ebn0_db = 20;
    bench->length = GEN2_MAX_BITS;
    slot_add_tag(bench, GEN2_MAX_BITS)->drift = 0.025;
    assert_int_equal(slot_run(bench), 0);

    const size_t lengths[] = {21, 22, 49, 117, 4113};
    bench->length = GEN2_LENGTH_OPEN;
    for (size_t i = 0; i < GEN2_COUNT(lengths); i++) {
        const slot_tag *tag = slot_add_tag(bench, lengths[i]);
        assert_int_equal(slot_run(bench), 0);
        assert_near(bench->outcome.reception->end, tag->end, 0.5 * bench->period);
        assert_true(bench->outcome.ended_at < tag->end + 15 * bench->period);
        assert_false(bench->outcome.reception->collided);
    }
}

TEST(reads_the_longest_replies_and_those_of_open_length)
{
    on_every_link(check_long_and_open_replies);
}

static void check_carrier_faults(slot_bench *bench)
{
    bench->offset_hz = -3000;
    bench->sag = 0.02;
    assert_int_equal(count_received(bench, 10, EPC), 10);
    /* Phase noise hides the tags that only turn the carrier's phase. */
    bench->linewidth_hz = 100;
    count_received(bench, 3, EPC);
    for (int i = 0; i < 10; i++) {
        slot_add_tag(bench, EPC)->step = cexpf(I * (float)(i % 2 * M_PI + (i - 5) * 0.2));
        assert_int_equal(slot_run(bench), 0);
    }
}

static void check_any_leakage(slot_bench *bench)
{
    bench->leakage_db = -100;
    for (int i = 0; i < 8; i++) {
        assert_int_equal(count_received(bench, 3, EPC), 3);
        bench->leakage_db = -10 + 10 * i;
    }
}

TEST(bears_carrier_offset_settling_phase_noise_and_any_leakage)
{
    on_every_link(check_carrier_faults);
    on_every_link(check_any_leakage);
}

static void check_pure_signal(slot_bench *bench)
{
    bench->leakage_db = -INFINITY;
    bench->ebn0_db = INFINITY;
    bench->phase = 0;
    for (int i = 0; i < 10; i++) {
        slot_add_tag(bench, EPC)->step = i % 2 ? 1 : I;
        assert_int_equal(slot_run(bench), 0);
        assert_false(bench->outcome.reception->collided);
    }
}

TEST(reads_a_reply_with_no_noise_and_no_leakage)
{
    on_every_link(check_pure_signal);
}

static void check_empty_slots(slot_bench *bench)
{
    slot_expect_rn16(bench, true);
    double waited = 0;
    for (int i = 0; i < 100; i++) {
        bench->ebn0_db = i < 50 ? 10 : 300;
        slot_run(bench);
        assert_int_equal(bench->outcome.reception->state, GEN2_RECEPTION_EMPTY);
        waited += (bench->outcome.ended_at - bench->window.latest) / bench->period / 100;
    }
    assert_true(waited / bench->link.coding < 10);
}

TEST(noise_and_bare_carrier_are_empty)
{
    on_every_link(check_empty_slots);
}

static void add_tags(slot_bench *bench, int count)
{
    for (int i = 0; i < count; i++)
        slot_add_tag(bench, RN16)->step *= (float)gen2_random_uniform(&bench->random, 1, 3);
}

static void check_collisions(slot_bench *bench)
{
    slot_expect_rn16(bench, false);
    int flagged = 0;
    for (int i = 0; i < 60; i++) {
        add_tags(bench, 2 + i % 10);
        int delivered = slot_run(bench);
        const gen2_reception *reception = bench->outcome.reception;
        flagged += reception->collided && reception->state == GEN2_RECEPTION_GARBLED;
        /* A tag whose clock is far from the others' can come through as if it were alone. */
        assert_true(reception->collided || delivered >= 0);
    }
    assert_in_range(flagged, 55, 60);
}

TEST(slots_of_two_to_eleven_tags_are_collided)
{
    on_every_link(check_collisions);
}

TEST(tags_stronger_than_the_leakage_do_not_pass_for_a_carrier_offset)
{
    slot_bench *bench = slot_bench_create("fm0-40", 0, 1);
    bench->leakage_db = -20;
    bench->ebn0_db = 50;
    bench->offset_hz = 2000;
    for (int i = 0; i < 30; i++) {
        bench->length = RN16;
        add_tags(bench, 6);
        slot_run(bench);
        bench->length = 0;
        assert_int_equal(count_received(bench, 1, EPC), 1);
        assert_false(bench->outcome.reception->collided);
    }
    slot_bench_destroy(bench);
}

static void check_separation(slot_bench *bench)
{
    slot_expect_rn16(bench, true);
    bench->ebn0_db = 20;
    int recovered = 0;
    for (int i = 0; i < 100; i++) {
        slot_tag *first = slot_add_tag(bench, RN16), *second = slot_add_tag(bench, RN16);
        second->step =
            first->step * cexpf(I * (float)gen2_random_uniform(&bench->random, 0.8, 2.3));
        recovered += slot_run(bench) >= 0;
    }
    assert_in_range(recovered, 95, 100);
}

TEST(one_of_two_equally_strong_tags_is_recovered)
{
    on_every_link(check_separation);
}

/* Confines the slot to the first lock's end, and returns by how much the final end differs. */
static double end_moved_after_confining(slot_bench *bench)
{
    slot_render(bench);
    gen2_reply_receiver_arm(bench->receiver, &bench->window);
    const gen2_reception *reception = gen2_reply_receiver_reception(bench->receiver);
    double end = NAN;
    for (size_t done = 0; done < bench->sample_count;) {
        done += gen2_reply_receiver_execute(bench->receiver, bench->samples + done,
                                            bench->sample_count - done);
        if (isnan(end) && reception->state == GEN2_RECEPTION_LOCKED) {
            end = reception->end;
            gen2_reply_receiver_confine(bench->receiver, end - bench->period, end + bench->period);
        }
    }
    bench->position += bench->sample_count;
    return reception->state == GEN2_RECEPTION_DONE ? fabs(reception->end - end) : 0;
}

TEST(a_confined_slot_turns_to_no_tag_that_ends_elsewhere)
{
    slot_bench *bench = slot_bench_create("m8-500", 0, 1);
    slot_expect_rn16(bench, true);
    for (int i = 0; i < 60; i++) {
        add_tags(bench, 3);
        assert_true(end_moved_after_confining(bench) < 4 * bench->period);
    }
    slot_bench_destroy(bench);
}

static void check_misread_lengths(slot_bench *bench)
{
    for (int words = -3; words <= 3; words += 3) {
        bench->length = EPC + 16 * words;
        slot_tag *tag = slot_add_tag(bench, EPC);
        tag->bits.bytes[5] ^= 1;
        int delivered = slot_run(bench);
        assert_int_equal(delivered, words ? -1 : 0);
        assert_int_equal(bench->outcome.reception->state,
                         words ? GEN2_RECEPTION_GARBLED : GEN2_RECEPTION_DONE);
        assert_near(bench->outcome.ended_at, tag->end + 6 * bit_time(bench, tag),
                    6 * bit_time(bench, tag));
    }
}

TEST(a_bad_crc_is_delivered_and_a_wrong_length_is_garbled_at_the_signals_end)
{
    on_every_link(check_misread_lengths);
}

static void check_long_window(slot_bench *bench)
{
    bench->longest_wait_s = GEN2_SLOW_REPLY_S;
    bench->window.trext = true;
    bench->ebn0_db = 14;
    bench->length = 33;
    slot_run(bench);
    assert_int_equal(bench->outcome.reception->state, GEN2_RECEPTION_EMPTY);

    slot_tag *garbled = slot_add_tag(bench, 33);
    garbled->bits.bytes[1] ^= 1;
    garbled->delay_s = 2e-3;
    slot_add_tag(bench, 33)->delay_s = 19.9e-3;
    assert_int_equal(slot_run(bench), 1);
}

TEST(a_long_window_outlasts_noise_and_a_garbled_reply)
{
    on_every_link(check_long_window);
}

static void check_moving_clock(slot_bench *bench)
{
    for (int i = 0; i < 8; i++) {
        bench->longest_wait_s = i < 4 ? 0 : 5e-3;
        bench->window.trext = i >= 4;
        slot_add_tag(bench, EPC)->clock_error = i % 2 ? bench->tolerance : -bench->tolerance;
        assert_int_equal(slot_run(bench), 0);
    }
}

TEST(a_clock_may_cross_its_whole_tolerance_between_replies)
{
    on_every_link(check_moving_clock);
}

static void check_chunks(slot_bench *whole, slot_bench *chunked)
{
    slot_bench *benches[] = {whole, chunked};
    for (int tags = 0; tags < 4; tags++) {
        for (size_t i = 0; i < 2; i++) {
            slot_expect_rn16(benches[i], true);
            benches[i]->offset_hz = 1000;
            add_tags(benches[i], tags);
            slot_run(benches[i]);
        }
        const slot_outcome *a = &whole->outcome, *b = &chunked->outcome;
        assert_true(a->ended_at == b->ended_at && a->reception->end == b->reception->end);
        assert_true(a->reception->channel == b->reception->channel);
        assert_bits_equal(&a->reception->bits, &b->reception->bits);
        for (size_t i = 0; i < a->reception->bits.length; i++)
            assert_true(a->bit_times[i] == b->bit_times[i]);
    }
}

TEST(chunk_sizes_change_nothing)
{
    for (size_t i = 0; i < GEN2_COUNT(LINKS); i++) {
        slot_bench *whole = slot_bench_create(LINKS[i], 0, 1);
        slot_bench *chunked = slot_bench_create(LINKS[i], 0, 1);
        chunked->chunk = 1 + i * i;
        check_chunks(whole, chunked);
        slot_bench_destroy(whole);
        slot_bench_destroy(chunked);
    }
}

static void check_bad_samples(slot_bench *bench)
{
    const float poisons[] = {NAN, INFINITY, 3e38F};
    for (size_t i = 0; i < 60; i++) {
        slot_add_tag(bench, 32);
        slot_render(bench);
        size_t from = (size_t)(bench->window.quiet_from - (double)bench->position);
        size_t span = (size_t)(bench->tags[0].end - bench->window.quiet_from);
        bench->samples[from + span * i * i / 3600] = poisons[i % 3];
        assert_true(slot_receive(bench)->reception->state >= GEN2_RECEPTION_DONE);
        assert_int_equal(count_received(bench, 1, 32), 1);
    }
    gen2_reply_receiver_arm(bench->receiver, &bench->window);
    gen2_reply_receiver_skip(bench->receiver, 12345);
    bench->position += 12345;
    assert_int_equal(bench->outcome.reception->state, GEN2_RECEPTION_IDLE);
    assert_int_equal(count_received(bench, 1, EPC), 1);
}

TEST(broken_and_lost_samples_cost_one_slot)
{
    on_every_link(check_bad_samples);
}

/* Returns whether the tag was read through two tones. */
static bool read_through_tones(slot_bench *bench, bool poisoned)
{
    const slot_tag *tag = slot_add_tag(bench, 32);
    slot_render(bench);
    for (size_t i = 0; i < bench->sample_count; i++) {
        double cycles_a_khz = (double)(bench->position + i) / bench->link.rate_hz * 1e3;
        bench->samples[i] += (gen2_sample)(16 * cexp(2 * M_PI * I * 410 * cycles_a_khz) +
                                           1.6 * cexp(2 * M_PI * I * -13 * cycles_a_khz));
    }
    if (poisoned)
        bench->samples[(size_t)(bench->window.quiet_from - (double)bench->position) - 100] = NAN;
    const gen2_reception *reception = slot_receive(bench)->reception;
    if (reception->state != GEN2_RECEPTION_DONE || !gen2_bits_equal(&reception->bits, &tag->bits))
        return false;
    assert_near(reception->start, tag->start, 0.2 * bench->period);
    assert_near(
        remainder(gen2_reception_phase_deg(reception, 1) - cargf(tag->step) * 180 / M_PI, 360), 0,
        6);
    return true;
}

TEST(tones_are_rejected_at_any_rate_and_after_a_spoilt_survey)
{
    const double rates_hz[] = {1e6, 100e6 / 42, 10e6, 25e6};
    for (size_t i = 0; i < GEN2_COUNT(rates_hz); i++) {
        slot_bench *bench = slot_bench_create("fm0-40", rates_hz[i], i);
        bench->ebn0_db = 22;
        bool spoilt = i == 0;
        for (int slot = 0; slot < (spoilt ? 12 : 5); slot++)
            assert_true(read_through_tones(bench, spoilt && slot == 0) || (spoilt && slot < 6));
        assert_near(gen2_reply_receiver_air(bench->receiver).neighbour_hz, 410e3, 15e3);
        slot_bench_destroy(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(measures_channel_leakage_noise_clock_and_times),
        cmocka_unit_test(locks_and_decides_as_the_reply_arrives),
        cmocka_unit_test(follows_clocks_at_the_limits_of_error_drift_and_duty),
        cmocka_unit_test(works_at_the_least_rate_that_a_link_accepts_and_at_high_ones),
        cmocka_unit_test(the_crc_chooses_among_doubtful_bits),
        cmocka_unit_test(faint_fm0_is_read_with_no_pilot),
        cmocka_unit_test(it_passes_no_wrong_reply_as_good),
        cmocka_unit_test(reads_the_longest_replies_and_those_of_open_length),
        cmocka_unit_test(bears_carrier_offset_settling_phase_noise_and_any_leakage),
        cmocka_unit_test(reads_a_reply_with_no_noise_and_no_leakage),
        cmocka_unit_test(noise_and_bare_carrier_are_empty),
        cmocka_unit_test(slots_of_two_to_eleven_tags_are_collided),
        cmocka_unit_test(tags_stronger_than_the_leakage_do_not_pass_for_a_carrier_offset),
        cmocka_unit_test(one_of_two_equally_strong_tags_is_recovered),
        cmocka_unit_test(a_confined_slot_turns_to_no_tag_that_ends_elsewhere),
        cmocka_unit_test(a_bad_crc_is_delivered_and_a_wrong_length_is_garbled_at_the_signals_end),
        cmocka_unit_test(a_long_window_outlasts_noise_and_a_garbled_reply),
        cmocka_unit_test(a_clock_may_cross_its_whole_tolerance_between_replies),
        cmocka_unit_test(chunk_sizes_change_nothing),
        cmocka_unit_test(broken_and_lost_samples_cost_one_slot),
        cmocka_unit_test(tones_are_rejected_at_any_rate_and_after_a_spoilt_survey),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
