/* Mutual authentication under one fixed key, in three passes as in ISO/IEC 9798-4. Freestanding.
 *
 * Each step is an Authenticate with CSI D1h:
 *
 *   message                  response
 *   01h R:64                 T:64 tag's-proof:128
 *   02h reader's-proof:128   empty, if the proof is right
 */
#ifndef GEN2_AUTH_SUITES_ASCON_PROTOCOL_H
#define GEN2_AUTH_SUITES_ASCON_PROTOCOL_H

#include "auth/suites/ascon/aead.h"
#include <gen2/tag_suite.h>

enum {
    GEN2_ASCON_CSI = 0xD1,
    GEN2_ASCON_STEP_BYTES = 1,
    GEN2_ASCON_RANDOM_BYTES = 8, /* of R, and of T */
    GEN2_ASCON_PROOF_BYTES = 16,
    GEN2_ASCON_RESPONSE_BITS = 8 * (GEN2_ASCON_RANDOM_BYTES + GEN2_ASCON_PROOF_BYTES),
};

typedef enum gen2_ascon_step {
    GEN2_ASCON_MALFORMED,
    GEN2_ASCON_CHALLENGE,
    GEN2_ASCON_CONFIRMATION,
} gen2_ascon_step;

/* The ciphertext of 48 zero bytes under the tag's key, with the nonce R then T. */
typedef struct gen2_ascon_run {
    uint8_t tag_proof[GEN2_ASCON_PROOF_BYTES];
    uint8_t reader_proof[GEN2_ASCON_PROOF_BYTES];
    uint8_t session_key[GEN2_ASCON_KEY_BYTES];
} gen2_ascon_run;

void gen2_ascon_derive(const uint8_t *key, const uint8_t *r, const uint8_t *t, gen2_ascon_run *run);

/* The value that follows the step's code starts at byte GEN2_ASCON_STEP_BYTES. */
gen2_ascon_step gen2_ascon_step_of(const gen2_bits *message);
void gen2_ascon_append(gen2_bits *bits, const uint8_t *bytes, size_t size);

extern const gen2_tag_suite gen2_ascon_tag_suite;

#endif
