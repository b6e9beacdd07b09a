#include "mac/codec/reply_shape.h"
#include "phy/crc.h"

static const uint8_t shapes[] = {
    [GEN2_FRAME_QUERY_REP] = RN16,
    [GEN2_FRAME_ACK] = EPC,
    [GEN2_FRAME_QUERY] = RN16,
    [GEN2_FRAME_QUERY_ADJUST] = RN16,
    [GEN2_FRAME_REQ_RN] = HANDLE,
    [GEN2_FRAME_READ] = DATA,
    [GEN2_FRAME_WRITE] = RESULT,
    [GEN2_FRAME_KILL] = PASSWORD,
    [GEN2_FRAME_LOCK] = RESULT,
    [GEN2_FRAME_ACCESS] = PASSWORD,
    [GEN2_FRAME_BLOCK_WRITE] = RESULT,
    [GEN2_FRAME_BLOCK_ERASE] = RESULT,
    [GEN2_FRAME_READ_BUFFER] = DATA,
    [GEN2_FRAME_AUTHENTICATE] = IN_PROCESS,
    [GEN2_FRAME_SECURE_COMM] = IN_PROCESS,
    [GEN2_FRAME_AUTH_COMM] = IN_PROCESS,
    [GEN2_FRAME_UNTRACEABLE] = RESULT,
    [GEN2_FRAME_BLOCK_PERMALOCK] = DATA,
    [GEN2_FRAME_FILE_OPEN] = DATA,
    [GEN2_FRAME_FILE_LIST] = IN_PROCESS,
    [GEN2_FRAME_KEY_UPDATE] = IN_PROCESS,
    [GEN2_FRAME_TAG_PRIVILEGE] = IN_PROCESS,
    [GEN2_FRAME_FILE_PRIVILEGE] = IN_PROCESS,
    [GEN2_FRAME_FILE_SETUP] = IN_PROCESS,
};

shape gen2_reply_shape(const gen2_expectation *expectation)
{
    if (expectation->command == GEN2_FRAME_KILL && expectation->second_kill)
        return RESULT;
    if (expectation->command == GEN2_FRAME_BLOCK_PERMALOCK &&
        expectation->timing == GEN2_REPLY_DELAYED)
        return RESULT;
    if (expectation->command == GEN2_FRAME_UNKNOWN && expectation->timing != GEN2_REPLY_NEVER)
        return OWN;
    return expectation->command < sizeof shapes ? (shape)shapes[expectation->command] : SILENCE;
}

static uint32_t bits_asked(const gen2_command *command)
{
    if (command->type == GEN2_FRAME_FILE_OPEN)
        return FILE_OPEN_BITS;
    return command->count * (command->type == GEN2_FRAME_READ_BUFFER ? 1 : WORD);
}

gen2_expectation gen2_expect(const gen2_command *command)
{
    gen2_expectation expectation = {.command = command->type, .handle = (uint16_t)command->handle};
    if (command->type == GEN2_FRAME_UNKNOWN)
        expectation.timing = command->framing.reply;
    else if (command->type == GEN2_FRAME_BLOCK_PERMALOCK && command->permalock)
        expectation.timing = GEN2_REPLY_DELAYED;
    switch (gen2_reply_shape(&expectation)) {
    case SILENCE:
        break;
    case OWN:
        expectation.data_bits = command->framing.reply_bits;
        expectation.lacks_crc = command->framing.reply_lacks_crc;
        break;
    case RESULT:
        expectation.timing = GEN2_REPLY_DELAYED;
        break;
    case IN_PROCESS:
        expectation.timing = GEN2_REPLY_IN_PROCESS;
        expectation.has_length = command->inc_rep_len;
        expectation.stored = command->type != GEN2_FRAME_AUTH_COMM && !command->sen_rep;
        break;
    case DATA:
        expectation.data_bits = bits_asked(command);
        /* fall through */
    default:
        expectation.timing = GEN2_REPLY_IMMEDIATE;
    }
    return expectation;
}

uint16_t gen2_length_word(unsigned bit_count)
{
    unsigned parity = 0;
    for (unsigned rest = bit_count; rest; rest >>= 1)
        parity ^= rest & 1;
    return (uint16_t)(bit_count << 1 | parity);
}

static bool put_data(gen2_bits *bits, const gen2_reply *reply)
{
    return gen2_bits_append_range(bits, &reply->data, 0, reply->data.length);
}

static bool put_epc(gen2_bits *bits, const gen2_reply *reply)
{
    if (reply->truncated) {
        gen2_bits_append(bits, 0, L_BITS);
    } else {
        gen2_bits_append(bits, reply->pc, WORD);
        for (unsigned i = 0; i < reply->xpc_words && i < 2; i++)
            gen2_bits_append(bits, reply->xpc[i], WORD);
    }
    return put_data(bits, reply);
}

static bool put_result(gen2_bits *bits, const gen2_expectation *expectation,
                       const gen2_reply *reply)
{
    bool failed = reply->type == GEN2_FRAME_ERROR;
    bool in_process = gen2_reply_shape(expectation) == IN_PROCESS;
    if (in_process)
        gen2_bits_append(bits, BARKER << 1 | !reply->working, BARKER_BITS + 1);
    gen2_bits_append(bits, failed, 1);
    if (in_process && expectation->has_length) {
        unsigned response = expectation->stored ? reply->stored_bits : reply->data.length;
        unsigned counted = failed ? CODE_BITS : response;
        gen2_bits_append(bits, gen2_length_word(reply->working ? 0 : counted), WORD);
    }
    if (in_process && (reply->working || expectation->stored))
        return true;
    return failed ? gen2_bits_append(bits, reply->error_code, CODE_BITS) : put_data(bits, reply);
}

bool gen2_reply_encode(const gen2_expectation *expectation, const gen2_reply *reply,
                       gen2_bits *bits)
{
    bits->length = 0;
    switch (reply->type) {
    case GEN2_FRAME_RN16:
        return gen2_bits_append(bits, reply->handle, WORD);
    case GEN2_FRAME_EPC:
        return put_epc(bits, reply) && gen2_crc16_append(bits);
    case GEN2_FRAME_REPLY:
    case GEN2_FRAME_ERROR:
        if (!put_result(bits, expectation, reply))
            return false;
        /* fall through */
    case GEN2_FRAME_HANDLE:
        return gen2_bits_append(bits, reply->handle, WORD) && gen2_crc16_append(bits);
    default:
        return false;
    }
}
