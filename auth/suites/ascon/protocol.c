#include "auth/suites/ascon/protocol.h"

void gen2_ascon_derive(const uint8_t *key, const uint8_t *r, const uint8_t *t, gen2_ascon_run *run)
{
    uint8_t nonce[GEN2_ASCON_NONCE_BYTES];
    for (size_t i = 0; i < GEN2_ASCON_RANDOM_BYTES; i++) {
        nonce[i] = r[i];
        nonce[GEN2_ASCON_RANDOM_BYTES + i] = t[i];
    }
    gen2_ascon ascon;
    gen2_ascon_start(&ascon, key, nonce, NULL, 0);
    *run = (gen2_ascon_run){0};
    gen2_ascon_encrypt(&ascon, (uint8_t *)run, sizeof *run);
}

static bool is_step(const gen2_bits *message, gen2_ascon_step step, size_t value_bytes)
{
    return message->length == 8 * (GEN2_ASCON_STEP_BYTES + value_bytes) &&
           message->bytes[0] == step;
}

gen2_ascon_step gen2_ascon_step_of(const gen2_bits *message)
{
    if (is_step(message, GEN2_ASCON_CHALLENGE, GEN2_ASCON_RANDOM_BYTES))
        return GEN2_ASCON_CHALLENGE;
    if (is_step(message, GEN2_ASCON_CONFIRMATION, GEN2_ASCON_PROOF_BYTES))
        return GEN2_ASCON_CONFIRMATION;
    return GEN2_ASCON_MALFORMED;
}

void gen2_ascon_append(gen2_bits *bits, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        gen2_bits_append(bits, bytes[i], 8);
}
