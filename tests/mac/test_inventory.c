/* The reader's protocol logic against real tag cores, with bits in place of samples. */
#include "mac/reader/accessor.h"
#include "mac/reader/inventory.h"
#include "mac/reader/masks.h"
#include "mac/tag/core.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_COMMANDS 200000

typedef struct field {
    gen2_tag_core *tags;
    size_t count;
    gen2_random random;
    double loss;      /* of each frame, either way */
    bool commits;     /* the anticipated command always goes out */
    bool drops_flips; /* every command after an EPC is too late */
    unsigned dwell;   /* commands between cuts of the carrier; 0 for none */
    gen2_event_queue *events;
    gen2_inventory inventory;
    uint64_t commands[GEN2_FRAME_UNTRACEABLE + 1];
} field;

static uint16_t draw(void *random)
{
    return (uint16_t)gen2_random_next(random);
}

static field *open_field(size_t count, uint64_t seed, gen2_inventory_config config)
{
    field *f = test_calloc(1, sizeof *f);
    *f = (field){.count = count, .random = gen2_random_seeded(seed, 0)};
    f->tags = test_calloc(count + 1, sizeof *f->tags);
    for (size_t i = 0; i < count; i++) {
        gen2_bits epc = bits_from("x30000000");
        gen2_bits_append(&epc, (uint32_t)i, 32);
        gen2_tag_memory memory;
        gen2_tag_memory_init(&memory, &epc, i);
        gen2_tag_core_init(&f->tags[i], &memory, (gen2_tag_platform){&f->random, draw, NULL});
        gen2_tag_core_power(&f->tags[i], true, 0);
    }
    f->events = gen2_event_queue_create(256, NULL);
    assert_int_equal(gen2_link_complete(&config.link, NULL), GEN2_OK);
    assert_int_equal(gen2_inventory_init(&f->inventory, &config, f->events, NULL), GEN2_OK);
    return f;
}

static void close_field(field *f)
{
    gen2_inventory_release(&f->inventory);
    gen2_event_queue_destroy(f->events);
    test_free(f->tags);
    test_free(f);
}

static bool lost(field *f)
{
    return f->loss > 0 && gen2_random_uniform(&f->random, 0, 1) < f->loss;
}

/* Returns how many tags answered. */
static size_t broadcast(field *f, const gen2_command *command, gen2_bits *reply)
{
    size_t answers = 0;
    gen2_tag_answer answer;
    for (size_t i = 0; i < f->count; i++) {
        gen2_tag_core *tag = &f->tags[i];
        bool late = f->drops_flips && tag->state == GEN2_STATE_ACKNOWLEDGED;
        if (late || lost(f)) {
            gen2_tag_core_t2_expired(tag);
            continue;
        }
        gen2_tag_core_command(tag, command, 0, &answer);
        if (answer.timing != GEN2_REPLY_NEVER && !answers++)
            *reply = answer.bits;
    }
    return answers;
}

static void cut_carrier(field *f)
{
    gen2_inventory_interrupt(&f->inventory, false, true);
    for (size_t i = 0; i < f->count; i++) {
        gen2_tag_core_power(&f->tags[i], false, 0);
        gen2_tag_core_power(&f->tags[i], true, 0);
    }
}

static void run(field *f)
{
    gen2_heard heard = {0};
    gen2_reply reply;
    gen2_command follow_up;
    for (unsigned i = 0; i < MOST_COMMANDS; i++) {
        if (f->dwell && i % f->dwell == f->dwell - 1)
            cut_carrier(f);
        gen2_plan plan;
        gen2_inventory_next(&f->inventory, &heard, &plan);
        if (plan.kind == GEN2_PLAN_FINISH) {
            gen2_visit_report_held(&f->inventory.visit, 0);
            return;
        }
        assert_int_equal(plan.kind, GEN2_PLAN_SEND);
        if (heard.committed)
            assert_int_equal(plan.command.type, heard.committed->type);
        f->commands[plan.command.type]++;
        gen2_bits bits = {0};
        size_t answers = broadcast(f, &plan.command, &bits);
        heard = (gen2_heard){.garbled = answers > 1};
        if (answers != 1)
            continue;
        if (lost(f))
            bits.bytes[1] ^= 0x01;
        assert_true(gen2_reply_decode(&plan.expectation, &bits, &reply));
        heard.reply = &reply;
        if (f->commits && gen2_inventory_anticipate(&f->inventory, &follow_up)) {
            if (follow_up.type == GEN2_FRAME_ACK)
                follow_up.handle = reply.handle;
            heard.committed = &follow_up;
        }
    }
    fail_msg("the inventory never ended");
}

TEST(finds_any_population_near_the_aloha_limit)
{
    static const size_t COUNTS[] = {0, 1, 2, 3, 17, 200, 1000};
    for (size_t i = 0; i < GEN2_COUNT(COUNTS); i++) {
        field *f = open_field(COUNTS[i], i, (gen2_inventory_config){.q = 4});
        run(f);
        const gen2_inventory_counts *counts = &f->inventory.counts;
        assert_int_equal(counts->unique, COUNTS[i]);
        assert_int_equal(counts->reads, COUNTS[i]);
        /* Framed ALOHA needs e slots a tag at best. */
        uint64_t slots = counts->slots[0] + counts->slots[1] + counts->slots[2];
        assert_in_range(slots, COUNTS[i], 40 + (uint64_t)(1.15 * M_E * (double)COUNTS[i]));
        assert_in_range(f->commands[GEN2_FRAME_QUERY_ADJUST] + counts->rounds, 1, 80);
        close_field(f);
    }
}

TEST(starts_from_any_q)
{
    for (unsigned q = 0; q <= 15; q++) {
        field *f = open_field(40, q, (gen2_inventory_config){.q = q, .session = q % 4});
        run(f);
        assert_int_equal(f->inventory.counts.unique, 40);
        assert_in_range(f->inventory.counts.slots[GEN2_SLOT_EMPTY], 1, 200);
        close_field(f);
    }
}

TEST(a_tag_dismissed_by_a_committed_command_is_found_in_another_pass)
{
    unsigned complete = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        field *f = open_field(30, seed, (gen2_inventory_config){.q = 4});
        f->commits = true;
        f->loss = 0.05;
        run(f);
        complete += f->inventory.counts.unique == 30;
        close_field(f);
    }
    /* One pass would read all 30 in a fifth of the runs. */
    assert_in_range(complete, 15, 20);
}

TEST(tags_that_never_leave_do_not_keep_it_running)
{
    for (size_t count = 1; count < 5; count++) {
        field *f = open_field(count, count, (gen2_inventory_config){0});
        f->commits = count % 2;
        f->drops_flips = true;
        run(f);
        assert_int_equal(f->inventory.counts.unique, count);
        close_field(f);
    }
}

TEST(dual_target_reads_each_tag_both_ways_without_a_select)
{
    gen2_inventory_config config = {.q = 4, .target = GEN2_TARGET_DUAL, .keep_flags = true};
    field *f = open_field(12, 1, config);
    run(f);
    assert_int_equal(f->inventory.counts.unique, 12);
    assert_int_equal(f->inventory.counts.reads, 24);
    assert_int_equal(f->commands[GEN2_FRAME_SELECT], 0);
    close_field(f);
}

TEST(tags_without_an_epc_are_counted_once_each)
{
    field *f = open_field(9, 1, (gen2_inventory_config){.q = 4, .target = GEN2_TARGET_DUAL});
    for (size_t i = 0; i < f->count; i++)
        gen2_tag_memory_make_private(&f->tags[i].memory);
    run(f);
    assert_int_equal(f->inventory.counts.unique, 9);
    close_field(f);
}

TEST(tags_without_an_epc_that_forget_their_flags_do_not_keep_it_running)
{
    for (size_t private_tags = 1; private_tags <= 40; private_tags += 39) {
        field *f = open_field(40, 1, (gen2_inventory_config){.q = 4, .target = GEN2_TARGET_DUAL});
        for (size_t i = 0; i < private_tags; i++)
            gen2_tag_memory_make_private(&f->tags[i].memory);
        f->dwell = 60;
        run(f);
        assert_in_range(f->inventory.counts.abandoned_passes, 1, 4);
        assert_in_range(f->commands[GEN2_FRAME_ACK], 1, 1000);
        close_field(f);
    }
}

TEST(tags_that_forget_their_flags_are_written_once)
{
    gen2_access access = {.operation = GEN2_WRITE, .bank = GEN2_BANK_USER};
    for (uint32_t i = 0; i < 20; i++)
        gen2_bits_append(&access.data, i, 16);
    field *f = open_field(3, 1, (gen2_inventory_config){.q = 1});
    gen2_accessor accessor;
    assert_int_equal(gen2_accessor_init(&accessor, &access, NULL), GEN2_OK);
    f->inventory.visit.procedure = gen2_accessor_procedure(&accessor);
    f->dwell = 30;
    run(f);
    assert_int_equal(f->inventory.visit.succeeded, 3);
    assert_int_equal(f->inventory.visit.failed, 0);
    close_field(f);
}

TEST(a_new_access_password_is_used_as_soon_as_it_is_written)
{
    gen2_access access = {.operation = GEN2_WRITE,
                          .bank = GEN2_BANK_RESERVED,
                          .word_offset = 2,
                          .data = bits_from("x11112222"),
                          .access_password = 0x12345678};
    field *f = open_field(1, 1, (gen2_inventory_config){.session = 2});
    gen2_accessor accessor;
    assert_int_equal(gen2_accessor_init(&accessor, &access, NULL), GEN2_OK);
    f->inventory.visit.procedure = gen2_accessor_procedure(&accessor);
    f->tags[0].memory.passwords[2] = 0x1234;
    f->tags[0].memory.passwords[3] = 0x5678;
    f->dwell = 12; /* room for the password and one word */
    run(f);
    assert_int_equal(f->inventory.visit.succeeded, 1);
    assert_true(f->commands[GEN2_FRAME_ACCESS] > 2);
    close_field(f);
}

TEST(writes_reach_every_tag_over_a_lossy_air)
{
    gen2_access access = {.operation = GEN2_WRITE,
                          .bank = GEN2_BANK_USER,
                          .word_offset = 3,
                          .data = bits_from("xCAFEF00D"),
                          .access_password = 0x12345678};
    for (uint64_t seed = 0; seed < 10; seed++) {
        field *f = open_field(8, seed, (gen2_inventory_config){.q = 4});
        gen2_accessor accessor;
        assert_int_equal(gen2_accessor_init(&accessor, &access, NULL), GEN2_OK);
        f->inventory.visit.procedure = gen2_accessor_procedure(&accessor);
        f->loss = 0.02;
        f->commits = seed % 2;
        for (size_t i = 0; i < f->count; i++) {
            f->tags[i].memory.passwords[2] = 0x1234;
            f->tags[i].memory.passwords[3] = i ? 0x5678 : 0x5679;
        }
        run(f);
        assert_int_equal(f->inventory.visit.failed, 1);
        assert_true(f->inventory.visit.succeeded >= 7);
        for (size_t i = 0; i < f->count; i++) {
            assert_int_equal(f->tags[i].memory.user[3], i ? 0xCAFE : 0);
            assert_int_equal(f->tags[i].memory.user[4], i ? 0xF00D : 0);
        }
        close_field(f);
    }
}

/* Tag 0 of four is picked by its EPC. */
static field *write_to_first(uint64_t seed, gen2_accessor *accessor, const gen2_access *access)
{
    gen2_filters filters = {0};
    gen2_bits epc = bits_from("x3000000000000000");
    assert_int_equal(gen2_filters_add_epc(&filters, &epc, NULL), GEN2_OK);
    gen2_inventory_config config = {.q = 2, .filter_count = filters.count};
    memcpy(config.filters, filters.items, sizeof config.filters);
    field *f = open_field(4, seed, config);
    assert_int_equal(gen2_accessor_init(accessor, access, NULL), GEN2_OK);
    f->inventory.visit.procedure = gen2_accessor_procedure(accessor);
    f->loss = 0.15;
    f->commits = seed % 2;
    run(f);
    return f;
}

TEST(a_tag_that_misses_a_select_is_left_alone)
{
    gen2_access access = {
        .operation = GEN2_WRITE, .bank = GEN2_BANK_USER, .data = bits_from("xCAFE")};
    unsigned written = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        gen2_accessor accessor;
        field *f = write_to_first(seed, &accessor, &access);
        written += f->tags[0].memory.user[0] == 0xCAFE;
        for (size_t i = 1; i < f->count; i++)
            assert_int_equal(f->tags[i].memory.user[0], 0);
        assert_in_range(f->inventory.counts.unique, 0, 1);
        close_field(f);
    }
    assert_in_range(written, 10, 20);
}

TEST(a_tag_lost_with_half_a_new_epc_is_still_the_same_tag)
{
    gen2_access access = {.operation = GEN2_WRITE,
                          .bank = GEN2_BANK_EPC,
                          .word_offset = 2,
                          .data = bits_from("x1111222233334444")};
    uint64_t succeeded = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        gen2_accessor accessor;
        field *f = write_to_first(seed, &accessor, &access);
        const gen2_visit *visit = &f->inventory.visit;
        assert_in_range(visit->succeeded + visit->failed, 0, 1);
        assert_in_range(f->inventory.counts.unique, 0, 1);
        succeeded += visit->succeeded;
        close_field(f);
    }
    assert_in_range(succeeded, 8, 20);
}

TEST(an_epc_rules_out_only_what_it_shows)
{
    static const struct {
        const char *first, *second;
        bool ruled_out;
    } CASES[] = {
        {"AAAA", NULL, false},        {"AAAB", NULL, true},        {"AAAA@4", NULL, true},
        {"AAAB@1", NULL, false},      {"AAAB", "AAAA@1", false},   {"AAAA", "AA@3", true},
        {"AAAB", "55@7", false},      {"tid:E2", NULL, false},     {"tid:E2", "AAAB", true},
        {"AAAB", "tid:E2@1", false},  {"AAAA000100", NULL, false}, {"AAAA000200", NULL, true},
        {"epc:16:10/5", NULL, false}, {"epc:16:18/5", NULL, true},
    };
    gen2_bits epc = bits_from("xAAAA0001");
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        gen2_filters filters = {0};
        assert_int_equal(gen2_filters_add_mask(&filters, CASES[i].first, NULL), GEN2_OK);
        if (CASES[i].second)
            assert_int_equal(gen2_filters_add_mask(&filters, CASES[i].second, NULL), GEN2_OK);
        assert_int_equal(gen2_filters_rule_out(filters.items, filters.count, &epc),
                         CASES[i].ruled_out);
    }
}

static void lose_tag(gen2_visit *visit, gen2_known_tag *entry, bool interrupted)
{
    gen2_bits epc = bits_from("xAAAA");
    gen2_command command;
    gen2_visit_begin(visit, entry, &epc, 0);
    while (gen2_visit_next(visit, NULL, 0, &command) == GEN2_VISIT_SEND)
        if (interrupted) {
            gen2_visit_interrupt(visit);
            return;
        }
}

TEST(every_tag_lost_for_good_gets_one_failure)
{
    field *f = open_field(0, 1, (gen2_inventory_config){0});
    gen2_visit *visit = &f->inventory.visit;
    gen2_accessor accessor;
    assert_int_equal(gen2_accessor_init(&accessor, &(gen2_access){0}, NULL), GEN2_OK);
    visit->procedure = gen2_accessor_procedure(&accessor);
    gen2_known_tag entries[3] = {0};
    for (size_t i = 0; i < 2 * GEN2_COUNT(entries); i++)
        lose_tag(visit, &entries[i % 3], i % 3 == 2);
    assert_int_equal(visit->failed, 0);
    gen2_visit_report_held(visit, 0);
    assert_int_equal(visit->failed, 3);
    close_field(f);
}

TEST(a_write_that_does_not_stick_is_reported)
{
    gen2_access access = {
        .operation = GEN2_BLOCK_WRITE, .bank = GEN2_BANK_USER, .data = bits_from("x11112222")};
    gen2_accessor accessor;
    assert_int_equal(gen2_accessor_init(&accessor, &access, NULL), GEN2_OK);
    gen2_procedure procedure = gen2_accessor_procedure(&accessor);
    gen2_reply reply = {.type = GEN2_FRAME_REPLY};
    gen2_command command = {0};
    gen2_outcome outcome = {0};
    procedure.begin(&accessor, &access.data);
    procedure.next(&accessor, NULL, &command, &outcome);
    assert_int_equal(procedure.next(&accessor, &reply, &command, &outcome), GEN2_STEP_SEND);
    assert_int_equal(command.type, GEN2_FRAME_READ);
    reply.data = bits_from("x11112223");
    assert_int_equal(procedure.next(&accessor, &reply, &command, &outcome), GEN2_STEP_DONE);
    assert_false(outcome.ok);
    assert_string_equal(outcome.reason, "word 1 reads back as 2223, not 2222");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_any_population_near_the_aloha_limit),
        cmocka_unit_test(starts_from_any_q),
        cmocka_unit_test(a_tag_dismissed_by_a_committed_command_is_found_in_another_pass),
        cmocka_unit_test(tags_that_never_leave_do_not_keep_it_running),
        cmocka_unit_test(dual_target_reads_each_tag_both_ways_without_a_select),
        cmocka_unit_test(tags_without_an_epc_are_counted_once_each),
        cmocka_unit_test(tags_without_an_epc_that_forget_their_flags_do_not_keep_it_running),
        cmocka_unit_test(tags_that_forget_their_flags_are_written_once),
        cmocka_unit_test(a_new_access_password_is_used_as_soon_as_it_is_written),
        cmocka_unit_test(writes_reach_every_tag_over_a_lossy_air),
        cmocka_unit_test(a_tag_that_misses_a_select_is_left_alone),
        cmocka_unit_test(a_tag_lost_with_half_a_new_epc_is_still_the_same_tag),
        cmocka_unit_test(an_epc_rules_out_only_what_it_shows),
        cmocka_unit_test(every_tag_lost_for_good_gets_one_failure),
        cmocka_unit_test(a_write_that_does_not_stick_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
