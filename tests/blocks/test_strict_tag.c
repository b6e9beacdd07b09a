/* Each of the standard's timing rules, on both sides of its limit, over samples. */
#include "mac/clear_suite.h"
#include "mac/codec/command.h"
#include "support/air_rig.h"
#include "support/check.h"
#include "util/error.h"

#define T1_WAIT_S 400e-6
#define RN16_S (23 * RIG_TPRI_S)

static air_rig rig;

static uint16_t count_up(void *next)
{
    return (*(uint16_t *)next)++;
}

static void open_with(gen2_placed_tag tag)
{
    gen2_channel_config config = rig_config(&tag, 1);
    rig_open(&rig, &config);
}

static gen2_bits encoded(gen2_command command)
{
    gen2_bits bits = {0};
    assert_true(gen2_command_encode(&command, &bits));
    return bits;
}

static bool answered(gen2_command command, double start_s, double wait_s)
{
    gen2_bits bits = encoded(command);
    rig_send_at(&rig, RIG_SHAPE, &bits, start_s);
    return rig_listen(&rig, wait_s);
}

static bool answered_next(gen2_command command)
{
    return answered(command, rig_now_s(&rig) + 5 * RIG_TPRI_S, T1_WAIT_S);
}

static uint32_t number_heard(void)
{
    gen2_bits bits = rig_reply(&rig, 32);
    return gen2_bits_get(&bits, 0, 16);
}

static gen2_command query(unsigned session)
{
    return (gen2_command){.type = GEN2_FRAME_QUERY, .session = session};
}

static gen2_command ack_of_last(void)
{
    return (gen2_command){.type = GEN2_FRAME_ACK, .handle = number_heard()};
}

TEST(a_query_is_refused_just_outside_each_limit)
{
    static const struct {
        pie_shape shape;
        unsigned dr;
        uint32_t violation;
    } cases[] = {
        {{11.875, 25, 45, 10, 160, 2, 0.8}, 0, 0},
        {{13.125, 25, 45, 10, 160, 8, 0.8}, 0, 0},
        {{11.4, 25, 45, 10, 160, 2, 0.9}, 0, GEN2_VIOLATES_DELIMITER},
        {{13.6, 25, 45, 10, 160, 2, 0.9}, 0, GEN2_VIOLATES_DELIMITER},
        {{12.5, 6.19, 11, 3, 40, 1, 0.9}, 0, 0},
        {{12.5, 6.0, 11, 3, 40, 1, 0.9}, 0, GEN2_VIOLATES_TARI},
        {{12.5, 25.25, 45, 10, 160, 2, 0.9}, 0, 0},
        {{12.5, 25.7, 45, 10, 160, 2, 0.9}, 0, GEN2_VIOLATES_TARI},
        {{12.5, 20, 29.5, 8, 100, 2, 0.9}, 0, 0},
        {{12.5, 20, 28.8, 8, 100, 2, 0.9}, 0, GEN2_VIOLATES_RTCAL},
        {{12.5, 20, 40.6, 8, 100, 2, 0.9}, 0, 0},
        {{12.5, 20, 41.3, 8, 100, 2, 0.9}, 0, GEN2_VIOLATES_RTCAL},
        {{12.5, 20, 35, 8, 60, 2, 0.9}, 0, 0},
        {{12.5, 20, 35, 8, 59.4, 2, 0.9}, 0, GEN2_VIOLATES_TRCAL},
        {{12.5, 20, 35, 8, 166.6, 2, 0.9}, 0, 0},
        {{12.5, 20, 35, 8, 167.2, 2, 0.9}, 0, GEN2_VIOLATES_TRCAL},
        {{12.5, 25, 50, 10, 202, 2, 0.9}, 0, 0},
        {{12.5, 25, 50, 10, 203, 2, 0.9}, 0, GEN2_VIOLATES_TRCAL},
        {{12.5, 25, 50, 10, 225, 2, 0.9}, 1, 0},
        {{12.5, 6.25, 10, 3, 33, 1, 0.9}, 1, 0},
        {{12.5, 6.25, 10, 3, 32.6, 1, 0.9}, 1, GEN2_VIOLATES_TRCAL},
        {{12.5, 25, 45, 10, 0, 2, 0.9}, 0, GEN2_VIOLATES_TRCAL},
        {{12.5, 25, 45, 6.6, 160, 2, 0.9}, 0, 0},
        {{12.5, 25, 45, 6.1, 160, 2, 0.9}, 0, GEN2_VIOLATES_PW},
        {{12.5, 25, 45, 13.25, 160, 2, 0.9}, 0, 0},
        {{12.5, 25, 45, 13.7, 160, 2, 0.9}, 0, GEN2_VIOLATES_PW},
        {{12.5, 6.25, 11, 2, 40, 1, 0.9}, 0, 0},
        {{12.5, 6.25, 11, 1.8, 40, 1, 0.9}, 0, GEN2_VIOLATES_PW},
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        open_with(rig_tag());
        gen2_bits bits = encoded((gen2_command){.type = GEN2_FRAME_QUERY, .dr = cases[i].dr});
        rig_send_at(&rig, cases[i].shape, &bits, rig_now_s(&rig) + 10.1e-6);
        bool replied = rig_listen(&rig, T1_WAIT_S);
        uint32_t violations = gen2_channel_get_stats(rig.channel).violations;
        if (replied == (cases[i].violation != 0) || violations != cases[i].violation)
            fail_msg("case %zu: replied %d, violations %X", i, replied, violations);
        rig_close(&rig);
    }
}

TEST(an_ack_must_start_3_to_20_tpri_after_the_reply)
{
    static const struct {
        double t2_tpri;
        bool heard;
    } cases[] = {{2.95, false}, {3, true}, {20, true}, {20.05, false}};
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        open_with(rig_tag());
        assert_true(answered_next(query(0)));
        gen2_command ack = ack_of_last();
        double start_s = rig.edges_s[0] + RN16_S + cases[i].t2_tpri * RIG_TPRI_S;
        assert_int_equal(answered(ack, start_s, T1_WAIT_S), cases[i].heard);
        assert_int_equal(answered_next(ack), cases[i].heard);
        rig_close(&rig);
    }
}

static uint32_t open_tag(void)
{
    assert_true(answered_next(query(0)));
    gen2_command command = ack_of_last();
    assert_true(answered_next(command));
    command.type = GEN2_FRAME_REQ_RN;
    assert_true(answered_next(command));
    return number_heard();
}

TEST(only_reply_and_acknowledged_time_out)
{
    open_with(rig_tag());
    assert_true(answered_next(query(0)));
    gen2_command command = ack_of_last();
    assert_true(answered_next(command));
    command.type = GEN2_FRAME_REQ_RN;
    assert_false(answered(command, rig_now_s(&rig) + 20 * RIG_TPRI_S, T1_WAIT_S));
    command.handle = open_tag();
    assert_true(answered(command, rig_now_s(&rig) + 30e-3, T1_WAIT_S));
    rig_close(&rig);
}

TEST(a_replying_tag_is_deaf)
{
    open_with(rig_tag());
    rig_send(&rig, RIG_QUERY);
    rig_carrier(&rig, 1, 300e-6);
    rig_send(&rig, RIG_QUERY);
    assert_false(rig_listen(&rig, T1_WAIT_S));
    assert_int_equal(gen2_channel_get_stats(rig.channel).replies, 1);
    assert_true(answered_next(query(0)));
    rig_close(&rig);
}

TEST(commands_must_be_2_rtcal_apart)
{
    for (int legal = 0; legal < 2; legal++) {
        open_with(rig_tag());
        rig_send(&rig, "xC0");
        double start_s = rig.command.end_s + (legal ? 2 : 1.98) * 70e-6;
        assert_int_equal(answered(query(0), start_s, T1_WAIT_S), legal);
        rig_close(&rig);
    }
}

TEST(a_tag_needs_the_settling_time)
{
    for (int legal = 0; legal < 2; legal++) {
        for (int phase_us = 0; phase_us < 40; phase_us += 7) {
            open_with(rig_tag());
            rig_carrier(&rig, 0, 1e-3 + phase_us * 1e-6);
            double start_s = rig_now_s(&rig) + (legal ? 1500e-6 : 1410e-6);
            assert_int_equal(answered(query(0), start_s, T1_WAIT_S), legal);
            rig_close(&rig);
        }
    }
}

TEST(a_tag_rides_out_a_short_gap_but_not_a_long_one)
{
    for (int survives = 0; survives < 2; survives++) {
        open_with(rig_tag());
        gen2_command command = {.type = GEN2_FRAME_REQ_RN, .handle = open_tag()};
        rig_carrier(&rig, 0, survives ? 45e-6 : 55e-6);
        rig_carrier(&rig, 1, 2e-3);
        assert_int_equal(answered_next(command), survives);
        rig_close(&rig);
    }
}

TEST(a_tag_browns_out_when_the_carrier_sags_below_its_need)
{
    for (int survives = 0; survives < 2; survives++) {
        gen2_placed_tag tag = rig_tag();
        tag.distance_m = 0.7 * gen2_air_default().range_m;
        open_with(tag);
        gen2_command command = {.type = GEN2_FRAME_REQ_RN, .handle = open_tag()};
        rig_carrier(&rig, survives ? 0.72F : 0.68F, 1e-3);
        rig_carrier(&rig, 1, 2e-3);
        assert_int_equal(answered_next(command), survives);
        rig_close(&rig);
    }
}

TEST(untraceable_cuts_the_range_to_a_quarter)
{
    for (int near = 0; near < 2; near++) {
        gen2_placed_tag tag = rig_tag();
        tag.distance_m = (near ? 0.24 : 0.26) * gen2_air_default().range_m;
        open_with(tag);
        gen2_command command = {.type = GEN2_FRAME_UNTRACEABLE,
                                .handle = open_tag(),
                                .new_length = 4,
                                .range = GEN2_RANGE_REDUCED};
        assert_true(answered(command, rig_now_s(&rig) + 5 * RIG_TPRI_S, 20e-3));
        assert_int_equal(answered_next(query(1)), near);
        rig_close(&rig);
    }
}

TEST(a_brown_out_ends_a_reply)
{
    open_with(rig_tag());
    rig_send(&rig, RIG_QUERY);
    rig_carrier(&rig, 1, 250e-6);
    rig_carrier(&rig, 0, 60e-6);
    assert_false(rig_listen(&rig, T1_WAIT_S));
    rig_close(&rig);
}

TEST(flags_persist_by_their_session)
{
    static const struct {
        double off_s;
        unsigned session;
        bool kept;
    } cases[] = {{0, 0, true}, {1e-3, 0, false}, {0.1, 1, true}, {0.1, 2, true}};
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        open_with(rig_tag());
        assert_true(answered_next(query(cases[i].session)));
        assert_true(answered_next(ack_of_last()));
        assert_false(answered_next(query(cases[i].session)));
        rig_carrier(&rig, 0, cases[i].off_s);
        rig_carrier(&rig, 1, 2e-3);
        assert_int_equal(answered_next(query(cases[i].session)), !cases[i].kept);
        rig_close(&rig);
    }
}

TEST(a_write_is_confirmed_late_with_the_long_pilot)
{
    open_with(rig_tag());
    gen2_command command = {.type = GEN2_FRAME_REQ_RN, .handle = open_tag()};
    assert_true(answered_next(command));
    command.type = GEN2_FRAME_WRITE;
    command.bank = GEN2_BANK_USER;
    command.word = 0xBEEF ^ number_heard();
    assert_true(answered(command, rig_now_s(&rig) + 5 * RIG_TPRI_S, 20e-3));
    assert_true(rig.edges_s[0] - rig.command.end_s > 1e-3);
    for (size_t i = 0; i < 24; i++)
        assert_near(rig.edges_s[i + 1] - rig.edges_s[i], RIG_TPRI_S / 2, 1e-8);
    gen2_bits reply = rig_reply(&rig, 33);
    assert_int_equal(gen2_bits_get(&reply, 0, 17), command.handle);
    assert_int_equal(gen2_channel_tag_memory(rig.channel, 0)->user[0], 0xBEEF);
    rig_close(&rig);
}

TEST(a_slow_chip_says_that_it_is_still_working_before_it_answers)
{
    gen2_placed_tag tag = rig_tag();
    tag.memory.suite = &clear_suite;
    tag.memory.chip.working_replies = 3;
    open_with(tag);
    gen2_command command = {
        .type = GEN2_FRAME_AUTHENTICATE, .handle = open_tag(), .sen_rep = 1, .csi = CLEAR_CSI};
    gen2_bits_append(&command.payload, GEN2_TAG_SECURES, 8);
    assert_true(answered(command, rig_now_s(&rig) + 5 * RIG_TPRI_S, 20e-3));
    for (unsigned i = 0; i <= 3; i++) {
        gen2_bits reply = rig_reply(&rig, 41);
        assert_int_equal(gen2_bits_get(&reply, 0, 9), 0x72 << 2 | (i == 3) << 1);
        assert_int_equal(gen2_bits_get(&reply, 9, 16), command.handle);
        assert_int_equal(rig_listen(&rig, 20e-3), i < 3);
    }
    rig_close(&rig);
}

/* Annex K of the standard. */
TEST(a_locked_kill_password_is_read_bit_for_bit)
{
    static const char *const dialogue[][2] = {
        {RIG_QUERY, "x1600"},
        {"01 x1600", "x2000 " RIG_EPC " x287F"},
        {"xC116008B71", "x16015B04"},
        {"xC116019B50", "x16026B67"},
        {"xC6BACC160163D6", "x16015B04"},
        {"xC116019B50", "x16037B46"},
        {"xC6D6DD16010165", "x16015B04"},
        {"xC2 00 x00021601A096", "0 xDEADC0DE1601B813"},
    };
    gen2_placed_tag tag = rig_tag();
    gen2_tag_memory *memory = &tag.memory;
    memory->user_words = 0;
    memory->pc = 0x2000;
    memory->passwords[0] = 0xDEAD;
    memory->passwords[2] = 0xACCE;
    memory->passwords[1] = memory->passwords[3] = 0xC0DE;
    memory->locks = GEN2_LOCKED << 8 | GEN2_LOCKED << 6;
    uint16_t next = 0x1600;
    gen2_channel_config config = rig_config(&tag, 1);
    config.random = count_up;
    config.random_context = &next;
    rig_open(&rig, &config);
    for (size_t i = 0; i < GEN2_COUNT(dialogue); i++) {
        rig_send(&rig, dialogue[i][0]);
        assert_true(rig_listen(&rig, T1_WAIT_S));
        gen2_bits expected = bits_from(dialogue[i][1]), heard = rig_reply(&rig, expected.length);
        assert_bits_equal(&heard, &expected);
    }
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_query_is_refused_just_outside_each_limit),
        cmocka_unit_test(an_ack_must_start_3_to_20_tpri_after_the_reply),
        cmocka_unit_test(only_reply_and_acknowledged_time_out),
        cmocka_unit_test(a_replying_tag_is_deaf),
        cmocka_unit_test(commands_must_be_2_rtcal_apart),
        cmocka_unit_test(a_tag_needs_the_settling_time),
        cmocka_unit_test(a_tag_rides_out_a_short_gap_but_not_a_long_one),
        cmocka_unit_test(a_tag_browns_out_when_the_carrier_sags_below_its_need),
        cmocka_unit_test(untraceable_cuts_the_range_to_a_quarter),
        cmocka_unit_test(a_brown_out_ends_a_reply),
        cmocka_unit_test(flags_persist_by_their_session),
        cmocka_unit_test(a_write_is_confirmed_late_with_the_long_pilot),
        cmocka_unit_test(a_slow_chip_says_that_it_is_still_working_before_it_answers),
        cmocka_unit_test(a_locked_kill_password_is_read_bit_for_bit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
