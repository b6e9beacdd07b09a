/* Ascon-AEAD128 against its designers' known answers, and the suite against an independent model.
 */
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/builtin.h"
#include "support/check.h"
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KNOWN_ANSWERS "ascon-aead128.txt"
#define RUNS "ascon-suite.json"

static const char *path_of(const char *name)
{
    static char path[4096];
    const char *shared = getenv("GEN2_SHARED");
    snprintf(path, sizeof path, "%s/vectors/%s", shared ? shared : "../shared", name);
    return path;
}

/* The value of the next line "NAME = HEX". False at the end of the file. */
static bool next_value(FILE *file, const char *name, gen2_bits *value)
{
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, name, strlen(name)) != 0)
            continue;
        line[strcspn(line, "\r\n")] = '\0';
        assert_true(gen2_bits_from_hex(value, line + strlen(name) + strlen(" =")));
        return true;
    }
    return false;
}

TEST(known_answers)
{
    FILE *file = fopen(path_of(KNOWN_ANSWERS), "r");
    assert_non_null(file);
    unsigned count = 0;
    gen2_bits key, nonce, plain, associated, cipher;
    for (; next_value(file, "Key", &key) && next_value(file, "Nonce", &nonce) &&
           next_value(file, "PT", &plain) && next_value(file, "AD", &associated) &&
           next_value(file, "CT", &cipher);
         count++) {
        size_t size = plain.length / 8;
        gen2_bits text = plain;
        gen2_ascon ascon;
        gen2_ascon_start(&ascon, key.bytes, nonce.bytes, associated.bytes, associated.length / 8);
        gen2_ascon_encrypt(&ascon, text.bytes, size);
        gen2_ascon_finish(&ascon, text.bytes + size);
        text.length += 8 * GEN2_ASCON_MAC_BYTES;
        assert_bits_equal(&text, &cipher);

        uint8_t mac[GEN2_ASCON_MAC_BYTES];
        gen2_ascon_start(&ascon, key.bytes, nonce.bytes, associated.bytes, associated.length / 8);
        gen2_ascon_decrypt(&ascon, text.bytes, size);
        gen2_ascon_finish(&ascon, mac);
        text.length = plain.length;
        assert_bits_equal(&text, &plain);
        assert_true(gen2_ascon_equal(mac, cipher.bytes + size, sizeof mac));
    }
    fclose(file);
    assert_int_equal(count, 1089);
}

/* The prefix, and then the vector's value. */
static gen2_bits field(const char *prefix, const json_t *vector, const char *key)
{
    char text[128];
    snprintf(text, sizeof text, "x%s%s", prefix, json_string_value(json_object_get(vector, key)));
    return bits_from(text);
}

typedef struct draws {
    gen2_bits bits;
    size_t used;
} draws;

static uint16_t draw(void *context)
{
    draws *t = context;
    return (uint16_t)gen2_bits_get(&t->bits, 16 * t->used++, 16);
}

static void check_run(const json_t *vector)
{
    gen2_secret key = gen2_key_secret(field("", vector, "key").bytes);
    draws t = {.bits = field("", vector, "T")};
    gen2_entropy entropy = {0};
    memcpy(entropy.bytes, field("", vector, "R").bytes, GEN2_ASCON_RANDOM_BYTES);
    gen2_bits challenge = {0}, expected = field("01", vector, "R");
    gen2_ascon_suite.backend->challenge(&entropy, &challenge);
    assert_bits_equal(&challenge, &expected);

    gen2_tag_host host = {.context = &t, .secret = &key, .random = draw};
    gen2_suite_state tag = {0};
    gen2_bits response;
    assert_int_equal(gen2_ascon_suite.tag->csi, 0xD1);
    assert_int_equal(gen2_ascon_suite.tag->authenticate(&tag, &host, &challenge, &response),
                     GEN2_TAG_ANSWERS);
    expected = field(json_string_value(json_object_get(vector, "T")), vector, "tag_proof");
    assert_bits_equal(&response, &expected);

    gen2_grant grant = {0};
    assert_int_equal(gen2_ascon_suite.backend->verify(&key, &challenge, &response, &grant),
                     GEN2_MATCH);
    expected = field("02", vector, "reader_proof");
    assert_bits_equal(&grant.confirmation, &expected);
    gen2_secret session_key = gen2_key_secret(field("", vector, "session_key").bytes);
    assert_memory_equal(&grant.session_key, &session_key, sizeof session_key);
    assert_int_equal(gen2_ascon_suite.tag->authenticate(&tag, &host, &expected, &response),
                     GEN2_TAG_SECURES);
    assert_int_equal(response.length + grant.next_secret.length, 0);
}

TEST(runs_of_the_suite)
{
    json_t *vectors = json_load_file(path_of(RUNS), 0, NULL);
    assert_true(json_array_size(vectors) >= 4);
    for (size_t i = 0; i < json_array_size(vectors); i++)
        check_run(json_array_get(vectors, i));
    json_decref(vectors);
}

int main(void)
{
    if (access(path_of(KNOWN_ANSWERS), R_OK) != 0 || access(path_of(RUNS), R_OK) != 0) {
        printf("skipped: %s is absent\n", path_of("ascon-*"));
        return TEST_SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_answers),
        cmocka_unit_test(runs_of_the_suite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
