/* Security commands, and what a private tag keeps to itself. */
#include "mac/clear_suite.h"
#include "support/core_rig.h"
#include "util/error.h"

#include <gen2/suite.h>
#include <stdio.h>

#define PROVE_TAG "xD5 00 1 1 xDF x008 x01"
#define PROVE_READER "xD5 00 1 1 xDF x008 x02"

static void start(core_rig *rig, bool is_private)
{
    gen2_tag_memory memory = core_memory();
    memory.suite = &clear_suite;
    memory.user[0] = 0xBEEF;
    if (is_private)
        gen2_tag_memory_make_private(&memory);
    core_start(rig, &memory, is_private ? GEN2_STATE_OPEN : GEN2_STATE_SECURED);
}

static void expect_wrapped(core_rig *rig, const char *command, const char *answer)
{
    char outer[100];
    snprintf(outer, sizeof outer, "xD6 00 1 1 x%03X %s", bits_from(command).length, command);
    core_expect(rig, outer, answer);
}

TEST(a_response_is_sent_or_stored)
{
    core_rig rig;
    start(&rig, false);
    core_send(&rig, "xD5 00 1 1 xDF x01C x01 xABCDE");
    core_assert_answer(&rig, "1110010 1 0 x0028 xABCDE x1601");
    assert_int_equal(rig.answer.timing, GEN2_REPLY_IN_PROCESS);
    core_send(&rig, "xD5 00 1 0 xDF x01C x01 xABCDE");
    core_assert_answer(&rig, "1110010 1 0 xABCDE x1601");
    core_send(&rig, "xD5 00 0 1 xDF x01C x01 xABCDE");
    core_assert_answer(&rig, "1110010 1 0 x0028 x1601");
    core_expect(&rig, "xD2 00 x000 x000", "x0028 xABCDE");
    core_expect(&rig, "xD2 00 x001 x005", "10101");
    core_expect_error(&rig, "xD2 00 x002 x005", GEN2_TAG_MEMORY_OVERRUN);
    core_send(&rig, "xD5 00 1 1 xDF x008 x00");
    core_assert_answer(&rig, "1110010 1 1 x0011 x05 x1601");
}

TEST(a_response_too_long_to_store_is_an_error)
{
    char command[300];
    core_rig rig;
    start(&rig, false);
    snprintf(command, sizeof command, "xD5 00 0 0 xDF x288 x01 x%0160d", 0);
    core_expect(&rig, command, "");
    snprintf(command, sizeof command, "xD5 00 0 1 xDF x288 x01 x%0160d", 0);
    core_send(&rig, command);
    core_assert_answer(&rig, "1110010 1 1 x0011 x1601");
    core_expect(&rig, "xD2 00 x000 x000", "x0011 x07");
}

TEST(c_shows_in_the_xpc_and_only_a_stored_result_changes_it)
{
    core_rig rig;
    start(&rig, false);
    core_expect(&rig, "xC2 01 x21 x01", "x0000");
    core_send(&rig, "xD5 00 0 0 x00 x008 x01");
    core_assert_answer(&rig, "1110010 1 1 x1601");
    core_expect(&rig, PROVE_TAG, "");
    core_expect(&rig, "xC2 01 x21 x01", "x0040");
    core_expect(&rig, "xD2 00 x000 x000", "x01");
    core_expect_silence(&rig, "xD4 00 0 0 x00 x008 x01");
    core_get_handle(&rig);
    core_expect(&rig, "xC2 01 x21 x01", "x0000");
}

TEST(a_cipher_is_announced_in_the_tid)
{
    gen2_tag_memory memory = core_memory();
    gen2_tag_memory_set_suite(&memory, &(gen2_tag_suite){0});
    assert_int_equal(memory.tid[0], 0xE280);
    gen2_tag_memory_set_suite(&memory, &clear_suite);
    assert_int_equal(memory.tid[0], 0xE2C0);
}

TEST(a_challenge_is_answered_after_the_epc_or_from_the_buffer)
{
    core_rig rig;
    start(&rig, false);
    core_expect_silence(&rig, "xD4 00 0 1 xDF x018 x01 x0000");
    core_get_handle(&rig);
    core_send(&rig, "01");
    assert_int_equal(rig.reply.data.length, 96);
    assert_int_equal(rig.answer.bits.length, 128 + 32);
    assert_int_equal(gen2_bits_get(&rig.answer.bits, 128, 32), 0x0000E2F0);
    core_expect(&rig, "xD2 00 x000 x000", "x0000");
    core_cut_power(&rig, 1000);
    core_get_handle(&rig);
    core_expect_error(&rig, "xD2 00 x000 x000", GEN2_TAG_OTHER_ERROR);
}

TEST(a_challenge_begins_no_session)
{
    core_rig rig;
    start(&rig, false);
    core_send(&rig, "xD4 00 0 0 xDF x008 x02");
    core_get_handle(&rig);
    core_expect_error(&rig, "xD6 00 1 1 x01A xC2 11 x00 x01", GEN2_TAG_NOT_SUPPORTED);
}

TEST(a_tag_that_only_proves_itself_stays_usable)
{
    gen2_tag_memory memory = core_memory();
    memory.suite = gen2_suite_find("aes")->tag;
    memory.secret.length = 16;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_SECURED);
    assert_int_equal(core_send(&rig, "xD5 x3 x00 x060 x0000 xE4D3000B55C8C30508FD"),
                     GEN2_FRAME_REPLY);
    assert_int_equal(rig.reply.data.length, 128);
    core_expect(&rig, "xC7 11 x00 x01 xBEEF", "");
    core_expect(&rig, "xC2 11 x00 x01", "xBEEF");
    core_send_covered(&rig, "xC6", 0, "");
    core_send_covered(&rig, "xC6", 0, "");
    core_expect(&rig, "xC5 x00802", "");
}

TEST(a_private_tag_refuses_a_stranger_everything)
{
    static const char *const refused[] = {"xC2 00 x00 x02",       "xC2 01 x00 x00",
                                          "xC2 10 x00 x01",       "xC2 11 x00 x01",
                                          "xC7 01 x01 x01 x3000", "xC8 11 x00 x01"};
    core_rig rig;
    start(&rig, true);
    core_send(&rig, "01");
    core_assert_answer(&rig, "x0000");
    core_expect(&rig, PROVE_TAG, "");
    for (size_t i = 0; i < GEN2_COUNT(refused); i++)
        core_expect_error(&rig, refused[i], GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    assert_int_equal(core_send_covered(&rig, "xC3 11 x00", 0, ""), GEN2_FRAME_ERROR);
    assert_int_equal(core_send_covered(&rig, "xC6", 0, ""), GEN2_FRAME_ERROR);
    assert_int_equal(core_send_covered(&rig, "xC4", 0, "000"), GEN2_FRAME_ERROR);
    core_expect_silence(&rig, "xC5 xFFFFF");
    core_expect_silence(&rig, "xE200 00 0 0 00110 00 0 00");
    core_expect_error(&rig, "xD6 00 1 1 x01A xC2 11 x00 x01", GEN2_TAG_NOT_SUPPORTED);
}

TEST(a_session_reaches_memory_only_inside_secure_comm)
{
    core_rig rig;
    start(&rig, true);
    core_expect(&rig, PROVE_READER, "");
    core_expect_error(&rig, "xC2 11 x00 x01", GEN2_TAG_NOT_ENCAPSULATED);
    for (int repeat = 0; repeat < 2; repeat++) {
        expect_wrapped(&rig, "xC7 11 x01 x01 xF00D", "0");
        rig.commit_fails = true; /* the repeat has nothing to store */
    }
    expect_wrapped(&rig, "xC2 11 x00 x02", "0 xBEEFF00D");
    expect_wrapped(&rig, "xC2 01 x02 x00", "0 " CORE_EPC);
    expect_wrapped(&rig, "xC2 11 x20 x01", "1 x03");
    expect_wrapped(&rig, "xC3 11 x00 x0000", "1 x01");
    expect_wrapped(&rig, "xC6 x0000", "1 x01");
    expect_wrapped(&rig, "xC2 11", "1 x01");
    core_send(&rig, "01");
    core_assert_answer(&rig, "x0000");
}

TEST(a_write_that_cannot_last_ends_the_session)
{
    core_rig rig;
    start(&rig, true);
    core_expect(&rig, PROVE_READER, "");
    rig.commit_fails = true;
    expect_wrapped(&rig, "xC8 11 x00 x01", "1 x00");
    assert_int_equal(rig.tag.state, GEN2_STATE_ARBITRATE);
    assert_int_equal(rig.tag.memory.user[0], 0xBEEF);
}

TEST(nothing_of_a_session_outlives_it)
{
    static const char *const endings[] = {"xC0", "00 10", CORE_QUERY, "1010 100 000 01 x00 x00 0",
                                          NULL};
    for (size_t i = 0; i < GEN2_COUNT(endings); i++) {
        core_rig rig;
        start(&rig, true);
        core_expect(&rig, "xD5 00 0 1 xDF x010 x02AB", "");
        assert_int_equal(rig.tag.suite_state.words[0], 1);
        if (endings[i])
            core_send(&rig, endings[i]);
        else
            core_cut_power(&rig, 1000);
        assert_int_equal(rig.tag.suite_state.words[0], 0);
        core_get_handle(&rig);
        core_expect_error(&rig, "xD2 00 x000 x000", GEN2_TAG_OTHER_ERROR);
        core_expect_error(&rig, "xC2 11 x00 x01", GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_response_is_sent_or_stored),
        cmocka_unit_test(a_response_too_long_to_store_is_an_error),
        cmocka_unit_test(c_shows_in_the_xpc_and_only_a_stored_result_changes_it),
        cmocka_unit_test(a_cipher_is_announced_in_the_tid),
        cmocka_unit_test(a_challenge_is_answered_after_the_epc_or_from_the_buffer),
        cmocka_unit_test(a_challenge_begins_no_session),
        cmocka_unit_test(a_tag_that_only_proves_itself_stays_usable),
        cmocka_unit_test(a_private_tag_refuses_a_stranger_everything),
        cmocka_unit_test(a_session_reaches_memory_only_inside_secure_comm),
        cmocka_unit_test(a_write_that_cannot_last_ends_the_session),
        cmocka_unit_test(nothing_of_a_session_outlives_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
