/* ISO/IEC 29167-10 tag authentication, method TAM1, without custom data.
 *
 *   message    method:2=00 CustomData:1=0 RFU:5 KeyID:8 IChallenge:80
 *   response   AES-128(key, 96C5h random:32 IChallenge:80)
 */
#ifndef GEN2_AUTH_SUITES_AES_TAM1_H
#define GEN2_AUTH_SUITES_AES_TAM1_H

#include <gen2/tag_suite.h>

enum {
    GEN2_AES_CSI = 0x00,
    GEN2_AES_KEY_BYTES = 16,
    GEN2_TAM1_METHOD_BITS = 8,  /* up to KeyID */
    GEN2_TAM1_HEADER_BITS = 16, /* up to IChallenge */
    GEN2_TAM1_CHALLENGE_BITS = 80,
    GEN2_TAM1_MESSAGE_BITS = GEN2_TAM1_HEADER_BITS + GEN2_TAM1_CHALLENGE_BITS,
    GEN2_TAM1_RESPONSE_BITS = 128,
};

typedef struct gen2_tam1_block {
    uint8_t constant[2];
    uint8_t random[4];
    uint8_t challenge[GEN2_TAM1_CHALLENGE_BITS / 8];
} gen2_tam1_block;

/* With the random bytes left as zeros. */
gen2_tam1_block gen2_tam1_block_for(const gen2_bits *message);
/* One block. The library takes it from OpenSSL, and firmware brings its own. */
void gen2_aes128_encrypt(const uint8_t *key, const uint8_t *plain, uint8_t *cipher);

extern const gen2_tag_suite gen2_aes_tag_suite;

#endif
