/* What the suites withstand at message level, and what they do not. */
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "support/check.h"
#include "support/desk.h"

static const gen2_suite *const paper = &gen2_paper_suite;
static const gen2_suite *const aes = &gen2_aes_suite;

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
    gen2_challenge challenge = desk_challenge(b->backend, paper);
    gen2_claim claim = desk_claim(&b->tag, &challenge);
    gen2_identity heard = desk_identify(b->backend, paper, &claim);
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

static void a_fixed_challenge_does_not_track_an_aes_tag(void **state)
{
    bench *b = *state;
    gen2_challenge fixed = desk_challenge(b->backend, aes);
    uint32_t first = fingerprint(&b->tag, &fixed);
    assert_int_not_equal(fingerprint(&b->tag, &fixed), first);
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
        ON(paper, a_replayed_reader_is_refused),
        ON(paper, a_clone_without_the_secret_is_refused),
        ON(aes, a_clone_without_the_secret_is_refused),
        ON(paper, zeros_and_echoes_prove_nothing),
        ON(paper, a_relay_works),
        ON(aes, a_relay_works),
        ON(paper, a_fixed_query_tracks_a_tag_until_its_next_authentication),
        ON(aes, a_fixed_challenge_does_not_track_an_aes_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
