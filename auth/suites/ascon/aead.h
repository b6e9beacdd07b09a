/* Ascon-AEAD128 (NIST SP 800-232, section 4), on whole bytes. Freestanding.
 * No branch or address depends on a key, a text or a MAC, which the standard calls the tag. */
#ifndef GEN2_AUTH_SUITES_ASCON_AEAD_H
#define GEN2_AUTH_SUITES_ASCON_AEAD_H

#include "auth/suites/ascon/permutation.h"

enum {
    GEN2_ASCON_KEY_BYTES = 16,
    GEN2_ASCON_NONCE_BYTES = 16,
    GEN2_ASCON_MAC_BYTES = 16,
};

/* One message: start, then encrypt or decrypt in place, then finish if the MAC is wanted. */
typedef struct gen2_ascon {
    uint64_t x[GEN2_ASCON_WORDS];
    uint64_t key[2];
    size_t used; /* bytes of the present block */
} gen2_ascon;

void gen2_ascon_start(gen2_ascon *ascon, const uint8_t *key, const uint8_t *nonce,
                      const uint8_t *associated, size_t associated_size);
void gen2_ascon_encrypt(gen2_ascon *ascon, uint8_t *text, size_t size);
/* The text must not be used until the MAC has been checked. */
void gen2_ascon_decrypt(gen2_ascon *ascon, uint8_t *text, size_t size);
void gen2_ascon_finish(gen2_ascon *ascon, uint8_t mac[GEN2_ASCON_MAC_BYTES]);

/* Takes as long wherever the two differ. */
bool gen2_ascon_equal(const uint8_t *a, const uint8_t *b, size_t size);

#endif
