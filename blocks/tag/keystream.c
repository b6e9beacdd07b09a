#include "blocks/tag/keystream.h"

#include "util/error.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The EVP interface that replaces this one may allocate and lock. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/aes.h>

struct gen2_keystream {
    AES_KEY key;
    uint64_t counter[2];
};

gen2_keystream *gen2_keystream_create(uint64_t seed, gen2_error *error)
{
    uint64_t key[2] = {seed};
    if (!seed && getentropy(key, sizeof key)) {
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot get random numbers: %s", strerror(errno));
        return NULL;
    }
    gen2_keystream *stream = gen2_allocate(1, sizeof *stream, error);
    if (stream)
        AES_set_encrypt_key((const uint8_t *)key, 8 * sizeof key, &stream->key);
    return stream;
}

void gen2_keystream_destroy(gen2_keystream *stream)
{
    free(stream);
}

uint16_t gen2_keystream_next(gen2_keystream *stream)
{
    uint8_t block[AES_BLOCK_SIZE];
    stream->counter[0]++;
    AES_encrypt((const uint8_t *)stream->counter, block, &stream->key);
    return (uint16_t)(block[0] << 8 | block[1]);
}
