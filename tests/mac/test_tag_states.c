/* The standard's state table (Annex B), Select actions (Table 6.30) and flag persistence. */
#include "mac/clear_suite.h"
#include "support/core_rig.h"
#include "util/error.h"

#include <stdio.h>
#include <string.h>

enum {
    S2 = 2,
    STATES = 7,
    SECOND_US = 1000000
};
typedef enum twist {
    PLAIN,
    WRONG_NUMBER,
    DRAWS_NONZERO,
    AFTER_REQ_RN,
    T2_EXPIRES
} twist;

/* A cell gives the next state, the answer, and "flip" if the round's flag (S2) became B.
 * "-" is silence with no change at all. The columns are ready, arbitrate (with slot 1), reply,
 * acknowledged, open and secured; a killed tag is tried with every row too. */
typedef struct row {
    const char *command;
    twist twist;
    const char *cells[STATES - 1];
} row;

#define RN16 "reply RN16"
#define ARB "arbitrate"
#define FLIP "ready flip"
#define IGNORED                                                                                    \
    {                                                                                              \
        "-", "-", "-", "-", "-", "-"                                                               \
    }
#define ACCESS(in_open, in_secured)                                                                \
    {                                                                                              \
        "-", "-", ARB, ARB, in_open, in_secured                                                    \
    }

/* clang-format off */
static const row table[] = {
    /* Query: S2 A; the same with a slot other than 0; S2 B; S3 A; S3 B; SL only. */
    {"1000 0 00 0 00 10 0 0001", PLAIN,         {RN16, RN16, RN16, FLIP, FLIP, FLIP}},
    {"1000 0 00 0 00 10 0 0100", DRAWS_NONZERO, {ARB, ARB, ARB, FLIP, FLIP, FLIP}},
    {"1000 0 00 0 00 10 1 0000", PLAIN, {"-", "ready", "ready",
                                         RN16 " flip", RN16 " flip", RN16 " flip"}},
    {"1000 0 00 0 00 11 0 0000", PLAIN, {RN16, RN16, RN16, RN16, RN16, RN16}},
    {"1000 0 00 0 00 11 1 0000", PLAIN, {"-", "ready", "ready", "ready", "ready", "ready"}},
    {"1000 0 00 0 11 11 0 0000", PLAIN, {"-", "ready", "ready", "ready", "ready", "ready"}},
    /* QueryRep and QueryAdjust, in the round's session and in another. */
    {"00 10",       PLAIN,         {"-", RN16, ARB, FLIP, FLIP, FLIP}},
    {"1001 10 000", PLAIN,         {"-", RN16, RN16, FLIP, FLIP, FLIP}},
    {"1001 10 110", DRAWS_NONZERO, {"-", ARB, ARB, FLIP, FLIP, FLIP}},
    {"00 01",       PLAIN,         IGNORED},
    {"1001 01 000", PLAIN,         IGNORED},
    /* ACK, NAK and Req_RN. */
    {"01",  PLAIN,        {"-", "-", "acknowledged EPC", "acknowledged EPC", "open EPC",
                           "secured EPC"}},
    {"01",  WRONG_NUMBER, {"-", "-", ARB, ARB, ARB, ARB}},
    {"xC0", PLAIN,        {"-", "-", ARB, ARB, ARB, ARB}},
    {"xC1", PLAIN,        {"-", "-", ARB, "open Handle", "open Handle", "secured Handle"}},
    {"xC1", WRONG_NUMBER, {"-", "-", ARB, "-", "-", "-"}},
    /* Select (asserting SL) and Challenge. */
    {"1010 100 000 01 x00 x00 0",  PLAIN, {"ready", "ready", "ready", "ready", "ready", "ready"}},
    {"xD4 00 0 0 xDF x010 x01AB", PLAIN, {"ready", "ready", "ready", "ready", "ready", "ready"}},
    {"xD4 00 0 0 x00 x008 x01",   PLAIN, {"-", "ready", "ready", "ready", "ready", "ready"}},
    {"xD4 01 0 0 xDF x008 x01",   PLAIN, {"-", "ready", "ready", "ready", "ready", "ready"}},
    /* The other access commands. */
    {"xC9 x00 0 11 x00 x01",  PLAIN,        ACCESS("-", "secured Reply")},
    {"xC2 11 x00 x01",        PLAIN,        ACCESS("open Reply", "secured Reply")},
    {"xC2 11 x00 x01",        WRONG_NUMBER, ACCESS("-", "-")},
    {"xC2 11 x7F x01",        PLAIN,        ACCESS("open Error", "secured Error")},
    {"xC3 11 x00 xBEEF",      AFTER_REQ_RN, ACCESS("open Reply", "secured Reply")},
    {"xC3 11 x00 xBEEF",      PLAIN,        ACCESS("-", "-")},
    {"xC4 x0000 000",         AFTER_REQ_RN, ACCESS("open Handle", "secured Handle")},
    {"xC4 x0000 000",         PLAIN,        ACCESS(ARB, ARB)},
    {"xC5 x00802",            PLAIN,        ACCESS("-", "secured Reply")},
    {"xC6 x0000",             AFTER_REQ_RN, ACCESS("open Handle", "secured Handle")},
    {"xC6 x0000",             PLAIN,        ACCESS(ARB, ARB)},
    {"xC7 11 x00 x01 xBEEF",  PLAIN,        ACCESS("open Reply", "secured Reply")},
    {"xC8 11 x00 x01",        PLAIN,        ACCESS("open Reply", "secured Reply")},
    {"xD2 00 x000 x000",      PLAIN,        ACCESS("open Error", "secured Error")},
    {"xE200 00 0 0 00110 00 0 00", PLAIN,   ACCESS("-", "secured Reply")},
    /* Authenticate: of the tag, of the reader, failing, and in an unknown suite. */
    {"xD5 00 1 1 xDF x008 x01", PLAIN, ACCESS("open Reply", "open Reply")},
    {"xD5 00 1 1 xDF x008 x02", PLAIN, ACCESS("secured Reply", "secured Reply")},
    {"xD5 00 1 1 xDF x008 x00", PLAIN, ACCESS(ARB " Error", ARB " Error")},
    {"xD5 00 1 1 x00 x008 x02", PLAIN, ACCESS("open Error", "secured Error")},
    {"xD6 00 1 1 x008 x00",     PLAIN, ACCESS("open Error", "secured Error")},
    {NULL, T2_EXPIRES, {"-", "-", ARB, ARB, "-", "-"}},
    /* Invalid or unsupported. */
    {"1001 10 111",                   PLAIN, IGNORED},
    {"1010 101 000 01 x00 x00 0",     PLAIN, IGNORED},
    {"1010 010 100 01 x20 x08 x30 1", PLAIN, IGNORED},
    {"1010 100 000 10 x00 x08 xE2 1", PLAIN, IGNORED},
    {"1010 100 000 00 x00 x10 x0000 0", PLAIN, IGNORED},
    {"xC7 11 x00 x00",                PLAIN, IGNORED},
    {"xC8 11 x00 x00",                PLAIN, IGNORED},
    {"xD3 00 0000000000",             PLAIN, IGNORED},
    {"xD7 00 1 xABCD",                PLAIN, IGNORED},
};
/* clang-format on */

static bool same_state(const gen2_tag_core *a, const gen2_tag_core *b)
{
    return a->state == b->state && a->slot == b->slot && a->rn16 == b->rn16 && a->q == b->q &&
           a->buffer.full == b->buffer.full && a->memory.user[0] == b->memory.user[0] &&
           a->memory.locks == b->memory.locks && memcmp(a->flags, b->flags, sizeof a->flags) == 0;
}

static void try_cell(const row *event, gen2_tag_state from, char result[40])
{
    static const char *const names[] = {"off",          "ready", "arbitrate", "reply",
                                        "acknowledged", "open",  "secured",   "killed"};
    gen2_tag_memory memory = core_memory();
    memory.passwords[1] = memory.passwords[3] = 1;
    memory.suite = &clear_suite;
    core_rig rig;
    core_start(&rig, &memory, from);
    if (event->twist == AFTER_REQ_RN && from >= GEN2_STATE_OPEN)
        core_send(&rig, "xC1");

    gen2_tag_core before = rig.tag;
    gen2_frame_type answer = GEN2_FRAME_UNKNOWN;
    rig.next_random = event->twist == DRAWS_NONZERO ? 0x2003 : 0x2000;
    if (event->twist == T2_EXPIRES)
        gen2_tag_core_t2_expired(&rig.tag);
    else
        answer = core_send_as(&rig, event->command, before.rn16 ^ (event->twist == WRONG_NUMBER));

    bool silent = answer == GEN2_FRAME_UNKNOWN;
    if (silent && same_state(&before, &rig.tag))
        snprintf(result, 40, "-");
    else
        snprintf(result, 40, "%s%s%s%s", names[rig.tag.state], silent ? "" : " ",
                 silent ? "" : gen2_frame_type_name(answer), rig.tag.flags[S2] ? " flip" : "");
}

TEST(every_event_in_every_state)
{
    for (size_t i = 0; i < GEN2_COUNT(table); i++) {
        for (gen2_tag_state from = GEN2_STATE_OFF; from <= GEN2_STATE_KILLED; from++) {
            bool alive = from != GEN2_STATE_OFF && from != GEN2_STATE_KILLED;
            const char *expected = alive ? table[i].cells[from - GEN2_STATE_READY] : "-";
            char result[40];
            try_cell(&table[i], from, result);
            if (strcmp(result, expected) != 0)
                fail_msg("row %zu in state %d gives \"%s\", not \"%s\"", i, from, result, expected);
        }
    }
}

static void start_plain(core_rig *rig, gen2_tag_state state)
{
    gen2_tag_memory memory = core_memory();
    core_start(rig, &memory, state);
}

TEST(a_zero_access_password_skips_open)
{
    core_rig rig;
    start_plain(&rig, GEN2_STATE_ACKNOWLEDGED);
    core_send(&rig, "xC1");
    assert_int_equal(rig.tag.state, GEN2_STATE_SECURED);
    core_expect_silence(&rig, "xD5 00 1 1 xDF x008 x01");
    assert_int_equal(rig.tag.state, GEN2_STATE_SECURED);
}

TEST(the_slot_counts_down_and_wraps)
{
    core_rig rig;
    start_plain(&rig, GEN2_STATE_READY);
    rig.next_random = 0xFFF3;
    core_expect_silence(&rig, "1000 0 00 0 00 10 0 0100");
    core_expect_silence(&rig, "00 10");
    core_expect_silence(&rig, "00 10");
    assert_int_equal(core_send(&rig, "00 10"), GEN2_FRAME_RN16);
    gen2_tag_core_t2_expired(&rig.tag);
    assert_int_equal(rig.tag.slot, 0);
    core_expect_silence(&rig, "00 10");
    assert_int_equal(rig.tag.slot, 0x7FFF);
}

TEST(q_saturates)
{
    core_rig rig;
    start_plain(&rig, GEN2_STATE_REPLY);
    core_send(&rig, "1001 10 011");
    assert_int_equal(rig.tag.q, 0);
    for (unsigned i = 1; i < 20; i++) {
        rig.next_random = 0xFFFF;
        core_send(&rig, "1001 10 110");
        assert_int_equal(rig.tag.slot, i < 15 ? (1U << i) - 1 : 0x7FFF);
    }
    core_send(&rig, "1001 10 011");
    assert_int_equal(rig.tag.q, 14);
}

/* Asks over the air whether SL is asserted, or an inventoried flag is A. */
static bool is_set(core_rig *rig, unsigned flag)
{
    char query[40];
    unsigned sel = flag == GEN2_SELECT_SL ? GEN2_SEL_SL : GEN2_SEL_ALL;
    snprintf(query, sizeof query, "1000 0 00 0 x%X 0 0000", sel << 2 | flag % 4);
    return core_send(rig, query) == GEN2_FRAME_RN16;
}

static void select_by_header(core_rig *rig, unsigned flag, unsigned action, bool matching)
{
    char select[40];
    snprintf(select, sizeof select, "1010 x%02X x20 x08 x%s 0",
             flag << 5 | action << 2 | GEN2_BANK_EPC, matching ? "30" : "31");
    core_expect_silence(rig, select);
}

TEST(every_select_action_on_every_flag)
{
    /* By action: Set, Clear, Toggle or nothing; for other tags, then for matching ones. */
    static const char *const effects[] = {"C-C-S-ST", "SS-TCC--"};
    for (unsigned i = 0; i < 5 * 8 * 2 * 2; i++) {
        unsigned flag = i / 32, action = i / 4 % 8, matching = i / 2 % 2, was_set = i % 2;
        core_rig rig;
        start_plain(&rig, GEN2_STATE_READY);
        select_by_header(&rig, flag, 0, was_set);
        assert_int_equal(is_set(&rig, flag), was_set);
        select_by_header(&rig, flag, action, matching);
        char effect = effects[matching][action];
        assert_int_equal(is_set(&rig, flag), effect == 'S' || (effect == '-' && was_set) ||
                                                 (effect == 'T' && !was_set));
        for (unsigned other = 0; other < 4; other++)
            assert_true(other == flag || is_set(&rig, other));
    }
}

TEST(sel_chooses_by_sl)
{
    static const char *const queries[] = {"1000 0000 00 0000000", "1000 0000 01 0000000",
                                          "1000 0000 10 0000000", "1000 0000 11 0000000"};
    for (unsigned i = 0; i < 8; i++) {
        core_rig rig;
        start_plain(&rig, GEN2_STATE_READY);
        select_by_header(&rig, GEN2_SELECT_SL, 0, i / 4);
        assert_int_equal(core_send(&rig, queries[i % 4]) == GEN2_FRAME_RN16, "11101101"[i] == '1');
    }
}

TEST(flags_persist_as_long_as_the_standard_says)
{
    static const struct {
        bool powered;
        unsigned ms;
        const char *kept; /* S0, S1, S2, S3, SL; a dot where the standard allows either */
    } waits[] = {{true, 500, "11111"},   {true, 5000, "10111"},   {true, 900000, "10111"},
                 {false, 1, "01111"},    {false, 500, "01111"},   {false, 2000, "0.111"},
                 {false, 5000, "00..."}, {false, 900000, "00000"}};
    for (size_t i = 0; i < GEN2_COUNT(waits) * 5; i++) {
        unsigned flag = i % 5, at_rest = flag != GEN2_SELECT_SL;
        core_rig rig;
        start_plain(&rig, GEN2_STATE_READY);
        rig.now_us = 7 * SECOND_US;
        select_by_header(&rig, flag, 0, !at_rest);
        if (waits[i / 5].powered)
            rig.now_us += waits[i / 5].ms * 1000ULL;
        else
            core_cut_power(&rig, waits[i / 5].ms * 1000ULL);
        char kept = waits[i / 5].kept[flag];
        if (kept != '.')
            assert_int_equal(is_set(&rig, flag) != at_rest, kept == '1');
    }
}

TEST(s1_decays_only_after_the_round)
{
    core_rig rig;
    start_plain(&rig, GEN2_STATE_READY);
    select_by_header(&rig, 1, 0, false);
    assert_int_equal(core_send(&rig, "1000 0 00 0 00 01 1 0000"), GEN2_FRAME_RN16);
    rig.now_us += 10 * SECOND_US;
    assert_int_equal(core_send(&rig, "01"), GEN2_FRAME_EPC);
    core_send(&rig, "00 01");
    assert_true(is_set(&rig, 1)); /* from B to A; had it decayed first, it would be B again */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_event_in_every_state),
        cmocka_unit_test(a_zero_access_password_skips_open),
        cmocka_unit_test(the_slot_counts_down_and_wraps),
        cmocka_unit_test(q_saturates),
        cmocka_unit_test(every_select_action_on_every_flag),
        cmocka_unit_test(sel_chooses_by_sl),
        cmocka_unit_test(flags_persist_as_long_as_the_standard_says),
        cmocka_unit_test(s1_decays_only_after_the_round),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
