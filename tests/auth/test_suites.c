/* The built-in suites' parts: AES, the session cipher, the search, and frames in words. */
#include "auth/suites/builtin.h"
#include "auth/suites/describe.h"
#include "auth/suites/paper/protocol.h"
#include "auth/suites/paper/search.h"
#include "auth/suites/paper/session.h"
#include "support/check.h"
#include "support/desk.h"
#include <string.h>

#define TAM1_COMMAND "xD53000600000E4D3000B55C8C30508FD160199E4"
#define TAM1_MESSAGE "x0000E4D3000B55C8C30508FD"
#define TAM1_RESPONSE "x4EDE50BD72F0AEACB532D1677DEB2908"

static uint16_t vector_random(void *calls)
{
    return (*(int *)calls)++ ? 0x947C : 0x834C;
}

/* The vector is from a public test program, not from ISO or a chip's maker. */
TEST(tam1_vector)
{
    gen2_secret key = {.length = 16};
    memset(key.bytes, 0xFF, key.length);
    int calls = 0;
    gen2_tag_host host = {.context = &calls, .secret = &key, .random = vector_random};
    gen2_bits message = bits_from(TAM1_MESSAGE);
    gen2_bits expected = bits_from(TAM1_RESPONSE);
    gen2_bits response = {0};
    const gen2_suite *aes = gen2_suite_find("aes");
    assert_int_equal(aes->tag->authenticate(&(gen2_suite_state){0}, &host, &message, &response),
                     GEN2_TAG_ANSWERS);
    assert_bits_equal(&response, &expected);

    gen2_grant grant = {0};
    assert_int_equal(aes->backend->verify(&key, &message, &expected, &grant), GEN2_MATCH);
    for (size_t bit = 0; bit < expected.length; bit++) {
        response = expected;
        response.bytes[bit / 8] ^= 1U << bit % 8;
        assert_int_equal(aes->backend->verify(&key, &message, &response, &grant), GEN2_MISMATCH);
    }
    message.bytes[1] = 1; /* a key that the tag does not have */
    assert_int_equal(aes->tag->authenticate(&(gen2_suite_state){0}, &host, &message, &response),
                     GEN2_TAG_LACKS);
}

TEST(suites_are_found_by_name_and_by_tag_side)
{
    assert_string_equal(gen2_suite_name(gen2_suite_find("paper")->tag), "paper");
    assert_string_equal(gen2_suite_name(gen2_suite_find("aes")->tag), "aes");
    assert_null(gen2_suite_find("des"));
    assert_null(gen2_suite_name(&(gen2_tag_suite){0}));
}

/* Encrypting zeros shows the keystream. */
TEST(a_session_uses_each_bit_of_z_once_and_then_ends)
{
    const uint16_t k = 0x4FB7;
    gen2_session_stream streams[] = {gen2_session_begin(k, GEN2_SESSION_READER),
                                     gen2_session_begin(k, GEN2_SESSION_TAG)};
    gen2_prng z = gen2_prng_seeded(k);
    const gen2_bits zeros = {.length = 512};
    gen2_bits frames[2];
    for (unsigned offset = 0; offset < GEN2_SESSION_MAX_BITS; offset += zeros.length) {
        for (int side = 0; side < 2; side++) {
            assert_true(gen2_session_encrypt(&streams[side], &zeros, &frames[side]));
            assert_int_equal(gen2_bits_get(&frames[side], 0, 16), offset);
        }
        for (unsigned i = 0; i < 2U * zeros.length; i++)
            assert_int_equal(gen2_bits_get(&frames[i % 2], 16 + i / 2, 1), gen2_prng_bits(&z, 1));
    }
    assert_false(gen2_session_encrypt(&streams[0], &(gen2_bits){.length = 1}, &frames[0]));
}

TEST(a_session_survives_loss_and_repeats_and_refuses_old_frames)
{
    gen2_session_stream sender = gen2_session_begin(0x1234, GEN2_SESSION_READER);
    gen2_session_stream receiver = sender;
    gen2_bits plain[] = {bits_from("xC0FFEE"), bits_from("101"), bits_from("xDECAF")};
    gen2_bits frames[3];
    gen2_bits heard;
    for (int i = 0; i < 3; i++)
        assert_true(gen2_session_encrypt(&sender, &plain[i], &frames[i]));
    static const int arrivals[] = {0, 0, 2, 2};
    for (int i = 0; i < 4; i++) {
        assert_true(gen2_session_decrypt(&receiver, &frames[arrivals[i]], &heard));
        assert_bits_equal(&heard, &plain[arrivals[i]]);
    }
    assert_false(gen2_session_decrypt(&receiver, &frames[1], &heard));
    gen2_bits beyond = bits_from("xFFFF00");
    assert_false(gen2_session_decrypt(&receiver, &beyond, &heard));
    assert_true(gen2_session_decrypt(&receiver, &frames[2], &heard));
    assert_bits_equal(&heard, &plain[2]);
}

typedef struct tally {
    uint16_t query;
    gen2_bits f;
    gen2_secret wanted;
    uint64_t found;
} tally;

static bool count_candidate(void *context, const gen2_secret *candidate)
{
    tally *t = context;
    gen2_paper_pair pair;
    unsigned n;
    assert_true(gen2_paper_read_secret(candidate, &pair, &n));
    gen2_bits f = {0};
    gen2_paper_f(pair, t->query, n, &f);
    assert_int_equal(gen2_bits_get(&f, 0, 32), gen2_bits_get(&t->f, 0, 32));
    t->found += memcmp(candidate, &t->wanted, sizeof *candidate) == 0;
    return true;
}

static void check_search(void *tables, gen2_paper_pair pair, uint16_t query, unsigned n)
{
    tally t = {.query = query, .wanted = gen2_paper_secret(pair, n)};
    gen2_paper_f(pair, query, n, &t.f);
    if (gen2_paper_suite.backend->normalize(&t.wanted) || gen2_paper_is_zero(&t.f))
        return;
    gen2_bits challenge;
    gen2_bits response = t.f;
    gen2_paper_word_message(GEN2_PAPER_QUERY, query, &challenge);
    gen2_bits_append(&response, 0, 16);
    assert_true(gen2_paper_search.candidates(tables, &challenge, &response, count_candidate, &t));
    assert_int_equal(t.found, 1);
}

TEST(the_search_finds_the_true_pair_once_and_no_pair_that_does_not_fit)
{
    void *tables = gen2_paper_search.create();
    gen2_random random = gen2_random_seeded(1, 0);
    for (unsigned i = 0; i < 600; i++) {
        uint64_t r = gen2_random_next(&random);
        unsigned n = i % 200 ? 32 + 16 * (i % 31) : 16;
        check_search(tables, (gen2_paper_pair){(uint16_t)r, (uint16_t)(r >> 16)},
                     (uint16_t)(r >> 32), n);
    }
    /* Seed 0, and the seeds on both sides of where the table joins the cycle's ends. */
    for (unsigned bit = 0; bit <= 16; bit++)
        check_search(tables, (gen2_paper_pair){(uint16_t)(0x1234 ^ 1U << bit), 0xBEEF}, 0x1234, 32);
    gen2_paper_search.destroy(tables);
}

static void assert_field(const gen2_step_description *step, size_t index, const char *key,
                         const char *value)
{
    gen2_bits expected = bits_from(value);
    assert_true(index < step->field_count);
    assert_string_equal(step->fields[index].key, key);
    assert_bits_equal(&step->fields[index].value, &expected);
}

TEST(tam1_frames_are_described)
{
    gen2_frame command = {.bits = bits_from(TAM1_COMMAND)};
    gen2_frame reply = {.bits = bits_from("111001010 x0101 " TAM1_RESPONSE " x1601300D")};
    gen2_step_description step;
    assert_true(gen2_describe_step(&command, NULL, &step));
    assert_string_equal(step.suite, "aes");
    assert_field(&step, 1, "challenge", "xE4D3000B55C8C30508FD");
    assert_true(gen2_describe_step(&command, &reply, &step));
    assert_field(&step, 0, "ciphertext", TAM1_RESPONSE);
    command.bits = bits_from("1000000000000000010000");
    assert_false(gen2_describe_step(&command, NULL, &step));
}

TEST(the_papers_frames_are_described)
{
    gen2_command query = {.type = GEN2_FRAME_AUTHENTICATE,
                          .sen_rep = 1,
                          .inc_rep_len = 1,
                          .csi = 0xD0,
                          .payload = bits_from("x01DC28")};
    gen2_expectation expectation = gen2_expect(&query);
    gen2_reply answer = {.type = GEN2_FRAME_REPLY, .data = bits_from("xB40890CBF3F4")};
    gen2_frame command = {0};
    gen2_frame reply = {0};
    assert_true(gen2_command_encode(&query, &command.bits));
    assert_true(gen2_reply_encode(&expectation, &answer, &reply.bits));
    gen2_step_description step;
    assert_true(gen2_describe_step(&command, NULL, &step));
    assert_contains(step.words, "step 1");
    assert_field(&step, 0, "query", "xDC28");
    assert_true(gen2_describe_step(&command, &reply, &step));
    assert_field(&step, 0, "f_query", "xB40890CB");
    assert_field(&step, 1, "nonce1", "xF3F4");
    query.csi = 0xD2;
    assert_true(gen2_command_encode(&query, &command.bits));
    assert_false(gen2_describe_step(&command, NULL, &step));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tam1_vector),
        cmocka_unit_test(suites_are_found_by_name_and_by_tag_side),
        cmocka_unit_test(a_session_uses_each_bit_of_z_once_and_then_ends),
        cmocka_unit_test(a_session_survives_loss_and_repeats_and_refuses_old_frames),
        cmocka_unit_test(the_search_finds_the_true_pair_once_and_no_pair_that_does_not_fit),
        cmocka_unit_test(tam1_frames_are_described),
        cmocka_unit_test(the_papers_frames_are_described),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
