/* What the suites share whose secret is one 128-bit key that never changes. */
#ifndef GEN2_AUTH_SUITES_FIXED_KEY_H
#define GEN2_AUTH_SUITES_FIXED_KEY_H

#include <gen2/suite.h>

typedef struct gen2_key {
    uint8_t bytes[16];
} gen2_key;

gen2_secret gen2_key_secret(const uint8_t *bytes);
/* A back-end side's make_secret and normalize. */
void gen2_key_make(const gen2_entropy *entropy, unsigned parameter, gen2_secret *secret);
const char *gen2_key_check(gen2_secret *secret);

/* Tries every one of the keys, far faster than verify would, and visits those that may have given
 * the response. */
typedef void gen2_key_sieve(const gen2_key *keys, size_t count, const gen2_bits *challenge,
                            const gen2_bits *response, gen2_candidate_visitor *visit,
                            void *context);

#endif
