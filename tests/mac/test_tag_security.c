/* Security commands, and what a private tag keeps to itself. */
#include "mac/clear_suite.h"
#include "phy/error.h"
#include "support/tag_rig.h"

#include <gen2/suite.h>
#include <stdio.h>

#define PROVE_TAG "xD5 00 1 1 xDF x008 x01"
#define PROVE_READER "xD5 00 1 1 xDF x008 x02"

static void start(tag_rig *rig, bool is_private)
{
    gen2_tag_memory memory = rig_memory();
    memory.suite = &clear_suite;
    memory.user[0] = 0xBEEF;
    if (is_private)
        gen2_tag_memory_make_private(&memory);
    rig_start(rig, &memory, is_private ? GEN2_STATE_OPEN : GEN2_STATE_SECURED);
}

static void expect_wrapped(tag_rig *rig, const char *command, const char *answer)
{
    char outer[100];
    snprintf(outer, sizeof outer, "xD6 00 1 1 x%03X %s", bits_from(command).length, command);
    rig_expect(rig, outer, answer);
}

TEST(a_response_is_sent_or_stored)
{
    tag_rig rig;
    start(&rig, false);
    rig_send(&rig, "xD5 00 1 1 xDF x01C x01 xABCDE");
    rig_assert_answer(&rig, "1110010 1 0 x0028 xABCDE x1601");
    assert_int_equal(rig.answer.timing, GEN2_REPLY_IN_PROCESS);
    rig_send(&rig, "xD5 00 1 0 xDF x01C x01 xABCDE");
    rig_assert_answer(&rig, "1110010 1 0 xABCDE x1601");
    rig_send(&rig, "xD5 00 0 1 xDF x01C x01 xABCDE");
    rig_assert_answer(&rig, "1110010 1 0 x0028 x1601");
    rig_expect(&rig, "xD2 00 x000 x000", "x0028 xABCDE");
    rig_expect(&rig, "xD2 00 x001 x005", "10101");
    rig_expect_error(&rig, "xD2 00 x002 x005", GEN2_TAG_MEMORY_OVERRUN);
    rig_send(&rig, "xD5 00 1 1 xDF x008 x00");
    rig_assert_answer(&rig, "1110010 1 1 x0011 x05 x1601");
}

TEST(a_response_too_long_to_store_is_an_error)
{
    char command[300];
    tag_rig rig;
    start(&rig, false);
    snprintf(command, sizeof command, "xD5 00 0 0 xDF x288 x01 x%0160d", 0);
    rig_expect(&rig, command, "");
    snprintf(command, sizeof command, "xD5 00 0 1 xDF x288 x01 x%0160d", 0);
    rig_expect_error(&rig, command, GEN2_TAG_BUFFER_OVERFLOW);
}

TEST(a_challenge_is_answered_after_the_epc_or_from_the_buffer)
{
    tag_rig rig;
    start(&rig, false);
    rig_expect_silence(&rig, "xD4 00 0 1 xDF x018 x01 x0000");
    rig_get_handle(&rig);
    rig_send(&rig, "01");
    assert_int_equal(rig.reply.data.length, 96);
    assert_int_equal(rig.answer.bits.length, 128 + 32);
    assert_int_equal(gen2_bits_get(&rig.answer.bits, 128, 32), 0x0000E2F0);
    rig_expect(&rig, "xD2 00 x000 x000", "x0000");
    rig_cut_power(&rig, 1000);
    rig_get_handle(&rig);
    rig_expect_error(&rig, "xD2 00 x000 x000", GEN2_TAG_OTHER_ERROR);
}

TEST(a_tag_that_only_proves_itself_stays_usable)
{
    gen2_tag_memory memory = rig_memory();
    memory.suite = gen2_suite_find("aes")->tag;
    memory.secret.length = 16;
    tag_rig rig;
    rig_start(&rig, &memory, GEN2_STATE_SECURED);
    assert_int_equal(rig_send(&rig, "xD5 x3 x00 x060 x0000 xE4D3000B55C8C30508FD"),
                     GEN2_FRAME_REPLY);
    assert_int_equal(rig.reply.data.length, 128);
    rig_expect(&rig, "xC7 11 x00 x01 xBEEF", "");
    rig_expect(&rig, "xC2 11 x00 x01", "xBEEF");
    rig_send_covered(&rig, "xC6", 0, "");
    rig_send_covered(&rig, "xC6", 0, "");
    rig_expect(&rig, "xC5 x00802", "");
}

TEST(a_private_tag_refuses_a_stranger_everything)
{
    static const char *const refused[] = {"xC2 00 x00 x02", "xC2 01 x00 x00", "xC2 10 x00 x01",
                                          "xC2 11 x00 x01", "xC7 01 x01 x01 x3000",
                                          "xC8 11 x00 x01"};
    tag_rig rig;
    start(&rig, true);
    rig_send(&rig, "01");
    rig_assert_answer(&rig, "x0000");
    rig_expect(&rig, PROVE_TAG, "");
    for (size_t i = 0; i < GEN2_COUNT(refused); i++)
        rig_expect_error(&rig, refused[i], GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    assert_int_equal(rig_send_covered(&rig, "xC3 11 x00", 0, ""), GEN2_FRAME_ERROR);
    assert_int_equal(rig_send_covered(&rig, "xC6", 0, ""), GEN2_FRAME_ERROR);
    assert_int_equal(rig_send_covered(&rig, "xC4", 0, "000"), GEN2_FRAME_ERROR);
    rig_expect_silence(&rig, "xC5 xFFFFF");
    rig_expect_silence(&rig, "xE200 00 0 0 00110 00 0 00");
    rig_expect_error(&rig, "xD6 00 1 1 x01A xC2 11 x00 x01", GEN2_TAG_CRYPTO_ERROR);
}

TEST(a_session_reaches_memory_only_inside_secure_comm)
{
    tag_rig rig;
    start(&rig, true);
    rig_expect(&rig, PROVE_READER, "");
    rig_expect_error(&rig, "xC2 11 x00 x01", GEN2_TAG_NOT_ENCAPSULATED);
    for (int repeat = 0; repeat < 2; repeat++) {
        expect_wrapped(&rig, "xC7 11 x01 x01 xF00D", "0");
        rig.commit_fails = true; /* the repeat has nothing to store */
    }
    expect_wrapped(&rig, "xC2 11 x00 x02", "0 xBEEFF00D");
    expect_wrapped(&rig, "xC2 01 x02 x00", "0 " RIG_EPC);
    expect_wrapped(&rig, "xC2 11 x20 x01", "1 x03");
    expect_wrapped(&rig, "xC3 11 x00 x0000", "1 x01");
    expect_wrapped(&rig, "xC6 x0000", "1 x01");
    expect_wrapped(&rig, "xC2 11", "1 x01");
    rig_send(&rig, "01");
    rig_assert_answer(&rig, "x0000");
}

TEST(a_write_that_cannot_last_ends_the_session)
{
    tag_rig rig;
    start(&rig, true);
    rig_expect(&rig, PROVE_READER, "");
    rig.commit_fails = true;
    expect_wrapped(&rig, "xC8 11 x00 x01", "1 x00");
    assert_int_equal(rig.tag.state, GEN2_STATE_ARBITRATE);
    assert_int_equal(rig.tag.memory.user[0], 0xBEEF);
}

TEST(nothing_of_a_session_outlives_it)
{
    static const char *const endings[] = {"xC0", "00 10", RIG_QUERY, "1010 100 000 01 x00 x00 0",
                                          NULL};
    for (size_t i = 0; i < GEN2_COUNT(endings); i++) {
        tag_rig rig;
        start(&rig, true);
        rig_expect(&rig, "xD5 00 0 1 xDF x010 x02AB", "");
        assert_int_equal(rig.tag.suite_state.words[0], 1);
        if (endings[i])
            rig_send(&rig, endings[i]);
        else
            rig_cut_power(&rig, 1000);
        assert_int_equal(rig.tag.suite_state.words[0], 0);
        rig_get_handle(&rig);
        rig_expect_error(&rig, "xD2 00 x000 x000", GEN2_TAG_OTHER_ERROR);
        rig_expect_error(&rig, "xC2 11 x00 x01", GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_response_is_sent_or_stored),
        cmocka_unit_test(a_response_too_long_to_store_is_an_error),
        cmocka_unit_test(a_challenge_is_answered_after_the_epc_or_from_the_buffer),
        cmocka_unit_test(a_tag_that_only_proves_itself_stays_usable),
        cmocka_unit_test(a_private_tag_refuses_a_stranger_everything),
        cmocka_unit_test(a_session_reaches_memory_only_inside_secure_comm),
        cmocka_unit_test(a_write_that_cannot_last_ends_the_session),
        cmocka_unit_test(nothing_of_a_session_outlives_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
