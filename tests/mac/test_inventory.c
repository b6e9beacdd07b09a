/* The reader's protocol logic against real tag cores, with bits in place of samples. */
#include "mac/field.h"
#include <string.h>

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
    set_accesses(f, &access, 1);
    f->dwell = 40;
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
    set_accesses(f, &access, 1);
    f->tags[0].memory.passwords[2] = 0x1234;
    f->tags[0].memory.passwords[3] = 0x5678;
    f->dwell = 14; /* room for the TID, the password and one word */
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
        set_accesses(f, &access, 1);
        f->loss = 0.02;
        f->commits = seed % 2;
        for (size_t i = 0; i < f->count; i++) {
            f->tags[i].memory.passwords[2] = 0x1234;
            f->tags[i].memory.passwords[3] = i ? 0x5678 : 0x5679;
        }
        run(f);
        assert_int_equal(f->inventory.visit.failed, 1);
        assert_int_equal(f->inventory.visit.succeeded, 7);
        for (size_t i = 0; i < f->count; i++) {
            assert_int_equal(f->tags[i].memory.user[3], i ? 0xCAFE : 0);
            assert_int_equal(f->tags[i].memory.user[4], i ? 0xF00D : 0);
        }
        close_field(f);
    }
}

/* Tag 0 of four is picked by its EPC. */
static field *write_to_first(uint64_t seed, const gen2_access *access)
{
    gen2_filters filters = {0};
    gen2_bits epc = bits_from("x3000000000000000");
    assert_int_equal(gen2_filters_add_epc(&filters, &epc, NULL), GEN2_OK);
    gen2_inventory_config config = {.q = 2, .filters = filters};
    field *f = open_field(4, seed, config);
    set_accesses(f, access, 1);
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
        field *f = write_to_first(seed, &access);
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
        field *f = write_to_first(seed, &access);
        const gen2_visit *visit = &f->inventory.visit;
        assert_in_range(visit->succeeded + visit->failed, 0, 1);
        assert_in_range(f->inventory.counts.unique, 0, 1);
        succeeded += visit->succeeded;
        close_field(f);
    }
    assert_in_range(succeeded, 14, 20);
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
    set_accesses(f, &(gen2_access){0}, 1);
    gen2_known_tag entries[3] = {0};
    for (size_t i = 0; i < 2 * GEN2_COUNT(entries); i++)
        lose_tag(visit, &entries[i % 3], i % 3 == 2);
    assert_int_equal(visit->failed, 0);
    gen2_visit_report_held(visit, 0);
    assert_int_equal(visit->failed, 3);
    close_field(f);
}

static bool spoil_word_1(void *random, const gen2_tag_memory *memory)
{
    (void)random;
    ((gen2_tag_memory *)memory)->user[1] |= 1;
    return true;
}

TEST(a_write_that_does_not_stick_is_reported)
{
    gen2_access access = {
        .operation = GEN2_BLOCK_WRITE, .bank = GEN2_BANK_USER, .data = bits_from("x11112222")};
    field *f = open_field(1, 1, (gen2_inventory_config){0});
    f->tags[0].platform.commit = spoil_word_1;
    set_accesses(f, &access, 1);
    run(f);
    gen2_outcome outcome = only_outcome(f);
    assert_int_equal(outcome.cause, GEN2_CAUSE_MISMATCH);
    assert_contains(outcome.reason, "word 1 reads back as 2223, not 2222");
    close_field(f);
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
