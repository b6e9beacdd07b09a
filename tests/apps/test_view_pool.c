#include "jobs/view/frames.h"
#include "jobs/view/tags.h"
#include "mac/codec/reply.h"
#include "support/check.h"
#include <stdlib.h>

typedef struct capture {
    gen2_line line;
    char *text;
    size_t size;
} capture;

static void begin(capture *c)
{
    gen2_line_begin(&c->line, open_memstream(&c->text, &c->size));
    gen2_line_text(&c->line, "{\"\":0");
}

static json_t *parsed(capture *c)
{
    gen2_line_char(&c->line, '}');
    gen2_line_flush(&c->line);
    fclose(c->line.out);
    json_t *value = json_loads(c->text, 0, NULL);
    assert_non_null(value);
    free(c->text);
    return value;
}

static json_int_t integer_at(const json_t *array, size_t index)
{
    return json_integer_value(json_array_get(array, index));
}

TEST(a_pool_keeps_an_even_spread_within_its_budget)
{
    gen2_pool pool;
    assert_true(gen2_pool_init(&pool, 1000));
    for (uint64_t n = 0; n < 100000; n++)
        if (gen2_pool_wants(&pool, gen2_even_rank(n))) {
            gen2_line_integer(&pool.line, n);
            gen2_pool_add(&pool, gen2_even_rank(n), 1);
        }
    capture c;
    begin(&c);
    gen2_pool_write(&pool, &c.line, ",\"items\":");
    json_t *page = parsed(&c), *items = json_object_get(page, "items");
    assert_in_range(c.size, 500, 1020);
    assert_int_equal(json_array_size(items), 98);
    assert_int_equal(pool.weight, 98);
    for (size_t i = 0; i < json_array_size(items); i++)
        assert_int_equal(integer_at(items, i), 1024 * i);
    json_decref(page);
    gen2_pool_release(&pool);
}

TEST(a_rare_command_survives_the_thinning_of_frames)
{
    static gen2_excerpts excerpts;
    gen2_frame_list list;
    assert_true(gen2_frame_list_init(&list, 50000));
    for (uint64_t n = 0; n < 20000; n++) {
        const bool rare = n == 12345;
        gen2_event event = {.frame.type = rare ? GEN2_FRAME_NAK : GEN2_FRAME_QUERY_REP};
        event.frame.bits = bits_from(rare ? "xC0" : "0000");
        gen2_frame_list_add(&list, &event, NULL, &excerpts, n, n + 1);
    }
    capture c;
    begin(&c);
    gen2_frame_list_write(&list, &c.line);
    json_t *page = parsed(&c);
    char *text = json_dumps(page, 0);
    assert_contains(text, "\"NAK\"");
    assert_contains(text, "\"heard_frames\": 20000");
    assert_in_range(json_array_size(json_object_get(page, "frames")), 200, 1000);
    free(text);
    json_decref(page);
    gen2_frame_list_release(&list);
}

static void read_tag(gen2_tag_reads *reads, uint32_t number)
{
    gen2_reply reply = {.type = GEN2_FRAME_EPC, .pc = 2 << GEN2_PC_LENGTH_SHIFT};
    gen2_bits_append(&reply.data, number, 32);
    gen2_event event = {.frame = {.type = GEN2_FRAME_EPC, .crc = GEN2_CRC_OK}};
    const gen2_expectation expectation = gen2_expect(&(gen2_command){.type = GEN2_FRAME_ACK});
    assert_true(gen2_reply_encode(&expectation, &reply, &event.frame.bits));
    gen2_tag_reads_add(reads, &event);
}

TEST(every_tag_up_to_the_limit_keeps_a_read_beside_a_busy_one)
{
    static gen2_tag_reads reads;
    assert_true(gen2_tag_reads_init(&reads, 400000));
    for (uint32_t n = 0; n < GEN2_MAX_CHARTED_TAGS + 5; n++) {
        read_tag(&reads, n);
        read_tag(&reads, 0);
        read_tag(&reads, 0);
    }
    capture c;
    begin(&c);
    gen2_tag_reads_write(&reads, &c.line);
    json_t *page = parsed(&c), *kept = json_object_get(page, "reads");
    size_t others = 0;
    for (size_t i = 0; i < json_array_size(kept); i++)
        others += integer_at(json_array_get(kept, i), 0) != 0;
    assert_int_equal(others, GEN2_MAX_CHARTED_TAGS - 1);
    assert_true(json_array_size(kept) < reads.heard / 2 && reads.left_out);
    assert_int_equal(integer_at(json_array_get(json_object_get(page, "tags"), 0), 1),
                     2 * (GEN2_MAX_CHARTED_TAGS + 5) + 1);
    json_decref(page);
    gen2_tag_reads_release(&reads);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pool_keeps_an_even_spread_within_its_budget),
        cmocka_unit_test(a_rare_command_survives_the_thinning_of_frames),
        cmocka_unit_test(every_tag_up_to_the_limit_keeps_a_read_beside_a_busy_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
