#include "auth/suites/ascon/session.h"

#include "auth/suites/ascon/protocol.h"

enum {
    HEADER_BYTES = GEN2_ASCON_HEADER_BITS / 8,
    MAC_BYTES = GEN2_ASCON_FRAME_MAC_BITS / 8,
    MARK = GEN2_ASCON_MAX_COUNTER + 1,
};

typedef enum sender {
    READER,
    TAG,
} sender;

bool gen2_ascon_is_frame(const gen2_bits *frame)
{
    return frame->length % 8 == 0 && frame->length / 8 > HEADER_BYTES + MAC_BYTES &&
           gen2_bits_get(frame, 0, 1);
}

static uint16_t counter_of(const gen2_bits *frame)
{
    return gen2_bits_get(frame, 0, GEN2_ASCON_HEADER_BITS) & GEN2_ASCON_MAX_COUNTER;
}

static void start(gen2_ascon *ascon, const gen2_ascon_session *session, sender from,
                  const gen2_bits *frame)
{
    const uint8_t nonce[GEN2_ASCON_NONCE_BYTES] = {from, frame->bytes[0], frame->bytes[1]};
    gen2_ascon_start(ascon, session->key, nonce, NULL, 0);
}

static bool seal(const gen2_ascon_session *session, sender from, const gen2_bits *plain,
                 gen2_bits *frame)
{
    size_t text_bytes = plain->length / 8 + 1;
    if (HEADER_BYTES + text_bytes + MAC_BYTES > sizeof frame->bytes)
        return false;
    unsigned fill_bits = 8 - plain->length % 8;
    frame->length = 0;
    gen2_bits_append(frame, MARK | session->counter, GEN2_ASCON_HEADER_BITS);
    gen2_bits_append_range(frame, plain, 0, plain->length);
    gen2_bits_append(frame, 1U << (fill_bits - 1), fill_bits);

    gen2_ascon ascon;
    uint8_t mac[GEN2_ASCON_MAC_BYTES];
    start(&ascon, session, from, frame);
    gen2_ascon_encrypt(&ascon, frame->bytes + HEADER_BYTES, text_bytes);
    gen2_ascon_finish(&ascon, mac);
    gen2_ascon_append(frame, mac, MAC_BYTES);
    return true;
}

static bool unseal(const gen2_ascon_session *session, sender from, const gen2_bits *frame,
                   gen2_bits *plain)
{
    if (!gen2_ascon_is_frame(frame))
        return false;
    size_t text_bytes = frame->length / 8 - HEADER_BYTES - MAC_BYTES;
    plain->length = 0;
    gen2_ascon_append(plain, frame->bytes + HEADER_BYTES, text_bytes);

    gen2_ascon ascon;
    uint8_t mac[GEN2_ASCON_MAC_BYTES];
    start(&ascon, session, from, frame);
    gen2_ascon_decrypt(&ascon, plain->bytes, text_bytes);
    gen2_ascon_finish(&ascon, mac);
    uint8_t *last = &plain->bytes[text_bytes - 1];
    if (!gen2_ascon_equal(mac, frame->bytes + HEADER_BYTES + text_bytes, MAC_BYTES) || !*last) {
        *plain = (gen2_bits){0};
        return false;
    }
    for (unsigned fill = *last; !(fill & 1U); fill >>= 1)
        plain->length--;
    plain->length--;
    *last &= *last - 1; /* clears the fill's 1 */
    return true;
}

bool gen2_ascon_seal_command(gen2_ascon_session *reader, const gen2_bits *plain, gen2_bits *frame)
{
    if (reader->counter == GEN2_ASCON_MAX_COUNTER)
        return false;
    reader->counter++;
    reader->answer_due = true;
    return seal(reader, READER, plain, frame);
}

bool gen2_ascon_open_command(gen2_ascon_session *tag, const gen2_bits *frame, gen2_bits *plain)
{
    if (counter_of(frame) <= tag->counter || !unseal(tag, READER, frame, plain))
        return false;
    tag->counter = counter_of(frame);
    tag->answer_due = true;
    return true;
}

bool gen2_ascon_seal_answer(gen2_ascon_session *tag, const gen2_bits *plain, gen2_bits *frame)
{
    if (!tag->answer_due)
        return false;
    tag->answer_due = false;
    return seal(tag, TAG, plain, frame);
}

bool gen2_ascon_open_answer(gen2_ascon_session *reader, const gen2_bits *frame, gen2_bits *plain)
{
    if (!reader->answer_due || counter_of(frame) != reader->counter ||
        !unseal(reader, TAG, frame, plain))
        return false;
    reader->answer_due = false;
    return true;
}
