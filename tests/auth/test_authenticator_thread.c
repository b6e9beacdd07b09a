/* The reader's procedure and its back-end thread, against the tag core over a faulty link. */
#include "auth/authenticator.h"
#include "auth/suites/builtin.h"
#include "support/check.h"
#include "support/desk.h"
#include <pthread.h>
#include <sched.h>
#include <string.h>

#define DATA "xC0FFEE123456"

enum {
    FRAMES = 10, /* of a whole visit: two Authenticates, a write, a read and a quick challenge */
    MAX_OUTCOMES = 4,
};

static const gen2_suite *const paper = &gen2_paper_suite;
static const gen2_suite *const ascon = &gen2_ascon_suite;

typedef struct bench {
    const gen2_suite *suite;
    gen2_backend *backend;
    gen2_authenticator *authenticator;
    gen2_procedure procedure;
    desk_tag tag;
    /* Sets of frames, counted over both directions from the start of a visit. */
    uint64_t lost, repeated, power_cut_before;
    bool polls; /* as a real radio does, and does not settle */
    gen2_outcome outcomes[MAX_OUTCOMES];
    size_t outcome_count;
    unsigned frames;
} bench;

static void open_bench(bench *b, const gen2_suite *suite, gen2_backend *backend, uint64_t number)
{
    *b = (bench){.suite = suite, .backend = backend};
    desk_enroll(&b->tag, backend, suite, number);
    gen2_authenticator_config config = {.backend = backend,
                                        .suite = suite,
                                        .write_at = 4,
                                        .write_data = bits_from(DATA),
                                        .read_at = 4,
                                        .read_words = 3,
                                        .quick_challenge = suite == paper};
    b->authenticator = gen2_authenticator_create(&config, NULL);
    assert_non_null(b->authenticator);
    b->procedure = gen2_authenticator_procedure(b->authenticator);
}

static int set_up(void **state)
{
    const gen2_suite *suite = *state;
    *state = test_malloc(sizeof(bench));
    open_bench(*state, suite, desk_backend(NULL, 1), 1);
    return 0;
}

static int tear_down(void **state)
{
    bench *b = *state;
    gen2_authenticator_destroy(b->authenticator);
    gen2_backend_close(b->backend);
    test_free(b);
    return 0;
}

static bool exchange(bench *b, gen2_command *command, gen2_reply *reply)
{
    uint64_t out = 1ULL << b->frames;
    uint64_t back = out << 1;
    b->frames += 2;
    command->handle = b->tag.handle;
    if (b->power_cut_before & (out | back))
        desk_cut_power(&b->tag);
    if (b->repeated & out)
        desk_send(&b->tag, command, reply);
    return !(b->lost & out) && desk_send(&b->tag, command, reply) && !(b->lost & back);
}

static gen2_step visit(bench *b)
{
    desk_singulate(&b->tag);
    b->outcome_count = b->frames = 0;
    b->procedure.begin(b->procedure.self, &(gen2_bits){0});
    gen2_reply reply;
    for (bool answered = false;;) {
        gen2_command command = {0};
        gen2_outcome outcome = {0};
        gen2_step step =
            b->procedure.next(b->procedure.self, answered ? &reply : NULL, &command, &outcome);
        answered = step == GEN2_STEP_SEND && exchange(b, &command, &reply);
        if (step == GEN2_STEP_WAIT && b->polls)
            sched_yield();
        else if (step == GEN2_STEP_WAIT)
            b->procedure.settle(b->procedure.self);
        if (outcome.operation && b->outcome_count < MAX_OUTCOMES)
            b->outcomes[b->outcome_count++] = outcome;
        if (step == GEN2_STEP_DONE || step == GEN2_STEP_RETRY)
            return step;
    }
}

/* Ascon has no quick challenge. */
static size_t operation_count(const bench *b)
{
    return MAX_OUTCOMES - (b->suite == ascon);
}

static void assert_whole_visit(bench *b)
{
    static const char *const operations[] = {"auth", "write", "read", "quick_challenge"};
    gen2_secret before = b->tag.core.memory.secret;
    memset(b->tag.core.memory.user, 0, sizeof b->tag.core.memory.user);
    assert_int_equal(visit(b), GEN2_STEP_DONE);
    assert_int_equal(b->outcome_count, operation_count(b));
    for (size_t i = 0; i < operation_count(b); i++) {
        assert_string_equal(b->outcomes[i].operation, operations[i]);
        assert_string_equal(b->outcomes[i].label, b->tag.label);
        assert_true(b->outcomes[i].ok);
    }
    gen2_bits data = bits_from(DATA);
    assert_bits_equal(&b->outcomes[2].data, &data);
    assert_int_equal(b->tag.core.memory.user[4], 0xC0FF);
    assert_int_equal(memcmp(&b->tag.core.memory.secret, &before, sizeof before) != 0,
                     b->suite == paper);
}

static void any_two_frames_may_be_lost(void **state)
{
    bench *b = *state;
    for (unsigned first = 0; first < FRAMES; first++)
        for (unsigned second = first; second < FRAMES + 2; second++) {
            b->lost = 1U << first | 1U << second;
            assert_whole_visit(b);
        }
}

static void any_command_may_be_repeated(void **state)
{
    bench *b = *state;
    for (unsigned frame = 0; frame < FRAMES; frame += 2) {
        b->repeated = 1U << frame;
        assert_whole_visit(b);
    }
}

static void a_power_cut_means_retry_after_bounded_resends(void **state)
{
    bench *b = *state;
    for (unsigned frame = 0; frame < 2 * (operation_count(b) + 1); frame += 2) {
        b->power_cut_before = 1U << frame;
        assert_int_equal(visit(b), GEN2_STEP_RETRY);
        assert_int_equal(b->frames, frame + 2 * 4);
        assert_contains(b->outcomes[b->outcome_count - 1].reason, "did not answer");
        b->power_cut_before = 0;
        assert_whole_visit(b);
    }
}

static void a_wrong_proof_is_refused_by_the_tag(void **state)
{
    bench *b = *state;
    gen2_secret before = b->tag.core.memory.secret;
    gen2_authenticator_spoil_confirmations(b->authenticator, true);
    assert_int_equal(visit(b), GEN2_STEP_DONE);
    assert_false(b->outcomes[0].ok);
    assert_contains(b->outcomes[0].reason, "the tag refused the reader");
    assert_memory_equal(&b->tag.core.memory.secret, &before, sizeof before);
    gen2_authenticator_spoil_confirmations(b->authenticator, false);
    assert_whole_visit(b);
}

static void a_visit_may_be_abandoned_while_the_back_end_works(void **state)
{
    bench *b = *state;
    b->polls = true;
    for (int i = 0; i < 20; i++) {
        b->procedure.begin(b->procedure.self, &(gen2_bits){0});
        assert_int_equal(
            b->procedure.next(b->procedure.self, NULL, &(gen2_command){0}, &(gen2_outcome){0}),
            GEN2_STEP_WAIT);
        assert_whole_visit(b);
    }
}

static void a_refused_write_is_reported_with_the_tags_reason(void **state)
{
    bench *b = *state;
    gen2_tag_memory_set_lock(&b->tag.core.memory, GEN2_LOCK_USER, GEN2_PERMANENTLY_LOCKED);
    assert_int_equal(visit(b), GEN2_STEP_DONE);
    assert_int_equal(b->outcome_count, 2);
    assert_false(b->outcomes[1].ok);
    assert_contains(b->outcomes[1].reason, "memory locked");
}

static void a_write_is_split_for_a_chip_with_a_short_block_write(void **state)
{
    bench *b = *state;
    for (unsigned words = 1; words <= 2; words++) {
        b->tag.core.memory.chip.longest_block_write = words;
        assert_whole_visit(b);
    }
    b->tag.core.memory.chip.longest_block_write = 1;
    b->tag.core.memory.user_words = 6;
    assert_int_equal(visit(b), GEN2_STEP_DONE);
    assert_int_equal(b->outcomes[1].words_written, 2);
    assert_contains(b->outcomes[1].reason, "only the first words");
}

static void a_chip_short_of_power_is_visited_again(void **state)
{
    bench *b = *state;
    b->tag.core.memory.chip.weak_write_percent = 100;
    assert_int_equal(visit(b), GEN2_STEP_RETRY);
    assert_int_equal(b->outcomes[1].error_code, GEN2_TAG_INSUFFICIENT_POWER);
}

/* Returns the bench if every visit worked. */
static void *keep_visiting(void *context)
{
    bench *b = context;
    for (int i = 0; i < 100; i++)
        if (visit(b) != GEN2_STEP_DONE || b->outcome_count != operation_count(b))
            return NULL;
    return b;
}

static void two_readers_share_a_back_end(void **state)
{
    bench *b = *state;
    bench other;
    open_bench(&other, b->suite, b->backend, 2);
    pthread_t thread;
    void *result = NULL;
    assert_int_equal(pthread_create(&thread, NULL, keep_visiting, &other), 0);
    void *own_result = keep_visiting(b);
    pthread_join(thread, &result);
    gen2_authenticator_destroy(other.authenticator);
    assert_non_null(own_result);
    assert_non_null(result);
}

#define ON(suite, test)                                                                            \
    {                                                                                              \
#suite ": " #test, test, set_up, tear_down, (void *)(suite)                                \
    }
#define ON_BOTH(test) ON(paper, test), ON(ascon, test)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_BOTH(any_two_frames_may_be_lost),
        ON(paper, any_command_may_be_repeated),
        ON_BOTH(a_power_cut_means_retry_after_bounded_resends),
        ON_BOTH(a_wrong_proof_is_refused_by_the_tag),
        ON_BOTH(a_visit_may_be_abandoned_while_the_back_end_works),
        ON_BOTH(a_refused_write_is_reported_with_the_tags_reason),
        ON_BOTH(a_write_is_split_for_a_chip_with_a_short_block_write),
        ON(ascon, a_chip_short_of_power_is_visited_again),
        ON_BOTH(two_readers_share_a_back_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
