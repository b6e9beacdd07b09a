#include "support/check.h"
#include "support/overheard.h"
#include "util/error.h"
#include <stdlib.h>

#define MAX_RUNS 70

typedef struct experiment {
    gen2_random random;
    gen2_transcript transcript;
    paper_run runs[MAX_RUNS];
    size_t count;
    gen2_finding *findings;
} experiment;

static void add(experiment *e, paper_run run, unsigned heard)
{
    overhear(&e->transcript, &run, heard);
    e->runs[e->count++] = run;
    assert_int_equal(e->transcript.run_count, e->count);
}

static void add_random(experiment *e, unsigned n, unsigned heard)
{
    add(e, random_paper_run(&e->random, n), heard);
}

/* The same tag's next run, after an update. */
static void add_next(experiment *e, unsigned heard)
{
    const paper_run *last = &e->runs[e->count - 1];
    paper_run run = random_paper_run(&e->random, last->n);
    gen2_paper_pair next = gen2_paper_update(last->pair, last->query);
    run.pair = next.id < next.ssk ? next : (gen2_paper_pair){next.ssk, next.id};
    add(e, run, heard);
}

static bool lists(const gen2_finding *finding, gen2_paper_pair pair)
{
    if (finding->keys_only)
        pair = (gen2_paper_pair){0, gen2_paper_session_key(pair)};
    for (size_t i = 0; i < finding->count; i++)
        if (finding->pairs[i].id == pair.id && finding->pairs[i].ssk == pair.ssk)
            return true;
    return false;
}

/* Checks that no finding leaves the truth out, and returns how many name one pair. */
static size_t audit(experiment *e)
{
    size_t recovered = 0;
    free(e->findings);
    e->findings = gen2_audit(&e->transcript, NULL);
    assert_non_null(e->findings);
    for (size_t i = 0; i < e->count; i++) {
        const gen2_finding *finding = &e->findings[i];
        if (finding->evidence && finding->count <= GEN2_MAX_LISTED_PAIRS)
            assert_true(lists(finding, e->runs[i].pair));
        if (finding->has_key)
            assert_int_equal(finding->key, gen2_paper_session_key(e->runs[i].pair));
        recovered += finding->count == 1 && !finding->keys_only;
    }
    return recovered;
}

static void finish(experiment *e)
{
    free(e->findings);
    gen2_transcript_release(&e->transcript);
}

TEST(one_exchange_gives_the_pair_for_every_n_from_32)
{
    experiment e = {.random = gen2_random_seeded(1, 0)};
    for (unsigned n = 32; n <= GEN2_PAPER_MAX_N; n += 16)
        add_random(&e, n, HEAR_AUTHENTICATION);
    assert_int_equal(audit(&e), e.count);
    for (size_t i = 0; i < e.count; i++) {
        gen2_paper_pair next = gen2_paper_update(e.runs[i].pair, e.runs[i].query);
        assert_int_equal(e.findings[i].n, e.runs[i].n);
        assert_true(e.findings[i].has_next);
        assert_true(e.findings[i].next.id == next.id || e.findings[i].next.id == next.ssk);
        assert_int_equal(gen2_paper_session_key(e.findings[i].next), gen2_paper_session_key(next));
    }
    finish(&e);
}

TEST(the_session_is_read_with_the_recovered_key)
{
    experiment e = {.random = gen2_random_seeded(2, 0)};
    add_random(&e, 32, HEAR_AUTHENTICATION | HEAR_SESSION);
    assert_int_equal(audit(&e), 1);
    gen2_clear_message read, answer;
    assert_true(gen2_audit_read_message(&e.transcript.messages[0], e.findings[0].key, &read));
    assert_true(gen2_audit_read_message(&e.transcript.messages[1], e.findings[0].key, &answer));
    assert_int_equal(read.event.frame.type, GEN2_FRAME_READ);
    assert_int_equal(answer.event.frame.type, GEN2_FRAME_REPLY);
    assert_int_equal(gen2_bits_get(&answer.bits, 1, 32), SESSION_SECRET);
    finish(&e);
}

TEST(two_readers_heard_at_once_are_kept_apart)
{
    experiment e = {.random = gen2_random_seeded(2, 0), .count = 2};
    for (size_t i = 0; i < e.count; i++)
        e.runs[i] = random_paper_run(&e.random, 32);
    overhear_two_readers(&e.transcript, e.runs, HEAR_AUTHENTICATION | HEAR_SESSION);
    assert_int_equal(e.transcript.run_count, 2);
    assert_int_equal(audit(&e), 2);
    for (size_t i = 0; i < e.count; i++) {
        const gen2_run *run = &e.transcript.runs[i];
        gen2_clear_message answer;
        assert_int_equal(run->message_count, 2);
        assert_true(gen2_audit_read_message(&e.transcript.messages[run->first_message + 1],
                                            e.findings[i].key, &answer));
        assert_int_equal(gen2_bits_get(&answer.bits, 1, 32), SESSION_SECRET);
    }
    finish(&e);
}

TEST(whichever_frames_are_missed_the_truth_is_among_what_is_listed)
{
    for (unsigned n = 16; n <= 32; n += 16) {
        experiment e = {.random = gen2_random_seeded(3, n)};
        for (unsigned heard = 0; heard < 2 * HEAR_SESSION; heard++)
            if (heard & (HEAR_QUERY | HEAR_NONCE3))
                add_random(&e, n, heard);
        assert_true(audit(&e) > 0);
        finish(&e);
    }
}

TEST(the_pairs_listed_are_all_that_fit)
{
    enum {
        WORDS = 1 << 16
    };
    static uint32_t tails[WORDS], counts[WORDS];
    experiment e = {.random = gen2_random_seeded(4, 0)};
    add_random(&e, 16, HEAR_QUERY | HEAR_RESPONSE);
    audit(&e);
    for (uint32_t seed = 0; seed < WORDS; seed++) {
        gen2_prng prng = gen2_prng_seeded((uint16_t)seed);
        tails[seed] = gen2_prng_bits(&prng, 32) & 0xFFFF;
        counts[tails[seed]]++;
    }
    const paper_run *run = &e.runs[0];
    const uint32_t f = tails[run->pair.id ^ run->query] ^ tails[run->pair.ssk ^ run->query];
    size_t ordered_pairs = 0;
    for (uint32_t tail = 0; tail < WORDS; tail++)
        ordered_pairs += (size_t)counts[tail] * counts[tail ^ f];
    assert_int_equal(e.findings[0].count, ordered_pairs / 2);
    assert_false(e.findings[0].has_key);
    finish(&e);
}

static size_t recovered_of_30_with_n_16(unsigned heard)
{
    experiment e = {.random = gen2_random_seeded(5, 0)};
    while (e.count < 30)
        add_random(&e, 16, heard);
    size_t recovered = audit(&e);
    finish(&e);
    return recovered;
}

TEST(with_n_16_the_session_settles_what_nonce3_leaves_open)
{
    /* 2^31 pairs against 32 bits leave a false one in about 2 runs of 5. */
    assert_in_range(recovered_of_30_with_n_16(HEAR_AUTHENTICATION), 10, 25);
    assert_int_equal(recovered_of_30_with_n_16(HEAR_AUTHENTICATION | HEAR_QUICK_CHALLENGE), 30);
    assert_in_range(recovered_of_30_with_n_16(HEAR_AUTHENTICATION | HEAR_SESSION), 28, 30);
}

TEST(a_tags_runs_settle_each_other)
{
    experiment e = {.random = gen2_random_seeded(6, 0)};
    add_random(&e, 16, HEAR_AUTHENTICATION);
    while (e.count < 20)
        add_next(&e, HEAR_AUTHENTICATION);
    assert_int_equal(audit(&e), 20);
    finish(&e);

    e = (experiment){.random = e.random};
    add_random(&e, 16, HEAR_AUTHENTICATION | HEAR_QUICK_CHALLENGE);
    add_next(&e, HEAR_QUERY | HEAR_RESPONSE);
    assert_int_equal(audit(&e), 2);
    assert_true(e.findings[1].evidence & GEN2_EVIDENCE_OTHER_RUNS);
    finish(&e);
}

TEST(runs_of_unrelated_tags_do_not)
{
    experiment e = {.random = gen2_random_seeded(7, 0)};
    add_random(&e, 16, HEAR_AUTHENTICATION | HEAR_QUICK_CHALLENGE);
    while (e.count < 6)
        add_random(&e, 16, HEAR_QUERY | HEAR_RESPONSE);
    assert_int_equal(audit(&e), 1);
    finish(&e);
}

TEST(a_refused_nonce3_is_no_evidence)
{
    experiment e = {.random = gen2_random_seeded(8, 0)};
    while (e.count < 10) {
        paper_run run = random_paper_run(&e.random, 16);
        run.forged_nonce3 = true;
        add(&e, run, HEAR_AUTHENTICATION);
    }
    assert_int_equal(audit(&e), 0);
    assert_int_equal(e.transcript.runs[0].ending, GEN2_RUN_REFUSED);
    assert_int_equal(e.findings[0].evidence, GEN2_EVIDENCE_RESPONSE);
    finish(&e);
}

TEST(nonce3_alone_gives_the_key_but_not_the_pair)
{
    experiment e = {.random = gen2_random_seeded(9, 0)};
    add_random(&e, 32, HEAR_NONCE3 | HEAR_QUICK_CHALLENGE);
    add_random(&e, 32, HEAR_QUERY);
    assert_int_equal(audit(&e), 0);
    assert_true(e.findings[0].keys_only && e.findings[0].has_key && !e.findings[0].has_next);
    assert_int_equal(e.findings[1].evidence, 0);
    finish(&e);
}

TEST(a_response_that_no_pair_gives_is_reported_so)
{
    experiment e = {.random = gen2_random_seeded(10, 0)};
    add_random(&e, 64, HEAR_QUERY | HEAR_RESPONSE);
    e.transcript.runs[0].responses[0].value.bytes[7] ^= 1;
    e.findings = gen2_audit(&e.transcript, NULL);
    assert_true(e.findings[0].evidence && e.findings[0].count == 0 && !e.findings[0].has_key);
    finish(&e);
}

TEST(too_many_exchanges_are_refused)
{
    gen2_transcript transcript = {.run_count = GEN2_MAX_RUNS + 1};
    gen2_error error;
    assert_int_equal(gen2_transcript_add(&transcript, &(gen2_event){0}, &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "split the recording");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_exchange_gives_the_pair_for_every_n_from_32),
        cmocka_unit_test(the_session_is_read_with_the_recovered_key),
        cmocka_unit_test(two_readers_heard_at_once_are_kept_apart),
        cmocka_unit_test(whichever_frames_are_missed_the_truth_is_among_what_is_listed),
        cmocka_unit_test(the_pairs_listed_are_all_that_fit),
        cmocka_unit_test(with_n_16_the_session_settles_what_nonce3_leaves_open),
        cmocka_unit_test(a_tags_runs_settle_each_other),
        cmocka_unit_test(runs_of_unrelated_tags_do_not),
        cmocka_unit_test(a_refused_nonce3_is_no_evidence),
        cmocka_unit_test(nonce3_alone_gives_the_key_but_not_the_pair),
        cmocka_unit_test(a_response_that_no_pair_gives_is_reported_so),
        cmocka_unit_test(too_many_exchanges_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
