/* What the suites withstand at message level, and what they do not. */
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "support/check.h"
#include "support/desk.h"

static const gen2_suite *const paper = &gen2_paper_suite;
static const gen2_suite *const aes = &gen2_aes_suite;
static const gen2_suite *const ascon = &gen2_ascon_suite;

typedef struct bench {
    const gen2_suite *suite;
    gen2_backend *backend;
    desk_tag tag;
} bench;

static int set_up(void **state)
{
    bench *b = test_calloc(1, sizeof *b);
    b->suite = *state;
    b->backend = desk_backend(NULL, 1);
    desk_enroll(&b->tag, b->backend, b->suite, 1);
    *state = b;
    return 0;
}

/* Whatever was tried, the genuine tag must still work. */
static int tear_down(void **state)
{
    bench *b = *state;
    bool works = desk_authenticate(b->backend, b->suite, &b->tag);
    gen2_backend_close(b->backend);
    test_free(b);
    return works ? 0 : -1;
}

static void a_replayed_response_is_refused(void **state)
{
    bench *b = *state;
    gen2_challenge challenge = desk_challenge(b->backend, b->suite);
    gen2_claim heard = desk_claim(&b->tag, &challenge);
    gen2_identity identity = desk_identify(b->backend, b->suite, &heard);
    assert_int_equal(identity.verdict, GEN2_VERDICT_IDENTIFIED);
    assert_true(desk_confirm(&b->tag, &identity));

    assert_int_equal(desk_identify(b->backend, b->suite, &heard).verdict, GEN2_VERDICT_STALE);
    for (int attempt = 0; attempt < 100; attempt++) {
        heard.ticket = desk_challenge(b->backend, b->suite).ticket;
        assert_int_equal(desk_identify(b->backend, b->suite, &heard).verdict, GEN2_VERDICT_UNKNOWN);
    }
}

static void a_replayed_reader_is_refused(void **state)
{
    bench *b = *state;
    gen2_challenge challenge = desk_challenge(b->backend, b->suite);
    gen2_claim claim = desk_claim(&b->tag, &challenge);
    gen2_identity heard = desk_identify(b->backend, b->suite, &claim);
    gen2_secret before = b->tag.core.memory.secret;
    for (int attempt = 0; attempt < 100; attempt++) {
        desk_claim(&b->tag, &challenge);
        assert_false(desk_confirm(&b->tag, &heard));
        assert_int_equal(b->tag.core.state, GEN2_STATE_ARBITRATE);
    }
    desk_singulate(&b->tag);
    assert_false(desk_confirm(&b->tag, &heard));
    assert_memory_equal(&b->tag.core.memory.secret, &before, sizeof before);
}

static void a_clone_without_the_secret_is_refused(void **state)
{
    bench *b = *state;
    gen2_backend *forger = desk_backend(NULL, 2);
    for (uint64_t attempt = 0; attempt < 100; attempt++) {
        desk_tag clone;
        desk_enroll(&clone, forger, b->suite, attempt);
        gen2_challenge challenge = desk_challenge(b->backend, b->suite);
        gen2_claim claim = desk_claim(&clone, &challenge);
        gen2_identity identity = desk_identify(b->backend, b->suite, &claim);
        assert_int_equal(identity.verdict, GEN2_VERDICT_UNKNOWN);
        assert_int_equal(identity.grant.confirmation.length + identity.grant.session_key.length, 0);
    }
    gen2_backend_close(forger);
}

static void zeros_and_echoes_prove_nothing(void **state)
{
    bench *b = *state;
    gen2_claim zeros = {.ticket = desk_challenge(b->backend, paper).ticket,
                        .response = bits_from("x000000001234")};
    assert_int_equal(desk_identify(b->backend, paper, &zeros).verdict, GEN2_VERDICT_INCONCLUSIVE);

    gen2_challenge challenge = desk_challenge(b->backend, paper);
    gen2_claim echo = desk_claim(&b->tag, &challenge);
    echo.response.length = 32;
    gen2_bits_append_range(&echo.response, &challenge.message, GEN2_PAPER_STEP_BITS, 16);
    assert_int_equal(desk_identify(b->backend, paper, &echo).verdict, GEN2_VERDICT_INCONCLUSIVE);
}

/* A tag with no secret, which hands each message on to a genuine tag somewhere else. */
static desk_tag *distant_tag;

static gen2_tag_verdict forward(gen2_suite_state *state, const gen2_tag_host *host,
                                const gen2_bits *message, gen2_bits *response)
{
    (void)state, (void)host;
    return desk_ask(distant_tag, distant_tag->handle, message, response) ? GEN2_TAG_ANSWERS
                                                                         : GEN2_TAG_REFUSES;
}

static void a_relay_works(void **state)
{
    bench *b = *state;
    gen2_tag_suite forwarding = {.csi = b->suite->tag->csi, .authenticate = forward};
    desk_tag relay;
    desk_make_tag(&relay, &(gen2_suite){.tag = &forwarding}, &(gen2_secret){0}, 1);
    distant_tag = &b->tag;
    desk_singulate(distant_tag);
    assert_true(desk_authenticate(b->backend, b->suite, &relay));
}

static uint32_t fingerprint(desk_tag *tag, const gen2_challenge *fixed)
{
    gen2_claim claim = desk_claim(tag, fixed);
    return gen2_bits_get(&claim.response, 0, 32);
}

static void a_fixed_query_tracks_a_tag_until_its_next_authentication(void **state)
{
    bench *b = *state;
    desk_tag other;
    desk_enroll(&other, b->backend, paper, 2);
    gen2_challenge fixed = {.message = bits_from("x015A5A")};
    uint32_t first = fingerprint(&b->tag, &fixed);
    for (int meeting = 0; meeting < 10; meeting++) {
        assert_int_equal(fingerprint(&b->tag, &fixed), first);
        assert_int_not_equal(fingerprint(&other, &fixed), first);
    }
    assert_true(desk_authenticate(b->backend, paper, &b->tag));
    assert_int_not_equal(fingerprint(&b->tag, &fixed), first);
}

/* A bit that told the tag apart would lean one way; 200 of 400 is 5 deviations from either bound.
 */
static void a_fixed_challenge_does_not_track_a_tag(void **state)
{
    bench *b = *state;
    gen2_challenge fixed = desk_challenge(b->backend, b->suite);
    unsigned ones[GEN2_MAX_BITS] = {0};
    gen2_claim claim;
    for (int meeting = 0; meeting < 400; meeting++) {
        claim = desk_claim(&b->tag, &fixed);
        for (size_t i = 0; i < claim.response.length; i++)
            ones[i] += gen2_bits_get(&claim.response, i, 1);
    }
    assert_true(claim.response.length >= 128);
    for (size_t i = 0; i < claim.response.length; i++)
        assert_in_range(ones[i], 150, 250);
}

/* Whether the tag takes `length` bits of a response, from `from`, as the reader's proof. */
static bool takes_as_proof(desk_tag *tag, const gen2_bits *response, size_t from, size_t length)
{
    gen2_identity forged = {.grant.confirmation = bits_from("x02")};
    assert_true(gen2_bits_append_range(&forged.grant.confirmation, response, from, length));
    return desk_confirm(tag, &forged);
}

static void zeros_and_echoed_proofs_are_refused(void **state)
{
    bench *b = *state;
    gen2_challenge challenge = desk_challenge(b->backend, ascon);
    gen2_claim zeros = {.ticket = challenge.ticket, .response.length = 192};
    assert_int_equal(desk_identify(b->backend, ascon, &zeros).verdict, GEN2_VERDICT_UNKNOWN);
    desk_singulate(&b->tag);
    assert_false(takes_as_proof(&b->tag, &zeros.response, 0, 128));
    gen2_claim echo = desk_claim(&b->tag, &challenge);
    assert_false(takes_as_proof(&b->tag, &echo.response, 64, 128));
}

static uint16_t draw_zero(void *context)
{
    (void)context;
    return 0;
}

/* A tag with the genuine secret whose nonce is 0, which spares an attacker the wait for that. */
static void make_unlucky_twin(desk_tag *twin, const bench *b)
{
    desk_make_tag(twin, b->suite, &b->tag.core.memory.secret, 1);
    twin->core.platform.random = draw_zero;
}

static void the_tag_can_be_made_to_prove_the_reader(void **state)
{
    bench *b = *state;
    gen2_claim f_of_zero = desk_claim(&b->tag, &(gen2_challenge){.message = bits_from("x010000")});
    desk_tag twin;
    make_unlucky_twin(&twin, b);
    desk_claim(&twin, &(gen2_challenge){.message = bits_from("x015A5A")});
    assert_true(takes_as_proof(&twin, &f_of_zero.response, 0, 32));
}

/* Even with R and T both the same in the two runs. */
static void the_tag_cannot_be_made_to_prove_the_reader(void **state)
{
    desk_tag twin;
    make_unlucky_twin(&twin, *state);
    gen2_challenge zero = {.message = bits_from("x01 x0000000000000000")};
    gen2_claim asked = desk_claim(&twin, &zero);
    desk_claim(&twin, &zero);
    assert_false(takes_as_proof(&twin, &asked.response, 64, 128));
}

static void flip(gen2_bits *bits, size_t at)
{
    bits->bytes[at / 8] ^= 0x80U >> at % 8;
}

static void every_bit_of_each_proof_counts(void **state)
{
    bench *b = *state;
    for (size_t bit = 0; bit < 192 + 136; bit++) {
        gen2_challenge challenge = desk_challenge(b->backend, ascon);
        gen2_claim claim = desk_claim(&b->tag, &challenge);
        if (bit < 192)
            flip(&claim.response, bit);
        gen2_identity identity = desk_identify(b->backend, ascon, &claim);
        assert_int_equal(identity.verdict,
                         bit < 192 ? GEN2_VERDICT_UNKNOWN : GEN2_VERDICT_IDENTIFIED);
        if (bit >= 192) {
            flip(&identity.grant.confirmation, bit - 192);
            assert_false(desk_confirm(&b->tag, &identity));
        }
    }
}

enum {
    DATA_AT = 16 + 26, /* in either suite's frame: its header, then BlockWrite's */
};

typedef struct overheard_run {
    gen2_challenge challenge;
    gen2_claim claim;
    gen2_identity identity;
    gen2_bits write; /* the SecureComm message that writes BEEF to user word 0 */
} overheard_run;

/* Up to the reader's proof, which is not yet sent. */
static overheard_run prepare_write(bench *b)
{
    overheard_run run = {.challenge = desk_challenge(b->backend, b->suite)};
    run.claim = desk_claim(&b->tag, &run.challenge);
    run.identity = desk_identify(b->backend, b->suite, &run.claim);
    gen2_suite_state session = {0};
    gen2_bits plain = bits_from("xC7 11 x00 x01 xBEEF");
    b->suite->reader->begin(&session, &run.identity.grant.session_key);
    assert_true(b->suite->reader->wrap(&session, &plain, &run.write));
    return run;
}

static uint16_t word_after(bench *b, const gen2_bits *message)
{
    b->tag.core.memory.user[0] = 0;
    gen2_command command = {.type = GEN2_FRAME_SECURE_COMM,
                            .handle = b->tag.handle,
                            .sen_rep = 1,
                            .inc_rep_len = 1,
                            .payload = *message};
    desk_send(&b->tag, &command, &(gen2_reply){0});
    return b->tag.core.memory.user[0];
}

static uint16_t word_after_alteration(bench *b)
{
    overheard_run run = prepare_write(b);
    assert_true(desk_confirm(&b->tag, &run.identity));
    flip(&run.write, DATA_AT);
    return word_after(b, &run.write);
}

static void a_session_command_can_be_altered(void **state)
{
    assert_int_equal(word_after_alteration(*state), 0x3EEF);
}

static void a_session_command_cannot_be_altered(void **state)
{
    assert_int_equal(word_after_alteration(*state), 0);
}

static overheard_run write_once(bench *b)
{
    overheard_run run = prepare_write(b);
    assert_true(desk_confirm(&b->tag, &run.identity));
    assert_int_equal(word_after(b, &run.write), 0xBEEF);
    return run;
}

static void the_last_session_command_can_be_replayed(void **state)
{
    overheard_run run = write_once(*state);
    assert_int_equal(word_after(*state, &run.write), 0xBEEF);
}

static void a_session_command_cannot_be_replayed(void **state)
{
    bench *b = *state;
    overheard_run run = write_once(b);
    assert_int_equal(word_after(b, &run.write), 0);
    run = write_once(b);
    assert_false(desk_confirm(&b->tag, &run.identity)); /* which might start the count again */
    assert_true(desk_authenticate(b->backend, ascon, &b->tag));
    assert_int_equal(word_after(b, &run.write), 0);
}

static void a_session_needs_the_readers_proof(void **state)
{
    bench *b = *state;
    b->tag.core.memory.is_private = false;
    overheard_run run = prepare_write(b);
    assert_int_equal(word_after(b, &run.write), 0);
}

static bool tag_passes_after_its_clone(bench *b)
{
    desk_tag clone;
    desk_make_tag(&clone, b->suite, &b->tag.core.memory.secret, 1);
    for (int run = 0; run < 2; run++)
        assert_true(desk_authenticate(b->backend, b->suite, &clone));
    return desk_authenticate(b->backend, b->suite, &b->tag);
}

static void a_clone_with_the_secret_locks_the_tag_out(void **state)
{
    bench *b = *state;
    assert_false(tag_passes_after_its_clone(b));
    assert_int_equal(
        gen2_backend_resync(b->backend, b->tag.label, paper, &b->tag.core.memory.secret, NULL),
        GEN2_OK);
}

static void a_clone_with_the_secret_passes_and_so_does_the_tag(void **state)
{
    assert_true(tag_passes_after_its_clone(*state));
}

static void a_key_opens_past_runs(void **state)
{
    bench *b = *state;
    overheard_run past = write_once(b);
    assert_true(desk_authenticate(b->backend, ascon, &b->tag));
    gen2_grant grant = {0};
    assert_int_equal(ascon->backend->verify(&b->tag.core.memory.secret, &past.challenge.message,
                                            &past.claim.response, &grant),
                     GEN2_MATCH);
    assert_memory_equal(&grant.session_key, &past.identity.grant.session_key, sizeof(gen2_secret));
}

#define ON(suite, test)                                                                            \
    {                                                                                              \
#suite ": " #test, test, set_up, tear_down, (void *)(suite)                                \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON(paper, a_replayed_response_is_refused),
        ON(aes, a_replayed_response_is_refused),
        ON(ascon, a_replayed_response_is_refused),
        ON(paper, a_replayed_reader_is_refused),
        ON(ascon, a_replayed_reader_is_refused),
        ON(paper, a_clone_without_the_secret_is_refused),
        ON(aes, a_clone_without_the_secret_is_refused),
        ON(ascon, a_clone_without_the_secret_is_refused),
        ON(paper, zeros_and_echoes_prove_nothing),
        ON(ascon, zeros_and_echoed_proofs_are_refused),
        ON(paper, the_tag_can_be_made_to_prove_the_reader),
        ON(ascon, the_tag_cannot_be_made_to_prove_the_reader),
        ON(ascon, every_bit_of_each_proof_counts),
        ON(paper, a_session_command_can_be_altered),
        ON(ascon, a_session_command_cannot_be_altered),
        ON(paper, the_last_session_command_can_be_replayed),
        ON(ascon, a_session_command_cannot_be_replayed),
        ON(ascon, a_session_needs_the_readers_proof),
        ON(paper, a_clone_with_the_secret_locks_the_tag_out),
        ON(ascon, a_clone_with_the_secret_passes_and_so_does_the_tag),
        ON(ascon, a_key_opens_past_runs),
        ON(paper, a_relay_works),
        ON(aes, a_relay_works),
        ON(ascon, a_relay_works),
        ON(paper, a_fixed_query_tracks_a_tag_until_its_next_authentication),
        ON(aes, a_fixed_challenge_does_not_track_a_tag),
        ON(ascon, a_fixed_challenge_does_not_track_a_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
