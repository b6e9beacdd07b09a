#include "auth/suites/paper/session.h"

gen2_session_stream gen2_session_begin(uint16_t k, gen2_session_sender sender)
{
    gen2_session_stream stream = {.at_start = gen2_prng_seeded(k)};
    if (sender == GEN2_SESSION_TAG)
        gen2_prng_bits(&stream.at_start, 1);
    return stream;
}

/* Every second bit belongs to the other direction. */
static uint32_t next_key_bit(gen2_prng *prng)
{
    return gen2_prng_bits(prng, 2) >> 1;
}

static bool move_to_frame(gen2_session_stream *stream, size_t offset, size_t length)
{
    if (offset + length > GEN2_SESSION_MAX_BITS)
        return false;
    for (; stream->start < offset; stream->start++)
        next_key_bit(&stream->at_start);
    stream->end = (uint16_t)(offset + length);
    return true;
}

static bool append_xored(gen2_prng key, const gen2_bits *source, size_t from, gen2_bits *target)
{
    for (size_t i = from; i < source->length; i++)
        if (!gen2_bits_append(target, gen2_bits_get(source, i, 1) ^ next_key_bit(&key), 1))
            return false;
    return true;
}

bool gen2_session_encrypt(gen2_session_stream *stream, const gen2_bits *plain, gen2_bits *frame)
{
    if (!move_to_frame(stream, stream->end, plain->length))
        return false;
    frame->length = 0;
    gen2_bits_append(frame, stream->start, GEN2_SESSION_OFFSET_BITS);
    return append_xored(stream->at_start, plain, 0, frame);
}

bool gen2_session_is_new(const gen2_session_stream *stream, const gen2_bits *frame)
{
    return gen2_bits_get(frame, 0, GEN2_SESSION_OFFSET_BITS) >= stream->end;
}

bool gen2_session_decrypt(gen2_session_stream *stream, const gen2_bits *frame, gen2_bits *plain)
{
    if (frame->length < GEN2_SESSION_OFFSET_BITS)
        return false;
    size_t offset = gen2_bits_get(frame, 0, GEN2_SESSION_OFFSET_BITS);
    size_t length = frame->length - GEN2_SESSION_OFFSET_BITS;
    bool repeated = offset == stream->start && offset + length == stream->end;
    if (!(repeated || gen2_session_is_new(stream, frame)) || !move_to_frame(stream, offset, length))
        return false;
    plain->length = 0;
    return append_xored(stream->at_start, frame, GEN2_SESSION_OFFSET_BITS, plain);
}
