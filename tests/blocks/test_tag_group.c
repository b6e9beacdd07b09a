/* The group's index by slot must behave as if every tag heard every command. */
#include "blocks/tag/tag_group.h"
#include "support/air_rig.h"
#include "support/check.h"
#include "util/random.h"
#include <stdlib.h>

enum {
    TAGS = 40
};

typedef struct twins {
    gen2_tag_group *group;
    gen2_tag_core cores[TAGS];
    gen2_random randoms[2][TAGS];
    gen2_bits replies[TAGS];
    uint16_t last_number;
    double time_s;
    uint64_t replies_seen;
} twins;

static uint16_t draw(void *random)
{
    return (uint16_t)gen2_random_next(random);
}

static void keep_reply(void *context, const gen2_tag_reply *reply)
{
    twins *both = context;
    assert_int_equal(both->replies[reply->tag].length, 0);
    both->replies[reply->tag] = *reply->signal.bits;
    both->replies_seen++;
    if (reply->type != GEN2_FRAME_EPC)
        both->last_number = (uint16_t)gen2_bits_get(reply->signal.bits, 0, 16);
}

static void power(twins *both, size_t tag, bool on)
{
    gen2_tag_group_power(both->group, tag, on, both->time_s);
    gen2_tag_core_power(&both->cores[tag], on, (uint64_t)(both->time_s * 1e6));
}

static twins *make_twins(void)
{
    twins *both = calloc(1, sizeof *both);
    /* Tolerant, with so long an extra T1 that T2 never ends; replies are moved out of the way. */
    gen2_tag_group_config config = {TAGS, 2e6, 1e6, true, both, keep_reply};
    both->group = gen2_tag_group_create(&config, NULL);
    gen2_placed_tag tag = rig_tag();
    for (size_t i = 0; i < TAGS; i++) {
        both->randoms[0][i] = both->randoms[1][i] = gen2_random_seeded(7, i);
        gen2_tag_group_place(both->group, i, &tag.memory,
                             (gen2_tag_platform){&both->randoms[0][i], draw, NULL},
                             (gen2_tag_clock){0});
        gen2_tag_core_init(&both->cores[i], &tag.memory,
                           (gen2_tag_platform){&both->randoms[1][i], draw, NULL});
        power(both, i, true);
    }
    return both;
}

static void free_twins(twins *both)
{
    gen2_tag_group_destroy(both->group);
    free(both);
}

static void command_both(twins *both, const gen2_command *command)
{
    both->time_s += 0x1p-10;
    gen2_pie_command heard = {both->time_s, both->time_s, 12.5e-6, 25e-6, 70e-6,
                              160e-6,       10e-6,        1,       {0}};
    assert_true(gen2_command_encode(command, &heard.bits));
    gen2_tag_group_hear(both->group, &heard);
    for (size_t i = 0; i < TAGS; i++) {
        gen2_tag_answer answer;
        gen2_tag_core_command(&both->cores[i], command, (uint64_t)(both->time_s * 1e6), &answer);
        assert_true(gen2_bits_equal(&both->replies[i], &answer.bits));
        assert_int_equal(gen2_tag_group_core(both->group, i)->state, both->cores[i].state);
        both->replies[i].length = 0;
        gen2_tag_group_move_reply(both->group, i, both->time_s);
    }
}

static gen2_command draw_command(gen2_random *random, uint16_t number)
{
    static const gen2_frame_type rare[] = {GEN2_FRAME_QUERY, GEN2_FRAME_QUERY_ADJUST,
                                           GEN2_FRAME_SELECT, GEN2_FRAME_NAK};
    static const gen2_frame_type common[] = {GEN2_FRAME_QUERY_REP, GEN2_FRAME_QUERY_REP,
                                             GEN2_FRAME_ACK, GEN2_FRAME_REQ_RN};
    return (gen2_command){
        .type = (gen2_random_below(random, 8) ? common : rare)[gen2_random_below(random, 4)],
        .handle = number,
        .session = gen2_random_below(random, 5) ? 1 : 2,
        .target = gen2_random_below(random, 2),
        .q = gen2_random_below(random, 7),
        .updn = gen2_random_below(random, 8),
        .action = gen2_random_below(random, 8),
        .bank = GEN2_BANK_EPC,
    };
}

TEST(random_commands_and_brown_outs_get_the_same_replies)
{
    gen2_random random = gen2_random_seeded(1, 0);
    twins *both = make_twins();
    for (int i = 0; i < 30000; i++) {
        gen2_command command = draw_command(&random, both->last_number);
        command_both(both, &command);
        power(both, gen2_random_below(&random, TAGS), gen2_random_below(&random, 8));
    }
    assert_in_range(both->replies_seen, 5000, 50000);
    free_twins(both);
}

TEST(a_passed_over_tag_answers_again_when_its_counter_wraps)
{
    twins *both = make_twins();
    command_both(both, &(gen2_command){.type = GEN2_FRAME_QUERY, .q = 4});
    for (int i = 1; i < 0x8000 + 17; i++)
        command_both(both, &(gen2_command){.type = GEN2_FRAME_QUERY_REP});
    assert_int_equal(both->replies_seen, 2 * TAGS);
    free_twins(both);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_commands_and_brown_outs_get_the_same_replies),
        cmocka_unit_test(a_passed_over_tag_answers_again_when_its_counter_wraps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
