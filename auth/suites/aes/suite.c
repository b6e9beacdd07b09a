/* The back end's side of TAM1, and the library's block cipher. */
#include "auth/suites/aes/tam1.h"
#include "auth/suites/builtin.h"
#include "auth/suites/fixed_key.h"
#include <string.h>

/* OpenSSL's newer EVP interface allocates and locks, which a tag on the sample path must not. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/aes.h>
#include <openssl/crypto.h>

void gen2_aes128_encrypt(const uint8_t *key, const uint8_t *plain, uint8_t *cipher)
{
    AES_KEY schedule;
    AES_set_encrypt_key(key, GEN2_AES_KEY_BYTES * 8, &schedule);
    AES_encrypt(plain, cipher, &schedule);
}

static void make_challenge(const gen2_entropy *entropy, gen2_bits *challenge)
{
    gen2_bits_append(challenge, 0, GEN2_TAM1_HEADER_BITS);
    for (size_t i = 0; i < GEN2_TAM1_CHALLENGE_BITS / 8; i++)
        gen2_bits_append(challenge, entropy->bytes[i], 8);
}

static gen2_match verify(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant)
{
    (void)grant;
    if (secret->length != GEN2_AES_KEY_BYTES || response->length != GEN2_TAM1_RESPONSE_BITS)
        return GEN2_MISMATCH;
    AES_KEY key;
    gen2_tam1_block found;
    AES_set_decrypt_key(secret->bytes, GEN2_AES_KEY_BYTES * 8, &key);
    AES_decrypt(response->bytes, (uint8_t *)&found, &key);
    gen2_tam1_block expected = gen2_tam1_block_for(challenge);
    memcpy(expected.random, found.random, sizeof found.random);
    return CRYPTO_memcmp(&found, &expected, sizeof found) == 0 ? GEN2_MATCH : GEN2_MISMATCH;
}

static const gen2_backend_suite backend_side = {
    .make_secret = gen2_key_make,
    .challenge = make_challenge,
    .verify = verify,
    .normalize = gen2_key_check,
};

const gen2_suite gen2_aes_suite = {
    .name = "aes",
    .tag = &gen2_aes_tag_suite,
    .backend = &backend_side,
};
