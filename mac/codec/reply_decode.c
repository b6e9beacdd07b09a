/* Where a reply ends, and what it says. */
#include "mac/codec/reply_shape.h"
#include "phy/crc.h"

static bool bit_is_set(const gen2_bits *bits, size_t index)
{
    return gen2_bits_get(bits, index, 1);
}

static size_t epc_length(const gen2_expectation *expectation, const gen2_bits *bits)
{
    if (bits->length < L_BITS)
        return 0;
    size_t words = gen2_bits_get(bits, 0, L_BITS);
    return words == 0 && expectation->may_truncate ? GEN2_LENGTH_OPEN : WORD + words * WORD + CRC;
}

static bool begins_as_error(const gen2_expectation *expectation, const gen2_bits *bits)
{
    return bit_is_set(bits, 0) && gen2_bits_get(bits, 1 + CODE_BITS, WORD) == expectation->handle;
}

static bool begins_in_process(const gen2_bits *bits)
{
    return gen2_bits_get(bits, 0, BARKER_BITS) == BARKER;
}

/* This reply has no header bit, so an error shows only in where the handle stands. */
static size_t password_length(const gen2_expectation *expectation, const gen2_bits *bits)
{
    if (bits->length < WORD)
        return 0;
    if (!bit_is_set(bits, 0) || gen2_bits_get(bits, 0, WORD) == expectation->handle)
        return TRAILER;
    if (bits->length < ERROR_BITS - CRC)
        return 0;
    return begins_as_error(expectation, bits) ? ERROR_BITS : TRAILER;
}

/* Table 6.15. */
static size_t in_process_length(const gen2_expectation *expectation, const gen2_bits *bits)
{
    size_t head = IN_PROCESS_HEAD + (expectation->has_length ? WORD : 0);
    if (bits->length < head)
        return 0;
    if (!begins_in_process(bits) && bit_is_set(bits, 0))
        return ERROR_BITS;
    if (bit_is_set(bits, HEADER_AT) && !expectation->stored)
        return head + CODE_BITS + TRAILER;
    if (!bit_is_set(bits, DONE_AT) || expectation->stored)
        return head + TRAILER;
    if (!expectation->has_length)
        return GEN2_LENGTH_OPEN;
    size_t length = head + gen2_bits_get(bits, IN_PROCESS_HEAD, WORD - 1) + TRAILER;
    return length <= GEN2_MAX_BITS ? length : GEN2_LENGTH_OPEN;
}

static bool is_own_progress(const gen2_expectation *expectation, const gen2_bits *bits)
{
    return expectation->timing == GEN2_REPLY_IN_PROCESS && begins_in_process(bits) &&
           !bit_is_set(bits, DONE_AT);
}

/* Whatever length the user gave, the tag may refuse, or say that it is still working. */
static size_t own_length(const gen2_expectation *expectation, const gen2_bits *bits)
{
    if (!expectation->data_bits)
        return GEN2_LENGTH_OPEN;
    if (expectation->lacks_crc || expectation->data_bits < ERROR_BITS - CRC)
        return expectation->data_bits;
    if (bits->length == 0 || (bit_is_set(bits, 0) && bits->length < ERROR_BITS - CRC))
        return 0;
    if (begins_as_error(expectation, bits))
        return ERROR_BITS;
    return is_own_progress(expectation, bits) ? GEN2_LENGTH_OPEN : expectation->data_bits;
}

static size_t reply_length(const void *context, const gen2_bits *bits)
{
    const gen2_expectation *expectation = context;
    shape expected = gen2_reply_shape(expectation);
    switch (expected) {
    case RN16:
        return WORD;
    case EPC:
        return epc_length(expectation, bits);
    case HANDLE:
        return TRAILER;
    case PASSWORD:
        return password_length(expectation, bits);
    case IN_PROCESS:
        return in_process_length(expectation, bits);
    case OWN:
        return own_length(expectation, bits);
    case DATA:
    case RESULT:
        if (bits->length == 0)
            return 0;
        if (bit_is_set(bits, 0))
            return ERROR_BITS;
        if (expected == RESULT)
            return 1 + TRAILER;
        return expectation->data_bits ? 1 + expectation->data_bits + TRAILER : GEN2_LENGTH_OPEN;
    default:
        return GEN2_LENGTH_OPEN;
    }
}

gen2_length_rule gen2_expectation_rule(const gen2_expectation *expectation)
{
    return (gen2_length_rule){reply_length, expectation,
                              gen2_reply_shape(expectation) != RN16 && !expectation->lacks_crc};
}

static bool take_data(gen2_reply *reply, const gen2_bits *bits, size_t from, size_t to)
{
    return from <= to && gen2_bits_append_range(&reply->data, bits, from, to - from);
}

/* After a Challenge with Immed, a tag appends its response and that response's CRC to its EPC. */
static bool response_follows(const gen2_bits *bits, size_t end, gen2_bits *scratch)
{
    bool intact = gen2_crc16(bits, end - CRC) == gen2_bits_get(bits, end - CRC, CRC) &&
                  gen2_bits_append_range(scratch, bits, end, bits->length - end) &&
                  gen2_crc16_ok(scratch);
    scratch->length = 0;
    return intact;
}

static bool take_epc(gen2_reply *reply, const gen2_expectation *expectation, const gen2_bits *bits)
{
    reply->type = GEN2_FRAME_EPC;
    size_t end = epc_length(expectation, bits);
    if (bits->length < L_BITS + CRC)
        return false;
    if (end == GEN2_LENGTH_OPEN) {
        reply->truncated = true;
        return take_data(reply, bits, L_BITS, bits->length - CRC);
    }
    if (end < bits->length && response_follows(bits, end, &reply->data))
        reply->crc = GEN2_CRC_OK;
    else if (end != bits->length)
        return false;

    size_t at = WORD;
    reply->pc = (uint16_t)gen2_bits_get(bits, 0, WORD);
    for (bool more = reply->pc & GEN2_PC_XI; more && at < end - CRC; at += WORD) {
        reply->xpc[reply->xpc_words++] = (uint16_t)gen2_bits_get(bits, at, WORD);
        more = reply->xpc_words == 1 && (reply->xpc[0] & GEN2_XPC_XEB);
    }
    return take_data(reply, bits, at, end - CRC);
}

/* What lies between `from` and the handle: an error code or data, as the header bit said. */
static bool take_result(gen2_reply *reply, const gen2_bits *bits, size_t header_at, size_t from)
{
    if (bits->length < from + TRAILER)
        return false;
    if (!bit_is_set(bits, header_at)) {
        reply->type = GEN2_FRAME_REPLY;
        return take_data(reply, bits, from, bits->length - TRAILER);
    }
    reply->type = GEN2_FRAME_ERROR;
    reply->error_code = (uint8_t)gen2_bits_get(bits, from, CODE_BITS);
    return bits->length == from + CODE_BITS + TRAILER;
}

static bool take_in_process(gen2_reply *reply, const gen2_expectation *expectation,
                            const gen2_bits *bits)
{
    /* A tag that rejects the command outright may use the plain error reply. */
    if (!begins_in_process(bits))
        return bit_is_set(bits, 0) && take_result(reply, bits, 0, 1);
    size_t head = IN_PROCESS_HEAD + (expectation->has_length ? WORD : 0);
    size_t length = in_process_length(expectation, bits);
    reply->working = !bit_is_set(bits, DONE_AT);
    if (expectation->has_length && expectation->stored && !bit_is_set(bits, HEADER_AT))
        reply->stored_bits = (uint16_t)gen2_bits_get(bits, IN_PROCESS_HEAD, WORD - 1);
    bool fits = length == bits->length || (length == GEN2_LENGTH_OPEN && !expectation->has_length);
    reply->error_stored = expectation->stored && bit_is_set(bits, HEADER_AT);
    reply->type = GEN2_FRAME_ERROR;
    return fits && (reply->error_stored || take_result(reply, bits, HEADER_AT, head));
}

static bool take_own(gen2_reply *reply, const gen2_expectation *expectation, const gen2_bits *bits)
{
    reply->type = GEN2_FRAME_REPLY;
    reply->data = *bits;
    if (bits->length >= TRAILER)
        reply->handle = (uint16_t)gen2_bits_get(bits, bits->length - TRAILER, WORD);
    if (expectation->lacks_crc) {
        reply->crc = GEN2_CRC_NONE;
    } else if (is_own_progress(expectation, bits)) {
        reply->working = true;
    } else if (bits->length == ERROR_BITS && begins_as_error(expectation, bits)) {
        reply->type = GEN2_FRAME_ERROR;
        reply->error_code = (uint8_t)gen2_bits_get(bits, 1, CODE_BITS);
    }
    return true;
}

static bool holds_data_asked(const gen2_reply *reply, const gen2_expectation *expectation)
{
    if (reply->type == GEN2_FRAME_ERROR)
        return true;
    if (gen2_reply_shape(expectation) != DATA)
        return reply->data.length == 0;
    if (expectation->data_bits)
        return reply->data.length == expectation->data_bits;
    return expectation->command != GEN2_FRAME_READ || reply->data.length % WORD == 0;
}

bool gen2_reply_decode(const gen2_expectation *expectation, const gen2_bits *bits,
                       gen2_reply *reply)
{
    shape expected = gen2_reply_shape(expectation);
    *reply = (gen2_reply){.type = GEN2_FRAME_RN16};
    if (expected == RN16) {
        reply->handle = (uint16_t)gen2_bits_get(bits, 0, WORD);
        return bits->length == WORD;
    }
    reply->crc = gen2_crc16_ok(bits) ? GEN2_CRC_OK : GEN2_CRC_BAD;
    if (expected == EPC)
        return take_epc(reply, expectation, bits);
    if (expected == OWN)
        return take_own(reply, expectation, bits);
    if (expected == SILENCE || bits->length < TRAILER)
        return false;

    reply->handle = (uint16_t)gen2_bits_get(bits, bits->length - TRAILER, WORD);
    if (expected == IN_PROCESS)
        return take_in_process(reply, expectation, bits);
    /* Either answer to Kill is taken, since a listener may have missed the first half. */
    bool may_be_handle =
        expected == HANDLE || expected == PASSWORD || expectation->command == GEN2_FRAME_KILL;
    if (may_be_handle && bits->length == TRAILER) {
        reply->type = GEN2_FRAME_HANDLE;
        return true;
    }
    return expected != HANDLE && take_result(reply, bits, 0, 1) &&
           holds_data_asked(reply, expectation);
}

/* A length word gives itself away by counting exactly the bits that follow it. */
static bool has_length_word(const gen2_bits *bits)
{
    unsigned overhead = IN_PROCESS_HEAD + WORD + TRAILER;
    return bits->length >= overhead &&
           gen2_bits_get(bits, IN_PROCESS_HEAD, WORD) == gen2_length_word(bits->length - overhead);
}

bool gen2_reply_of_frame(const gen2_frame *frame, gen2_reply *reply)
{
    const gen2_bits *bits = &frame->bits;
    gen2_expectation guess = {.command = GEN2_FRAME_READ_BUFFER};
    if (frame->type == GEN2_FRAME_RN16) {
        guess.command = GEN2_FRAME_QUERY;
    } else if (frame->type == GEN2_FRAME_HANDLE) {
        guess.command = GEN2_FRAME_REQ_RN;
    } else if (frame->type == GEN2_FRAME_EPC) {
        guess.command = GEN2_FRAME_ACK;
        if (gen2_reply_decode(&guess, bits, reply))
            return true;
        guess.may_truncate = true;
    } else if (begins_in_process(bits) &&
               (frame->type == GEN2_FRAME_REPLY || bits->length != ERROR_BITS ||
                gen2_reply_shape(&(gen2_expectation){.command = frame->answers}) == IN_PROCESS)) {
        guess.command = GEN2_FRAME_AUTHENTICATE;
        /* A stored error has the length of a reply with nothing in it. */
        guess.stored =
            frame->type == GEN2_FRAME_ERROR && (bits->length - IN_PROCESS_HEAD) % WORD == 0;
        guess.has_length = guess.stored ? bits->length > ERROR_BITS : has_length_word(bits);
    }
    return gen2_reply_decode(&guess, bits, reply) && reply->type == frame->type;
}
