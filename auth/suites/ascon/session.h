/* SecureComm under the session key. Freestanding.
 *
 *   message, response    1 counter:15 ciphertext MAC:64
 *
 * The plaintext is filled to whole bytes with a 1 and then 0s. The nonce is the sender's byte, the
 * frame's first two bytes, and zeros. The leading 1 tells a listener that this is not the paper's
 * suite, whose frames begin with 0.
 *
 * The reader counts up from 1 for every frame, a retry too. The tag takes only a higher counter
 * than its last, and answers once, under that counter. So no nonce is used twice, no frame is taken
 * twice, and an answer fits one command only. */
#ifndef GEN2_AUTH_SUITES_ASCON_SESSION_H
#define GEN2_AUTH_SUITES_ASCON_SESSION_H

#include "auth/suites/ascon/aead.h"
#include <gen2/bits.h>

enum {
    GEN2_ASCON_HEADER_BITS = 16,
    GEN2_ASCON_FRAME_MAC_BITS = 64,
    GEN2_ASCON_MAX_COUNTER = 0x7FFF,
};

/* Either end. It starts as the key and zeros. */
typedef struct __attribute__((may_alias)) gen2_ascon_session {
    uint8_t key[GEN2_ASCON_KEY_BYTES];
    uint16_t counter; /* of the last command */
    bool answer_due;
} gen2_ascon_session;

/* Whether the bits have a frame's shape. */
bool gen2_ascon_is_frame(const gen2_bits *frame);

/* Each gives false for a frame that is refused, or that cannot be made. */
bool gen2_ascon_seal_command(gen2_ascon_session *reader, const gen2_bits *plain, gen2_bits *frame);
bool gen2_ascon_open_command(gen2_ascon_session *tag, const gen2_bits *frame, gen2_bits *plain);
bool gen2_ascon_seal_answer(gen2_ascon_session *tag, const gen2_bits *plain, gen2_bits *frame);
bool gen2_ascon_open_answer(gen2_ascon_session *reader, const gen2_bits *frame, gen2_bits *plain);

#endif
