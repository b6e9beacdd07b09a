/* Encryption of SecureComm traffic under Z, the keystream from seed K. Freestanding.
 *
 *   message, response    offset:16 ciphertext
 *
 * Bit i of all that the reader sends is XORed with Z[2i], and bit i of all that the tag sends with
 * Z[2i + 1]. The offset is the i of a frame's first bit. Since a sender only ever moves forward and
 * says where it is, no loss or repeat can put the sides out of step or use a keystream bit twice.
 */
#ifndef GEN2_AUTH_SUITES_PAPER_SESSION_H
#define GEN2_AUTH_SUITES_PAPER_SESSION_H

#include <gen2/bits.h>
#include <gen2/prng.h>

GEN2_BEGIN_DECLS

enum {
    GEN2_SESSION_OFFSET_BITS = 16,
    GEN2_SESSION_MAX_BITS = GEN2_PRNG_PERIOD / 2, /* each way; then Z would repeat */
};

typedef enum gen2_session_sender {
    GEN2_SESSION_READER,
    GEN2_SESSION_TAG,
} gen2_session_sender;

/* One direction of a session, at either end. */
typedef struct gen2_session_stream {
    gen2_prng at_start;
    uint16_t start, end; /* offsets of the last frame */
} gen2_session_stream;

gen2_session_stream gen2_session_begin(uint16_t k, gen2_session_sender sender);
/* False when the keystream is used up. */
bool gen2_session_encrypt(gen2_session_stream *stream, const gen2_bits *plain, gen2_bits *frame);
/* False for a malformed frame, or one that is neither new nor at the place of the last. */
bool gen2_session_decrypt(gen2_session_stream *stream, const gen2_bits *frame, gen2_bits *plain);
/* Whether the frame starts past every one decrypted so far. */
bool gen2_session_is_new(const gen2_session_stream *stream, const gen2_bits *frame);

GEN2_END_DECLS
#endif
