/* The back end's rules for enrolment, tickets and identification. */
#include "auth/backend/tickets.h"
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "support/check.h"
#include "support/desk.h"
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const gen2_suite *const paper = &gen2_paper_suite;
static const gen2_suite *const aes = &gen2_aes_suite;

static int open_backend(void **state)
{
    *state = desk_backend(NULL, 1);
    return 0;
}

static int close_backend(void **state)
{
    gen2_backend_close(*state);
    return 0;
}

static gen2_enrollment with_pair(const char *label, uint16_t id, uint16_t ssk, unsigned n)
{
    return (gen2_enrollment){.label = label,
                             .secret = gen2_paper_secret((gen2_paper_pair){id, ssk}, n)};
}

static void assert_enrolled(gen2_backend *backend, const gen2_suite *suite, gen2_enrollment tag)
{
    assert_int_equal(gen2_backend_enroll(backend, suite, &tag, NULL), GEN2_OK);
}

static void assert_refused(gen2_backend *backend, const gen2_suite *suite, gen2_enrollment tag,
                           const char *reason)
{
    gen2_error error;
    assert_int_equal(gen2_backend_enroll(backend, suite, &tag, &error), GEN2_ERR_INPUT);
    assert_contains(error.message, reason);
}

static void bad_enrolments_are_refused(void **state)
{
    gen2_backend *backend = *state;
    assert_refused(backend, paper, (gen2_enrollment){"a", .parameter = 0x10020}, "multiple of 16");
    assert_enrolled(backend, paper, with_pair("a", 1, 2, 32));
    assert_refused(backend, paper, with_pair("b", 1, 2, 32), "already holds");
    assert_refused(backend, paper, with_pair("b", 2, 1, 32), "already holds");
    assert_refused(backend, paper, with_pair("b", 3, 3, 32), "must differ");
    assert_refused(backend, paper, with_pair("b", 3, 4, 24), "multiple of 16");
    assert_refused(backend, paper, with_pair("b", 3, 4, 64), "n = 32");
    assert_refused(backend, paper, with_pair("a", 3, 4, 32), "already enrolled");
    assert_refused(backend, aes, with_pair("b", 3, 4, 32), "128 bits");
    assert_refused(backend, aes, (gen2_enrollment){"b", .epc = "123"}, "EPC");
    assert_refused(backend, aes, (gen2_enrollment){"b", .secret.length = 200}, "too long");
    assert_refused(backend, NULL, (gen2_enrollment){.label = "b"}, "suite");
    assert_refused(backend, &(gen2_suite){"x", .tag = aes->tag}, (gen2_enrollment){.label = "b"},
                   "verify");
    char long_label[GEN2_MAX_LABEL + 2] = {0};
    memset(long_label, 'x', GEN2_MAX_LABEL + 1);
    const char *labels[] = {NULL, "", long_label, "a\nb", "\x1B[2J", "\xC2\x9B", "\xFF"};
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++)
        assert_refused(backend, aes, (gen2_enrollment){.label = labels[i]}, "label");
    assert_enrolled(backend, aes, (gen2_enrollment){.label = "Größe'; DROP TABLE tags; --"});
}

static void the_older_pair_cannot_be_enrolled_again(void **state)
{
    desk_tag tag;
    desk_enroll(&tag, *state, paper, 1);
    gen2_enrollment again = {.label = "again", .secret = tag.core.memory.secret};
    assert_true(desk_authenticate(*state, paper, &tag));
    assert_refused(*state, paper, again, "already holds");
}

static void a_revoked_tag_is_named_and_gets_nothing(void **state)
{
    desk_tag tag;
    desk_enroll(&tag, *state, paper, 1);
    assert_int_equal(gen2_backend_revoke(*state, tag.label, NULL), GEN2_OK);
    assert_int_equal(gen2_backend_revoke(*state, tag.label, NULL), GEN2_ERR_INPUT);
    gen2_challenge challenge = desk_challenge(*state, paper);
    gen2_claim claim = desk_claim(&tag, &challenge);
    gen2_identity identity = desk_identify(*state, paper, &claim);
    assert_int_equal(identity.verdict, GEN2_VERDICT_REVOKED);
    assert_string_equal(identity.label, tag.label);
    assert_int_equal(identity.grant.confirmation.length + identity.grant.session_key.length, 0);
    desk_enroll(&tag, *state, paper, 1);
    assert_true(desk_authenticate(*state, paper, &tag));
}

static void the_reader_learns_no_secret_but_k(void **state)
{
    gen2_enrollment enrollment = with_pair("tag-1", 0x1E7E, 0x51C9, 32);
    assert_enrolled(*state, paper, enrollment);
    desk_tag tag;
    desk_make_tag(&tag, paper, &enrollment.secret, 1);
    gen2_challenge challenge = desk_challenge(*state, paper);
    gen2_claim claim = desk_claim(&tag, &challenge);
    gen2_grant grant = desk_identify(*state, paper, &claim).grant;
    assert_memory_equal(&grant.next_secret, &(gen2_secret){0}, sizeof(gen2_secret));
    assert_memory_equal(grant.session_key.bytes, "\x4F\xB7\x00\x00\x00\x20", 6);
}

static void tickets_expire_and_belong_to_their_suite(void **state)
{
    desk_tag tag;
    desk_enroll(&tag, *state, paper, 1);
    gen2_challenge challenge = desk_challenge(*state, paper);
    gen2_claim claim = desk_claim(&tag, &challenge);
    assert_int_equal(desk_identify(*state, aes, &claim).verdict, GEN2_VERDICT_STALE);
    for (int i = 0; i < GEN2_MAX_TICKETS; i++)
        desk_challenge(*state, paper);
    assert_int_equal(desk_identify(*state, paper, &claim).verdict, GEN2_VERDICT_STALE);

    gen2_backend *hasty = gen2_backend_open(&(gen2_backend_config){.challenge_life_s = 1e-3}, NULL);
    desk_enroll(&tag, hasty, paper, 1);
    challenge = desk_challenge(hasty, paper);
    claim = desk_claim(&tag, &challenge);
    usleep(2000);
    assert_int_equal(desk_identify(hasty, paper, &claim).verdict, GEN2_VERDICT_STALE);
    gen2_backend_close(hasty);
}

/* Even seeds give no output, so s and 2s give the same bits if s is odd and below 80h. */
static void two_tags_that_fit_mean_starting_again(void **state)
{
    gen2_challenge challenge = desk_challenge(*state, paper);
    uint16_t query = (uint16_t)gen2_bits_get(&challenge.message, GEN2_PAPER_STEP_BITS, 16);
    gen2_enrollment first = with_pair("tag-1", query ^ 0x0005, 0x4321, 32);
    assert_enrolled(*state, paper, first);
    assert_enrolled(*state, paper, with_pair("twin", query ^ 0x000A, 0x4321, 32));
    desk_tag tag;
    desk_make_tag(&tag, paper, &first.secret, 1);
    gen2_claim claim = desk_claim(&tag, &challenge);
    assert_int_equal(desk_identify(*state, paper, &claim).verdict, GEN2_VERDICT_AMBIGUOUS);
    assert_true(desk_authenticate(*state, paper, &tag));
}

static void an_enrolled_epc_admits_only_its_own_tag(void **state)
{
    gen2_enrollment shown = {.label = "tag-1", .epc = "0xe200 0001"};
    assert_int_equal(gen2_backend_enroll(*state, aes, &shown, NULL), GEN2_OK);
    desk_tag tags[2];
    desk_make_tag(&tags[0], aes, &shown.secret, 1);
    desk_enroll(&tags[1], *state, aes, 2);
    for (int i = 0; i < 2; i++) {
        gen2_challenge challenge = desk_challenge(*state, aes);
        gen2_claim claim = desk_claim(&tags[i], &challenge);
        claim.epc = bits_from("xE2000001");
        assert_int_equal(desk_identify(*state, aes, &claim).verdict,
                         i ? GEN2_VERDICT_UNKNOWN : GEN2_VERDICT_IDENTIFIED);
    }
}

TEST(fleets_of_every_n_are_identified_run_after_run)
{
    for (unsigned n = 16; n <= 512; n += 16) {
        gen2_backend *backend = desk_backend(NULL, n);
        assert_enrolled(backend, paper, (gen2_enrollment){"sets n", .parameter = n});
        desk_tag tag;
        for (uint64_t number = 0; number < 200; number++)
            desk_enroll(&tag, backend, paper, number);
        assert_int_equal(paper->backend->parameter(&tag.core.memory.secret), n);
        for (int run = 0; run < 5; run++)
            assert_true(desk_authenticate(backend, paper, &tag));
        gen2_backend_close(backend);
    }
}

#define ON_A_BACKEND(test) cmocka_unit_test_setup_teardown(test, open_backend, close_backend)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_BACKEND(bad_enrolments_are_refused),
        ON_A_BACKEND(the_older_pair_cannot_be_enrolled_again),
        ON_A_BACKEND(a_revoked_tag_is_named_and_gets_nothing),
        ON_A_BACKEND(the_reader_learns_no_secret_but_k),
        ON_A_BACKEND(tickets_expire_and_belong_to_their_suite),
        ON_A_BACKEND(two_tags_that_fit_mean_starting_again),
        ON_A_BACKEND(an_enrolled_epc_admits_only_its_own_tag),
        cmocka_unit_test(fleets_of_every_n_are_identified_run_after_run),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
