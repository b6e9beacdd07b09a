/* Memory, passwords, locks and the answer to ACK. */
#include "support/core_rig.h"
#include "util/error.h"

#include <stdio.h>
#include <string.h>

static gen2_tag_memory with_passwords(void)
{
    gen2_tag_memory memory = core_memory();
    memcpy(memory.passwords, (uint16_t[]){0xDEAD, 0xC0DE, 0xACCE, 0xC0DE}, sizeof memory.passwords);
    return memory;
}

static void start(core_rig *rig, gen2_tag_state state)
{
    gen2_tag_memory memory = with_passwords();
    core_start(rig, &memory, state);
}

TEST(annex_k_reads_a_locked_kill_password)
{
    static const struct {
        const char *command, *answer;
        gen2_tag_state state;
    } steps[] = {
        {"1000 0 00 0 00 00 0 0000 10000", "x1600", GEN2_STATE_REPLY},
        {"01 x1600", "x2000 xFEDCBA9876543210 x287F", GEN2_STATE_ACKNOWLEDGED},
        {"xC1 x1600 x8B71", "x1601 x5B04", GEN2_STATE_OPEN},
        {"xC2 00 x00 x02 x1601 xA096", "1 x04 x1601 x6566", GEN2_STATE_OPEN},
        {"xC1 x1601 x9B50", "x1602 x6B67", GEN2_STATE_OPEN},
        {"xC6 xBACC x1601 x63D6", "x1601 x5B04", GEN2_STATE_OPEN},
        {"xC1 x1601 x9B50", "x1603 x7B46", GEN2_STATE_OPEN},
        {"xC6 xD6DD x1601 x0165", "x1601 x5B04", GEN2_STATE_SECURED},
        {"xC2 00 x00 x02 x1601 xA096", "0 xDEADC0DE x1601 xB813", GEN2_STATE_SECURED},
    };
    gen2_tag_memory memory = with_passwords();
    memory.pc = 0x2000;
    memcpy(memory.epc, (uint16_t[]){0xFEDC, 0xBA98, 0x7654, 0x3210}, 8);
    memory.locks |= 0x280;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_READY);
    for (size_t i = 0; i < GEN2_COUNT(steps); i++) {
        gen2_bits command = bits_from(steps[i].command), answer = bits_from(steps[i].answer);
        core_send_frame(&rig, &command);
        assert_bits_equal(&rig.answer.bits, &answer);
        assert_int_equal(rig.answer.timing, GEN2_REPLY_IMMEDIATE);
        assert_int_equal(rig.tag.state, steps[i].state);
    }
    gen2_bits success = bits_from("0 x1601 x7C15");
    core_send_covered(&rig, "xC3 11 x00", 0xBEEF, "");
    assert_bits_equal(&rig.answer.bits, &success);
    assert_int_equal(rig.answer.timing, GEN2_REPLY_DELAYED);
}

TEST(the_stored_crc_follows_writes_as_in_table_f2)
{
    static const char *const crcs[] = {"xE2F0", "xCCAE", "x968F", "x78F6",
                                       "xC241", "x2A91", "x1835"};
    core_rig rig;
    start(&rig, GEN2_STATE_OPEN);
    core_expect(&rig, "xC7 01 x02 x06 x111122223333444455556666", "");
    for (unsigned words = 0; words < GEN2_COUNT(crcs); words++) {
        core_send_covered(&rig, "xC3 01 x01", (uint16_t)(words << 11), "");
        core_expect(&rig, "xC2 01 x00 x01", crcs[words]);
    }
}

TEST(epcs_of_every_length_are_sent)
{
    gen2_bits epc = {0};
    for (unsigned words = 0; words <= 31; gen2_bits_append(&epc, 0xA000 + words++, 16)) {
        gen2_tag_memory memory;
        gen2_tag_memory_init(&memory, &epc, 1);
        core_rig rig;
        core_start(&rig, &memory, GEN2_STATE_ACKNOWLEDGED);
        assert_int_equal(rig.answer.bits.length, 32 + 16 * words);
        assert_int_equal(rig.reply.pc, words << 11);
        assert_bits_equal(&rig.reply.data, &epc);
    }
}

TEST(reads_end_where_memory_ends)
{
    core_rig rig;
    start(&rig, GEN2_STATE_OPEN);
    core_expect(&rig, "xC2 01 x00 x00", "xAAF9 x3000 " CORE_EPC);
    core_expect(&rig, "xC2 01 x1F x00", "x00000000");
    core_expect(&rig, "xC2 10 x03 x00", "x0A0B0C0D0E0F");
    core_expect(&rig, "xC2 00 x00 x00", "xDEADC0DEACCEC0DE");
    core_expect(&rig, "xC2 11 x1F x01", "x0000");
    core_expect_error(&rig, "xC2 11 x1F x02", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC2 11 x20 x00", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC2 01 x21 x01", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC2 11 x9080808000 x01", GEN2_TAG_MEMORY_OVERRUN); /* 2^32 */
}

TEST(writes_are_whole_or_nothing)
{
    core_rig rig;
    start(&rig, GEN2_STATE_OPEN);
    core_expect(&rig, "xC7 11 x1D x03 x111122223333", "");
    core_expect(&rig, "xC8 11 x1E x01", "");
    core_expect_error(&rig, "xC7 11 x1F x02 xAAAABBBB", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC7 01 x00 x01 xAAAA", GEN2_TAG_NOT_SUPPORTED);
    core_expect_error(&rig, "xC7 10 x00 x01 xAAAA", GEN2_TAG_MEMORY_LOCKED);
    rig.commit_fails = true;
    core_expect_error(&rig, "xC8 11 x1D x03", GEN2_TAG_OTHER_ERROR);
    core_expect(&rig, "xC2 11 x1D x03", "x111100003333");
    assert_memory_equal(rig.committed.user, rig.tag.memory.user, sizeof rig.committed.user);
}

TEST(a_cover_code_serves_once)
{
    core_rig rig;
    start(&rig, GEN2_STATE_OPEN);
    assert_int_equal(core_send_covered(&rig, "xC3 11 x01", 0xBEEF, ""), GEN2_FRAME_REPLY);
    core_expect_silence(&rig, "xC3 11 x01 x0000");
    core_send(&rig, "xC1");
    core_expect(&rig, "xC2 11 x01 x01", "xBEEF");
    core_expect_silence(&rig, "xC3 11 x01 x0000");
}

TEST(each_lock_state_governs_each_target)
{
    static const char *const places[] = {"00 x01", "00 x02", "01 x02", "10 x00", "11 x00"};
    for (unsigned i = 0; i < 5 * 4 * 2; i++) {
        unsigned target = i / 8, lock = i / 2 % 4, secured = i % 2, shift = 8 - 2 * target;
        gen2_tag_memory memory = with_passwords();
        memory.locks = 0;
        core_rig rig;
        core_start(&rig, &memory, GEN2_STATE_SECURED);
        char command[40];
        snprintf(command, sizeof command, "xC5 x%05X", 3U << shift << 10 | lock << shift);
        core_expect(&rig, command, "");

        snprintf(command, sizeof command, "xC5 x%05X", 3U << shift << 10 | (lock ^ 2) << shift);
        if (lock & 1)
            core_expect_error(&rig, command, GEN2_TAG_MEMORY_LOCKED);
        if (!secured)
            core_get_handle(&rig);
        bool usable = "11110100"[i % 8] == '1';
        snprintf(command, sizeof command, "xC2 %s x01", places[target]);
        assert_int_equal(core_send(&rig, command) == GEN2_FRAME_REPLY, usable || target >= 2);
        snprintf(command, sizeof command, "xC7 %s x01 x1234", places[target]);
        assert_int_equal(core_send(&rig, command) == GEN2_FRAME_REPLY, usable);
    }
}

TEST(lock_applies_only_masked_bits_to_memory_that_exists)
{
    gen2_tag_memory memory = with_passwords();
    memory.user_words = 0;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_SECURED);
    core_expect(&rig, "xC5 00 00 10 00 00  11 11 11 11 11", "");
    assert_int_equal(rig.tag.memory.locks, 0x02C);
    core_expect_error(&rig, "xC5 00 00 00 01 00  00 00 00 00 00", GEN2_TAG_MEMORY_LOCKED);
    core_expect_error(&rig, "xC5 10 00 00 00 10  10 00 00 00 10", GEN2_TAG_MEMORY_OVERRUN);
    assert_int_equal(rig.tag.memory.locks, 0x02C);
}

TEST(a_wrong_half_shows_only_after_the_second)
{
    for (unsigned i = 0; i < 4; i++) {
        bool kill = i / 2;
        const char *code = kill ? "xC4" : "xC6", *rest = kill ? "000" : "";
        core_rig rig;
        start(&rig, GEN2_STATE_OPEN);
        assert_int_equal(core_send_covered(&rig, code, (kill ? 0xDEAD : 0xACCE) ^ i % 2, rest),
                         GEN2_FRAME_HANDLE);
        assert_int_equal(core_send_covered(&rig, code, 0xC0DF ^ i % 2, rest), GEN2_FRAME_UNKNOWN);
        assert_int_equal(rig.tag.state, GEN2_STATE_ARBITRATE);
    }
}

TEST(only_req_rn_and_query_may_part_the_halves)
{
    static const char *const improper[] = {"xC2 11 x00 x01", "01", "00 10", "xC4 x0000 000",
                                           "1010 100 000 01 x00 x00 0"};
    core_rig rig;
    for (size_t i = 0; i < GEN2_COUNT(improper); i++) {
        start(&rig, GEN2_STATE_OPEN);
        core_send_covered(&rig, "xC6", 0xACCE, "");
        core_send(&rig, "xC1");
        core_expect_silence(&rig, improper[i]);
        assert_int_equal(rig.tag.state, GEN2_STATE_ARBITRATE);
    }
    start(&rig, GEN2_STATE_OPEN);
    core_send_covered(&rig, "xC6", 0xACCE, "");
    assert_int_equal(core_send(&rig, "1000 0 00 0 00 10 1 0000"), GEN2_FRAME_RN16);
}

TEST(kill_lasts_and_needs_a_password)
{
    core_rig rig;
    start(&rig, GEN2_STATE_KILLED);
    assert_int_equal(rig.answer.timing, GEN2_REPLY_DELAYED);
    core_assert_answer(&rig, "0 x1601");
    assert_true(rig.committed.killed);
    core_cut_power(&rig, 1000);
    core_expect_silence(&rig, CORE_QUERY);

    gen2_tag_memory memory = core_memory();
    core_start(&rig, &memory, GEN2_STATE_SECURED);
    core_send_covered(&rig, "xC4", 0, "000");
    assert_int_equal(core_send_covered(&rig, "xC4", 0, "000"), GEN2_FRAME_ERROR);
    assert_int_equal(rig.tag.state, GEN2_STATE_SECURED);
}

static bool matches(core_rig *rig, const char *bank_pointer_mask)
{
    char select[100];
    snprintf(select, sizeof select, "1010 100 000 %s 0", bank_pointer_mask);
    core_send(rig, select);
    return rig->tag.flags[GEN2_SELECT_SL];
}

TEST(masks_match_at_any_bit)
{
    core_rig rig;
    start(&rig, GEN2_STATE_READY);
    assert_true(matches(&rig, "01 x00 x80 xAAF9 x3000 " CORE_EPC));
    assert_true(matches(&rig, "01 x2D x0A 100 0010010"));
    assert_false(matches(&rig, "01 x2D x0A 100 0010011"));
    assert_true(matches(&rig, "10 x58 x08 x0F"));
    assert_false(matches(&rig, "10 x58 x09 x0F 0"));
    assert_true(matches(&rig, "11 x837F x00"));
    assert_false(matches(&rig, "11 x8400 x00"));
    assert_true(matches(&rig, "00 x00 x08 x00")); /* the file type, never the password */
    assert_false(matches(&rig, "00 x00 x08 xDE"));
}

static void singulate(core_rig *rig, const char *query)
{
    assert_int_equal(core_send(rig, query), GEN2_FRAME_RN16);
    core_send(rig, "01");
}

TEST(truncation_needs_the_last_select_and_sel)
{
    const char *by_sl = "1000 0 00 0 11 00 0 0000";
    const char *select = "1010 100 000 01 x20 x4E x3074257BF7194E40000 00 1";
    core_rig rig;
    start(&rig, GEN2_STATE_READY);
    core_send(&rig, select);
    singulate(&rig, by_sl);
    core_assert_answer(&rig, "00000 00 x1A85");
    singulate(&rig, CORE_QUERY);
    core_assert_answer(&rig, "x3000 " CORE_EPC);
    core_send(&rig, "1010 011 000 01 x00 x00 0");
    singulate(&rig, by_sl);
    core_assert_answer(&rig, "x3000 " CORE_EPC);

    core_send(&rig, "1010 100 000 01 x20 x60 " CORE_EPC " 1");
    singulate(&rig, by_sl);
    core_assert_answer(&rig, "00000");
    core_send(&rig, "1010 100 000 01 x10 x10 x3000 1"); /* ends before the EPC */
    core_expect_silence(&rig, by_sl);
    core_send(&rig, "1010 100 000 01 x78 x09 x85 0 1"); /* ends after it */
    core_expect_silence(&rig, by_sl);
}

TEST(pc_and_xpc_are_computed)
{
    static const struct {
        uint16_t pc, xpc_words, xpc[2], user;
        const char *sent;
    } cases[] = {
        {0x0800, 0, {0}, 0x0100, "x0C00"},                    /* UMI */
        {0x0800, 1, {0x0001}, 0, "x0801"},                    /* XPC_W1's low byte stands in */
        {0x09A1, 1, {0}, 0, "x09A1"},                         /* an AFI */
        {0x09A1, 1, {0x0001}, 0, "x13A1 x0001"},              /* XI, counted in L */
        {0x0800, 2, {0x0001, 0x1234}, 0, "x1A00 x8001 x1234"} /* XEB */
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_tag_memory memory = core_memory();
        memory.pc = cases[i].pc;
        memory.xpc_words = cases[i].xpc_words;
        memory.user[0] = cases[i].user;
        memcpy(memory.xpc, cases[i].xpc, sizeof memory.xpc);
        core_rig rig;
        core_start(&rig, &memory, GEN2_STATE_ACKNOWLEDGED);
        char expected[40];
        snprintf(expected, sizeof expected, "%s x3074", cases[i].sent);
        core_assert_answer(&rig, expected);
        assert_int_equal(rig.reply.data.length, 16);
    }
}

TEST(an_xpc_shows_sl_and_limits_the_epc)
{
    gen2_tag_memory memory = core_memory();
    memory.xpc_words = 1;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_READY);
    assert_true(matches(&rig, "01 x00 x00"));
    core_get_handle(&rig);
    core_expect(&rig, "xC2 01 x21 x00", "x0020");
    core_expect_error(&rig, "xC7 01 x01 x01 xF000", GEN2_TAG_MEMORY_OVERRUN);
    core_expect(&rig, "xC7 01 x01 x01 xEE00", "");
    core_expect(&rig, "xC2 01 x01 x01", "xE800");
}

TEST(untraceable_hides_from_all_but_the_secured)
{
    core_rig rig;
    start(&rig, GEN2_STATE_SECURED);
    core_expect_error(&rig, "xE200 00 0 1 00010 11 1 00", GEN2_TAG_NOT_SUPPORTED);
    core_expect_error(&rig, "xE200 00 0 1 00010 01 1 11", GEN2_TAG_NOT_SUPPORTED);
    core_expect(&rig, "xE200 00 0 1 00010 01 1 00", "");
    core_expect(&rig, "xC2 01 x07 x01", "x1A85");

    core_get_handle(&rig);
    core_send(&rig, "01");
    core_assert_answer(&rig, "x1000 x3074257B");
    core_expect(&rig, "xC2 10 x00 x00", "xE2800000");
    core_expect_error(&rig, "xC2 01 x04 x01", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC2 11 x00 x01", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC7 01 x01 x01 x3000", GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    assert_true(matches(&rig, "01 x30 x10 x257B"));
    assert_false(matches(&rig, "01 x40 x10 xF719"));
    assert_false(matches(&rig, "10 x30 x10 x0A0B"));
}

TEST(hiding_user_memory_leaves_umi_alone)
{
    gen2_tag_memory memory = with_passwords();
    memory.user[0] = 0x0100;
    memory.hide_user = true;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_OPEN);
    core_expect(&rig, "xC2 01 x01 x01", "x3400");
}

TEST(a_permalocked_block_is_never_written_again)
{
    core_rig rig;
    start(&rig, GEN2_STATE_SECURED);
    core_expect(&rig, "xC9 x00 1 11 x00 x01 x4000", "");
    assert_int_equal(rig.answer.timing, GEN2_REPLY_DELAYED);
    core_expect(&rig, "xC9 x00 1 11 x00 x01 x0100", "");
    core_expect_error(&rig, "xC9 x00 1 11 x00 x01 x8080", GEN2_TAG_MEMORY_OVERRUN);
    core_expect_error(&rig, "xC9 x00 1 01 x00 x01 x8000", GEN2_TAG_NOT_SUPPORTED);
    core_expect(&rig, "xC9 x00 0 11 x00 x02", "x41000000");
    assert_int_equal(rig.answer.timing, GEN2_REPLY_IMMEDIATE);
    core_expect_error(&rig, "xC7 11 x03 x02 x11112222", GEN2_TAG_MEMORY_LOCKED);
    core_expect(&rig, "xC7 11 x08 x01 x3333", "");
    core_expect(&rig, "xC2 11 x03 x06", "x000000000000000000003333");
}

TEST(a_wrong_password_begins_the_security_timeout)
{
    gen2_tag_memory memory = with_passwords();
    memory.chip.security_timeout_ms = 50;
    core_rig rig;
    core_start(&rig, &memory, GEN2_STATE_OPEN);
    core_send_covered(&rig, "xC6", 1, "");
    assert_int_equal(core_send_covered(&rig, "xC6", 2, ""), GEN2_FRAME_UNKNOWN);
    core_cut_power(&rig, 49000);
    core_get_handle(&rig);
    assert_int_equal(core_send_covered(&rig, "xC4", 1, "000"), GEN2_FRAME_ERROR);
    assert_int_equal(rig.reply.error_code, GEN2_TAG_SECURITY_TIMEOUT);
    rig.now_us += 1000;
    assert_int_equal(core_send_covered(&rig, "xC6", 1, ""), GEN2_FRAME_HANDLE);
}

TEST(a_toggled_range_ends_with_the_power)
{
    core_rig rig;
    start(&rig, GEN2_STATE_SECURED);
    core_expect(&rig, "xE200 00 0 0 00110 00 0 10", "");
    assert_true(gen2_tag_core_range_reduced(&rig.tag));
    core_expect(&rig, "xE200 00 0 0 00110 00 0 01", "");
    assert_false(gen2_tag_core_range_reduced(&rig.tag));
    core_cut_power(&rig, 1000);
    assert_true(gen2_tag_core_range_reduced(&rig.tag));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(annex_k_reads_a_locked_kill_password),
        cmocka_unit_test(the_stored_crc_follows_writes_as_in_table_f2),
        cmocka_unit_test(epcs_of_every_length_are_sent),
        cmocka_unit_test(reads_end_where_memory_ends),
        cmocka_unit_test(writes_are_whole_or_nothing),
        cmocka_unit_test(a_cover_code_serves_once),
        cmocka_unit_test(each_lock_state_governs_each_target),
        cmocka_unit_test(lock_applies_only_masked_bits_to_memory_that_exists),
        cmocka_unit_test(a_wrong_half_shows_only_after_the_second),
        cmocka_unit_test(only_req_rn_and_query_may_part_the_halves),
        cmocka_unit_test(kill_lasts_and_needs_a_password),
        cmocka_unit_test(masks_match_at_any_bit),
        cmocka_unit_test(truncation_needs_the_last_select_and_sel),
        cmocka_unit_test(pc_and_xpc_are_computed),
        cmocka_unit_test(an_xpc_shows_sl_and_limits_the_epc),
        cmocka_unit_test(untraceable_hides_from_all_but_the_secured),
        cmocka_unit_test(hiding_user_memory_leaves_umi_alone),
        cmocka_unit_test(a_permalocked_block_is_never_written_again),
        cmocka_unit_test(a_wrong_password_begins_the_security_timeout),
        cmocka_unit_test(a_toggled_range_ends_with_the_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
