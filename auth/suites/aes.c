#include "auth/suites/aes.h"

#include "auth/suites/builtin.h"
#include <string.h>

/* OpenSSL's newer EVP interface allocates and locks, which a tag on the sample path must not. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/aes.h>
#include <openssl/crypto.h>

enum {
    KEY_BYTES = 16,
    HEADER_BYTES = GEN2_TAM1_HEADER_BITS / 8,
    CHALLENGE_BYTES = GEN2_TAM1_CHALLENGE_BITS / 8,
    TAM1_CONSTANT = 0x96C5,
};

typedef struct tam1_block {
    uint8_t constant[2];
    uint8_t random[4];
    uint8_t challenge[CHALLENGE_BYTES];
} tam1_block;

_Static_assert(sizeof(tam1_block) == AES_BLOCK_SIZE, "a response is one block");

static tam1_block block_for(const gen2_bits *message)
{
    tam1_block block = {.constant = {TAM1_CONSTANT >> 8, TAM1_CONSTANT & 0xFF}};
    memcpy(block.challenge, message->bytes + HEADER_BYTES, CHALLENGE_BYTES);
    return block;
}

/* The tag holds key 0 only, so the whole header is zero. */
static gen2_tag_verdict authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response)
{
    (void)state;
    if (host->secret->length != KEY_BYTES || message->length != GEN2_TAM1_MESSAGE_BITS ||
        gen2_bits_get(message, 0, GEN2_TAM1_HEADER_BITS) != 0)
        return GEN2_TAG_REFUSES;
    tam1_block block = block_for(message);
    for (size_t i = 0; i < sizeof block.random; i += 2) {
        uint16_t word = host->random(host->context);
        block.random[i] = (uint8_t)(word >> 8);
        block.random[i + 1] = (uint8_t)word;
    }
    AES_KEY key;
    AES_set_encrypt_key(host->secret->bytes, KEY_BYTES * 8, &key);
    AES_encrypt((const uint8_t *)&block, response->bytes, &key);
    response->length = GEN2_TAM1_RESPONSE_BITS;
    return GEN2_TAG_ANSWERS;
}

static void make_secret(const gen2_entropy *entropy, unsigned parameter, gen2_secret *secret)
{
    (void)parameter;
    secret->length = KEY_BYTES;
    memcpy(secret->bytes, entropy->bytes, KEY_BYTES);
}

static const char *normalize(gen2_secret *secret)
{
    return secret->length == KEY_BYTES ? NULL : "an AES key has 128 bits";
}

static void make_challenge(const gen2_entropy *entropy, gen2_bits *challenge)
{
    gen2_bits_append(challenge, 0, GEN2_TAM1_HEADER_BITS);
    for (size_t i = 0; i < CHALLENGE_BYTES; i++)
        gen2_bits_append(challenge, entropy->bytes[i], 8);
}

static gen2_match verify(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant)
{
    (void)grant;
    if (secret->length != KEY_BYTES || response->length != GEN2_TAM1_RESPONSE_BITS)
        return GEN2_MISMATCH;
    AES_KEY key;
    tam1_block found;
    AES_set_decrypt_key(secret->bytes, KEY_BYTES * 8, &key);
    AES_decrypt(response->bytes, (uint8_t *)&found, &key);
    tam1_block expected = block_for(challenge);
    memcpy(expected.random, found.random, sizeof found.random);
    return CRYPTO_memcmp(&found, &expected, sizeof found) == 0 ? GEN2_MATCH : GEN2_MISMATCH;
}

static const gen2_tag_suite tag_side = {.csi = GEN2_AES_CSI, .authenticate = authenticate};

static const gen2_backend_suite backend_side = {
    .make_secret = make_secret,
    .challenge = make_challenge,
    .verify = verify,
    .normalize = normalize,
};

const gen2_suite gen2_aes_suite = {.name = "aes", .tag = &tag_side, .backend = &backend_side};
