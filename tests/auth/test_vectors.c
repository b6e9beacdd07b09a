/* The paper's suite against the vectors of an independent model. */
#include "auth/suites/paper/protocol.h"
#include "support/check.h"
#include <gen2/prng.h>
#include <gen2/suite.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

static gen2_bits hex_field(const json_t *object, const char *key)
{
    gen2_bits bits = {0};
    assert_true(gen2_bits_from_hex(&bits, json_string_value(json_object_get(object, key))));
    return bits;
}

static uint16_t word_field(const json_t *object, const char *key)
{
    gen2_bits bits = hex_field(object, key);
    return (uint16_t)gen2_bits_get(&bits, 0, 16);
}

static void assert_keystream(uint16_t seed, gen2_bits expected)
{
    gen2_prng prng = gen2_prng_seeded(seed);
    gen2_bits made = {0};
    while (made.length < expected.length)
        gen2_bits_append(&made, gen2_prng_bits(&prng, 32), 32);
    assert_bits_equal(&made, &expected);
}

static void keystreams(void **state)
{
    const json_t *all = json_object_get(*state, "keystream");
    assert_true(json_array_size(all) >= 8);
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *vector = json_array_get(all, i);
        assert_keystream(word_field(vector, "seed"), hex_field(vector, "bits128"));
    }
}

typedef struct exchange {
    const json_t *vector;
    gen2_paper_pair pair, next;
    unsigned n;
    uint16_t query, nonce1;
    gen2_bits f, nonce3;
    gen2_secret stored;
} exchange;

static uint16_t give_nonce1(void *context)
{
    return ((exchange *)context)->nonce1;
}

static bool store(void *context, const gen2_secret *secret)
{
    ((exchange *)context)->stored = *secret;
    return true;
}

static void check_functions(const exchange *e)
{
    gen2_bits f = {0};
    gen2_bits nonce3 = {0};
    gen2_paper_f(e->pair, e->query, e->n, &f);
    gen2_paper_f(e->pair, e->nonce1, e->n, &nonce3);
    assert_bits_equal(&f, &e->f);
    assert_bits_equal(&nonce3, &e->nonce3);
    assert_int_equal(gen2_paper_session_key(e->pair), word_field(e->vector, "k"));
    assert_keystream(gen2_paper_session_key(e->pair), hex_field(e->vector, "z"));
    gen2_paper_pair next = gen2_paper_update(e->pair, e->query);
    assert_int_equal(next.id, e->next.id);
    assert_int_equal(next.ssk, e->next.ssk);
}

static void check_both_sides(exchange *e)
{
    const gen2_suite *suite = gen2_suite_find("paper");
    gen2_secret secret = gen2_paper_secret(e->pair, e->n);
    gen2_secret next = gen2_paper_secret(e->next, e->n);
    gen2_tag_host host = {.context = e, .secret = &secret, .random = give_nonce1, .store = store};
    gen2_suite_state tag = {0};
    gen2_bits query = bits_from("x01");
    gen2_bits_append(&query, e->query, 16);
    gen2_bits expected = e->f;
    gen2_bits_append(&expected, e->nonce1, 16);
    gen2_bits response = {0};
    gen2_grant grant = {0};
    gen2_tag_verdict verdict = suite->tag->authenticate(&tag, &host, &query, &response);
    gen2_match match = suite->backend->verify(&secret, &query, &expected, &grant);

    if (gen2_bits_equal(&e->f,
                        &e->nonce3)) { /* NONCE3 would be an echo, so neither side allows it */
        assert_int_equal(verdict, GEN2_TAG_REFUSES);
        assert_int_equal(match, GEN2_INCONCLUSIVE);
        return;
    }
    assert_int_equal(verdict, GEN2_TAG_ANSWERS);
    assert_bits_equal(&response, &expected);
    assert_int_equal(match, GEN2_MATCH);
    assert_memory_equal(&grant.next_secret, &next, sizeof next);
    gen2_bits confirmation = bits_from("x02");
    gen2_bits_append_range(&confirmation, &e->nonce3, 0, e->n);
    assert_bits_equal(&grant.confirmation, &confirmation);
    assert_int_equal(suite->tag->authenticate(&tag, &host, &confirmation, &response),
                     GEN2_TAG_SECURES);
    assert_int_equal(response.length, 0);
    assert_memory_equal(&e->stored, &next, sizeof next);
}

static void exchanges(void **state)
{
    const json_t *all = json_object_get(*state, "exchanges");
    assert_true(json_array_size(all) >= 8);
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *vector = json_array_get(all, i);
        exchange e = {
            .vector = vector,
            .pair = {word_field(vector, "id"), word_field(vector, "ssk")},
            .next = {word_field(vector, "next_id"), word_field(vector, "next_ssk")},
            .n = (unsigned)json_integer_value(json_object_get(vector, "n")),
            .query = word_field(vector, "query"),
            .nonce1 = word_field(vector, "nonce1"),
            .f = hex_field(vector, "response"),
            .nonce3 = hex_field(vector, "nonce3"),
        };
        check_functions(&e);
        check_both_sides(&e);
    }
}

int main(void)
{
    const char *shared = getenv("GEN2_SHARED");
    char path[4096];
    snprintf(path, sizeof path, "%s/vectors/paper.json", shared ? shared : "../shared");
    json_t *vectors = json_load_file(path, 0, NULL);
    if (!vectors) {
        printf("skipped: %s is absent\n", path);
        return TEST_SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(keystreams, vectors),
        cmocka_unit_test_prestate(exchanges, vectors),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    json_decref(vectors);
    return failures;
}
