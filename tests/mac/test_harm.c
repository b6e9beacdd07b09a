/* Cuts every kind of change at every command, in every way, and holds each report against the
 * memory of the tags. */
#include "mac/field.h"
#include <stdlib.h>
#include <string.h>

#define TAGS 3 /* the last of which the masks do not pick */
#define PASSWORD 0x12345678

typedef struct change {
    const char *name;
    gen2_access access;
    const char *data;
    gen2_chip chip;
    bool has_password, twins, no_serials;
    const char *mask;
} change;

#define OF(kind) .operation = GEN2_##kind
#define AT(name, word) .bank = GEN2_BANK_##name, .word_offset = (word)

static const change CHANGES[] = {
    {"EPC", {OF(WRITE), AT(EPC, 2)}, .data = "x1111222233334444"},
    {"EPC of twins", {OF(WRITE), AT(EPC, 2)}, .data = "x1111222233334444", .twins = true},
    {"EPC without serials", {OF(WRITE), AT(EPC, 2)}, .data = "x111122223333", .no_serials = true},
    {"one EPC for all, without serials",
     {OF(WRITE), AT(EPC, 2)},
     .data = "x1111222233334444",
     .no_serials = true},
    {"PC and EPC", {OF(WRITE), AT(EPC, 1)}, .data = "x28001111222233334444"},
    {"longer EPC", {OF(SET_EPC)}, .data = "x11112222333344445555", .has_password = true},
    {"shorter EPC", {OF(SET_EPC), .epc_by_block = true}, .data = "x11112222"},
    {"masked user words", {OF(WRITE), AT(USER, 0)}, .data = "x111122223333", .mask = "user:0:AAAA"},
    {"block", {OF(BLOCK_WRITE), AT(USER, 1)}, .data = "x111122223333"},
    {"pairs",
     {OF(BLOCK_WRITE), AT(USER, 1)},
     .data = "x1111222233334444",
     .chip = {.longest_block_write = 2}},
    {"no blocks",
     {OF(BLOCK_WRITE), AT(USER, 1)},
     .data = "x111122223333",
     .chip = {.lacks_block_write = true}},
    {"weak", {OF(WRITE), AT(USER, 1)}, .data = "x111122223333", .chip = {.weak_write_percent = 30}},
    {"erase", {OF(BLOCK_ERASE), AT(USER, 0), .words = 3}, .mask = "user:0:AAAA"},
    {"first password", {OF(WRITE), AT(RESERVED, 2)}, .data = "x11112222"},
    {"new passwords",
     {OF(WRITE), AT(RESERVED, 0)},
     .data = "x1111222233334444",
     .has_password = true,
     .chip = {.security_timeout_ms = 50}},
    {"new password in a block",
     {OF(BLOCK_WRITE), AT(RESERVED, 2)},
     .data = "x11112222",
     .has_password = true},
    {"lock",
     {OF(LOCK), .lock_target = GEN2_LOCK_USER, .lock_state = GEN2_PERMANENTLY_LOCKED},
     .has_password = true},
    {"permalock",
     {OF(BLOCK_PERMALOCK), .word_offset = 1, .words = 2, .scope = GEN2_EVERY_TAG},
     .mask = "user:0:AAAA"},
    {"untraceable",
     {OF(UNTRACEABLE), .epc_words = 1, .tid_hiding = GEN2_HIDE_TID_SERIAL},
     .has_password = true},
    {"kill", {OF(KILL), .kill_password = 1}, .has_password = false},
};

typedef struct trial {
    const change *change;
    gen2_access access;
    field *field;
    gen2_tag_memory before[TAGS];
    gen2_outcome outcomes[2 * TAGS];
    size_t outcome_count;
} trial;

static void arrange(const change *c, size_t index, gen2_tag_memory *memory)
{
    bool picked = index < TAGS - 1;
    memory->chip = c->chip;
    memory->epc[0] = picked || c->mask ? 0x3000 : 0x5000;
    memory->epc[3] = c->twins ? 0 : (uint16_t)index;
    memory->user[0] = picked ? 0xAAAA : 0xBBBB;
    memory->user[1] = memory->user[2] = 0xCCCC;
    memory->tid_words = c->no_serials ? 2 : memory->tid_words;
    memory->passwords[1] = 1;
    memory->passwords[2] = c->has_password ? PASSWORD >> 16 : 0;
    memory->passwords[3] = c->has_password ? PASSWORD & 0xFFFF : 0;
    for (gen2_lock_target target = GEN2_LOCK_KILL_PASSWORD; target <= GEN2_LOCK_EPC; target++)
        gen2_tag_memory_set_lock(memory, target, GEN2_LOCKED);
}

static void perform(trial *t, uint64_t seed, cut kind, unsigned at, double loss)
{
    gen2_inventory_config config = {.q = 1, .session = seed % 4 ? 2 : 0};
    gen2_filters_add_mask(&config.filters, t->change->mask ? t->change->mask : "3000", NULL);
    field *f = t->field = open_field(TAGS, seed, config);
    for (size_t i = 0; i < TAGS; i++) {
        arrange(t->change, i, &f->tags[i].memory);
        t->before[i] = f->tags[i].memory;
    }
    t->access = t->change->access;
    t->access.data = bits_from(t->change->data ? t->change->data : "");
    t->access.access_password = t->change->has_password ? PASSWORD : 0;
    set_accesses(f, &t->access, 1);
    f->commits = seed % 2;
    f->cut = kind;
    f->cut_at = at;
    f->loss = loss;
    run(f);
    gen2_event event;
    for (t->outcome_count = 0;
         t->outcome_count < GEN2_COUNT(t->outcomes) && gen2_event_queue_pop(f->events, &event);)
        t->outcomes[t->outcome_count++] = event.outcome;
}

/* The memory once so many words of the change have taken, worked out without the reader's help. */
static gen2_tag_memory after(const trial *t, gen2_tag_memory memory, uint32_t words)
{
    const gen2_access *access = &t->access;
    bool sets_epc = access->operation == GEN2_SET_EPC;
    if (!words)
        return memory;
    if (access->operation == GEN2_LOCK)
        gen2_tag_memory_set_lock(&memory, access->lock_target, access->lock_state);
    memory.killed = access->operation == GEN2_KILL;
    memory.permalocks[0] = access->operation == GEN2_BLOCK_PERMALOCK ? 0x6000 : 0;
    if (access->operation == GEN2_UNTRACEABLE) {
        memory.pc = 0x0800;
        memory.hide_tid = GEN2_TID_SERIAL_HIDDEN;
    }
    if (sets_epc) {
        memory.pc = (uint16_t)(access->data.length / 16 << GEN2_PC_LENGTH_SHIFT);
        words--;
    }
    for (size_t i = 0; i < words && (access->data.length || access->operation == GEN2_BLOCK_ERASE);
         i++)
        *word_at(&memory, sets_epc ? GEN2_BANK_EPC : access->bank,
                 (sets_epc ? GEN2_EPC_AT : access->word_offset) + i) =
            (uint16_t)gen2_bits_get(&access->data, 16 * i, 16);
    return memory;
}

static uint32_t whole(const gen2_access *access)
{
    uint32_t words = access->data.length / 16 + (access->operation == GEN2_SET_EPC);
    return words ? words : access->operation == GEN2_BLOCK_ERASE ? access->words : 1;
}

static bool holds(const trial *t, size_t tag, uint32_t words)
{
    gen2_tag_memory expected = after(t, t->before[tag], words);
    return !memcmp(&expected, &t->field->tags[tag].memory, offsetof(gen2_tag_memory, hide_tid) + 1);
}

static bool has_epc(const gen2_tag_memory *memory, const char *hex, const gen2_bits *bits)
{
    char own[GEN2_MAX_BITS / 4 + 1];
    gen2_bits epc;
    gen2_tag_memory_epc(memory, &epc);
    gen2_bits_to_hex(&epc, own);
    return hex ? !strcmp(own, hex) : gen2_bits_equal(&epc, bits);
}

/* No outcome says that the tag is untouched. */
static bool is_true_of(const trial *t, const gen2_outcome *outcome, size_t tag)
{
    if (!outcome)
        return holds(t, tag, 0);
    if (!has_epc(&t->before[tag], outcome->epc, NULL))
        return false;
    uint32_t least = outcome->ok ? whole(&t->access) : outcome->words_written;
    gen2_tag_memory surely = after(t, t->before[tag], least);
    if (outcome->data_kind == GEN2_DATA_EPC && !has_epc(&surely, NULL, &outcome->data))
        return false;
    for (uint32_t words = least; words <= least + outcome->unconfirmed; words++)
        if (holds(t, tag, words))
            return true;
    return false;
}

static const char *fault_in(const trial *t, bool must_finish)
{
    if (!holds(t, TAGS - 1, 0))
        return "a tag that was not picked was changed";
    if (t->outcome_count > TAGS - 1)
        return "a tag was reported twice";
    const gen2_outcome *first = t->outcome_count > 0 ? &t->outcomes[0] : NULL;
    const gen2_outcome *second = t->outcome_count > 1 ? &t->outcomes[1] : NULL;
    if (!(is_true_of(t, first, 0) && is_true_of(t, second, 1)) &&
        !(is_true_of(t, first, 1) && is_true_of(t, second, 0)))
        return "a report is not true";
    for (size_t i = 0; i < t->outcome_count; i++) {
        const gen2_outcome *outcome = &t->outcomes[i];
        bool dead = t->access.operation == GEN2_KILL && strstr(outcome->reason, "it is dead");
        if (must_finish && !outcome->ok && !dead &&
            (outcome->words_written || outcome->unconfirmed))
            return "a change was left unfinished";
        if (!outcome->ok && (!outcome->cause || !*outcome->reason))
            return "a failure has no cause";
    }
    return NULL;
}

static unsigned judge(trial *t, uint64_t seed, cut kind, unsigned at, double loss)
{
    perform(t, seed, kind, at, loss);
    bool goes_on = kind < DEPARTURE && !loss;
    /* A tag that shows no serial number, and may have the EPC of another, is not taken up again. */
    bool may_be_confused =
        (t->change->no_serials && whole(&t->access) == 4) || t->access.tid_hiding;
    const char *fault = fault_in(t, goes_on && !may_be_confused);
    /* Without a serial number, a tag that comes back cannot be told from its twin. */
    if (t->change->no_serials && t->outcome_count > TAGS - 1 && (kind == FADE || loss))
        fault = NULL;
    for (size_t i = 0; fault && i < t->outcome_count; i++)
        print_error("%s ok %d: %s\n", t->outcomes[i].epc, t->outcomes[i].ok, t->outcomes[i].reason);
    if (fault)
        fail_msg("%s, seed %d, cut %d at %u: %s", t->change->name, (int)seed, kind, at, fault);
    unsigned changed = holds(t, 0, whole(&t->access)) + holds(t, 1, whole(&t->access));
    close_field(t->field);
    return changed;
}

static unsigned stride(void)
{
    const char *sanitizers = getenv("GEN2_SANITIZE");
    return sanitizers && *sanitizers ? 7 : 1;
}

/* Nothing can find a tag by a torn EPC alone, or guess a torn password. */
static bool survives_tearing(const change *c)
{
    return !c->no_serials &&
           (c->access.bank != GEN2_BANK_RESERVED || c->access.operation == GEN2_SET_EPC);
}

static void cut_everywhere(const change *c, uint64_t seed)
{
    trial t = {.change = c};
    perform(&t, seed, NO_CUT, 0, 0);
    unsigned commands = t.field->sent;
    close_field(t.field);
    assert_int_equal(judge(&t, seed, NO_CUT, 0, 0), 2);
    for (cut kind = LOST_COMMAND; kind < CUTS; kind++) {
        if (kind == TORN_WORD && !survives_tearing(c))
            continue;
        for (unsigned at = kind % stride(); at < commands; at += stride()) {
            unsigned changed = judge(&t, seed, kind, at, 0);
            if (kind >= HOP_IN_COMMAND && kind <= STREAM_FAULT)
                assert_int_equal(changed, 2);
        }
    }
}

/* In session 0, where tags that are done come back, and in session 2. */
TEST(a_change_cut_anywhere_is_finished_or_reported_exactly)
{
    for (size_t i = 0; i < GEN2_COUNT(CHANGES); i++) {
        cut_everywhere(&CHANGES[i], 4 * i);
        cut_everywhere(&CHANGES[i], 4 * i + 1);
    }
}

TEST(reports_stay_true_on_an_air_that_loses_one_frame_in_eight)
{
    for (size_t i = 0; i < GEN2_COUNT(CHANGES); i++) {
        trial t = {.change = &CHANGES[i]};
        unsigned changed = 0, runs = 0;
        for (uint64_t seed = 0; seed < 70; seed += stride(), runs++)
            changed += judge(&t, seed, HOP + seed % 3, 20 + seed, 0.125);
        assert_in_range(changed, runs, 2 * runs);
    }
}

/* With `twins`, three of four tags share an EPC. Two always have the same data. */
static void read_through_fade(bool twins, unsigned session, unsigned at)
{
    field *f = open_field(4, at, (gen2_inventory_config){.q = 2, .session = session});
    for (uint16_t i = 0; i < 4; i++) {
        f->tags[i].memory.epc[3] = twins && i < 3 ? 0 : i;
        f->tags[i].memory.user[0] = i ? i : 1;
    }
    f->commits = at % 2;
    f->cut = FADE;
    f->cut_at = at;
    f->fade_commands = 1; /* enough for session 0 to forget its flags */
    set_accesses(f, &(gen2_access){OF(READ), AT(USER, 0), .words = 1}, 1);
    run(f);
    unsigned reports[4] = {0};
    for (gen2_event event; gen2_event_queue_pop(f->events, &event);)
        reports[gen2_bits_get(&event.outcome.data, 0, 16)] += event.outcome.ok;
    /* Where rounds are short even this fade can silence two, and the pass ends with tags unread. */
    bool whole = f->sent < at || f->sent > at + 8;
    assert_in_range(reports[1], 2 * whole, 2);
    assert_in_range(reports[2], whole, 1);
    assert_in_range(reports[3], whole, 1);
    close_field(f);
}

TEST(a_tag_that_is_only_read_is_reported_once_and_so_is_its_twin)
{
    for (unsigned kind = 0; kind < 4; kind++) {
        for (unsigned seed = 0; seed < 20; seed++)
            read_through_fade(kind & 1, kind & 2, MOST_COMMANDS + seed);
        for (unsigned at = 0; at < 80; at++)
            read_through_fade(kind & 1, kind & 2, at);
    }
}

TEST(a_tag_that_slept_through_the_select_is_changed_all_the_same)
{
    gen2_inventory_config config = {.q = 1, .session = 2};
    gen2_filters_add_mask(&config.filters, "3000", NULL);
    field *f = open_field(2, 1, config);
    f->tags[0].flags[GEN2_SELECT_SL] = true;
    f->cut = LOST_COMMAND;
    f->cut_at = 1;
    set_accesses(f, &(gen2_access){OF(WRITE), AT(USER, 0), .data = bits_from("xBEEF")}, 1);
    run(f);
    assert_true(f->tags[0].memory.user[0] == 0xBEEF && f->tags[1].memory.user[0] == 0xBEEF);
    close_field(f);
}

TEST(a_mask_that_truncates_does_not_keep_its_tags_from_being_changed)
{
    gen2_inventory_config config = {.q = 1};
    gen2_filters_add_mask(&config.filters, "3000", NULL);
    config.filters.items[0].truncate = true;
    field *f = open_field(1, 1, config);
    set_accesses(f, &(gen2_access){OF(WRITE), AT(EPC, 3), .data = bits_from("xBEEF")}, 1);
    run(f);
    assert_string_equal(only_outcome(f).epc, "3000000000000000");
    assert_int_equal(f->tags[0].memory.epc[1], 0xBEEF);
    close_field(f);
}

TEST(a_write_is_read_back_in_pieces_where_long_replies_fail)
{
    field *f = open_field(1, 1, (gen2_inventory_config){0});
    f->longest_reply = 140;
    set_accesses(f, &(gen2_access){OF(BLOCK_ERASE), AT(USER, 0), .words = 30}, 1);
    run(f);
    gen2_outcome outcome = only_outcome(f);
    assert_true(outcome.ok && outcome.data.length == 30 * 16);
    close_field(f);
}

TEST(a_password_that_has_worked_is_not_blamed_when_the_tag_leaves)
{
    enum {
        DWELL = 24
    };
    gen2_access write = {OF(WRITE), AT(USER, 0), .access_password = PASSWORD,
                         .data = bits_from("x11112222333344445555666677778888")};
    for (unsigned at = DWELL; at < 2 * DWELL - 1; at++) {
        field *f = open_field(1, 1, (gen2_inventory_config){.session = 2});
        arrange(&(change){.has_password = true}, 0, &f->tags[0].memory);
        f->dwell = DWELL;
        f->cut = DEPARTURE;
        f->cut_at = at;
        set_accesses(f, &write, 1);
        run(f);
        assert_int_not_equal(only_outcome(f).cause, GEN2_CAUSE_WRONG_PASSWORD);
        close_field(f);
    }
}

static gen2_outcome lock_for_good(size_t tags, gen2_access access, size_t *locked)
{
    field *f = open_field(tags, 1, (gen2_inventory_config){.q = 2});
    access.operation = GEN2_LOCK;
    set_accesses(f, &access, 1);
    run(f);
    gen2_event event;
    assert_true(gen2_event_queue_pop(f->events, &event));
    *locked = 0;
    for (size_t i = 0; i < tags; i++)
        *locked += gen2_tag_memory_lock_state(&f->tags[i].memory, GEN2_LOCK_KILL_PASSWORD) ==
                   GEN2_PERMANENTLY_LOCKED;
    close_field(f);
    return event.outcome;
}

TEST(the_reader_counts_before_what_cannot_be_undone)
{
    static const struct {
        size_t tags, locked;
        gen2_access access;
    } CASES[] = {
        {3, 0, {.lock_payload = GEN2_LOCK_EVERYTHING}},
        {1, 1, {.lock_payload = GEN2_LOCK_EVERYTHING}},
        {3, 3, {.lock_payload = GEN2_LOCK_EVERYTHING, .scope = GEN2_EVERY_TAG}},
        {3, 3, {.lock_state = GEN2_PERMANENTLY_LOCKED}},
        {3, 0, {.lock_state = GEN2_PERMANENTLY_LOCKED, .scope = GEN2_ONE_TAG}},
    };
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        size_t locked;
        gen2_outcome first = lock_for_good(CASES[i].tags, CASES[i].access, &locked);
        assert_int_equal(locked, CASES[i].locked);
        assert_int_equal(first.cause, locked ? GEN2_CAUSE_NONE : GEN2_CAUSE_SEVERAL_TAGS);
    }
}

TEST(a_tag_that_misses_the_select_of_a_user_mask_is_not_changed)
{
    gen2_inventory_config config = {.q = 1};
    gen2_filters_add_mask(&config.filters, "user:4:AAA", NULL);
    field *f = open_field(2, 1, config);
    f->tags[0].memory.user[0] = 0x0AAA;
    f->tags[0].flags[GEN2_SELECT_SL] = f->tags[1].flags[GEN2_SELECT_SL] = true;
    f->cut = LOST_COMMAND;
    f->cut_at = 1;
    set_accesses(f, &(gen2_access){OF(WRITE), AT(USER, 1), .data = bits_from("xBEEF")}, 1);
    run(f);
    assert_true(only_outcome(f).ok);
    assert_int_equal(f->inventory.counts.reads, 2);
    assert_int_equal(f->inventory.counts.unique, 1);
    assert_true(f->tags[0].memory.user[1] == 0xBEEF && !f->tags[1].memory.user[1]);
    close_field(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_cut_anywhere_is_finished_or_reported_exactly),
        cmocka_unit_test(reports_stay_true_on_an_air_that_loses_one_frame_in_eight),
        cmocka_unit_test(a_tag_that_is_only_read_is_reported_once_and_so_is_its_twin),
        cmocka_unit_test(a_tag_that_slept_through_the_select_is_changed_all_the_same),
        cmocka_unit_test(a_mask_that_truncates_does_not_keep_its_tags_from_being_changed),
        cmocka_unit_test(a_write_is_read_back_in_pieces_where_long_replies_fail),
        cmocka_unit_test(a_password_that_has_worked_is_not_blamed_when_the_tag_leaves),
        cmocka_unit_test(the_reader_counts_before_what_cannot_be_undone),
        cmocka_unit_test(a_tag_that_misses_the_select_of_a_user_mask_is_not_changed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
