#include "mac/codec/command_layout.h"
#include "phy/crc.h"

#define PART(name, width)                                                                          \
    {                                                                                              \
        GEN2_PART_##name, width                                                                    \
    }
#define EBV 0
#define HANDLE PART(HANDLE, 16)
#define ADDRESS PART(BANK, 2), PART(WORD_POINTER, EBV)
#define IN_PROCESS_OPTIONS PART(RFU, 2), PART(SEN_REP, 1), PART(INC_REP_LEN, 1)

enum {
    NO_CRC = 0,
    CRC5 = 5,
    CRC16 = 16,
    HANDLE_BITS = 16,
    EBV_MORE = 0x80,
    EBV_VALUE_BITS = 7
};

/* Clause 6.3.2.12: the code, its length, the closing CRC, and the fields between. */
/* clang-format off */
static const gen2_command_layout layouts[] = {
    [GEN2_FRAME_QUERY_REP]    = {0x0, 2, NO_CRC, {PART(SESSION, 2)}},
    [GEN2_FRAME_ACK]          = {0x1, 2, NO_CRC, {PART(RN16, 16)}},
    [GEN2_FRAME_QUERY]        = {0x8, 4, CRC5,   {PART(DR, 1), PART(M, 2), PART(TREXT, 1),
                                                  PART(SEL, 2), PART(SESSION, 2), PART(TARGET, 1),
                                                  PART(Q, 4)}},
    [GEN2_FRAME_QUERY_ADJUST] = {0x9, 4, NO_CRC, {PART(SESSION, 2), PART(UPDN, 3)}},
    [GEN2_FRAME_SELECT]       = {0xA, 4, CRC16,  {PART(FLAG, 3), PART(ACTION, 3), PART(BANK, 2),
                                                  PART(BIT_POINTER, EBV), PART(MASK, 8),
                                                  PART(TRUNCATE, 1)}},
    [GEN2_FRAME_NAK]          = {0xC0, 8, NO_CRC, {PART(END, 0)}},
    [GEN2_FRAME_REQ_RN]       = {0xC1, 8, CRC16, {PART(RN16, 16)}},
    [GEN2_FRAME_READ]         = {0xC2, 8, CRC16, {ADDRESS, PART(WORD_COUNT, 8), HANDLE}},
    [GEN2_FRAME_WRITE]        = {0xC3, 8, CRC16, {ADDRESS, PART(COVERED, 16), HANDLE}},
    [GEN2_FRAME_KILL]         = {0xC4, 8, CRC16, {PART(COVERED, 16), PART(RFU, 3), HANDLE}},
    [GEN2_FRAME_LOCK]         = {0xC5, 8, CRC16, {PART(LOCK_MASK, 10), PART(LOCK_ACTION, 10),
                                                  HANDLE}},
    [GEN2_FRAME_ACCESS]       = {0xC6, 8, CRC16, {PART(COVERED, 16), HANDLE}},
    [GEN2_FRAME_BLOCK_WRITE]  = {0xC7, 8, CRC16, {ADDRESS, PART(WORDS, 8), HANDLE}},
    [GEN2_FRAME_BLOCK_ERASE]  = {0xC8, 8, CRC16, {ADDRESS, PART(WORD_COUNT, 8), HANDLE}},
    [GEN2_FRAME_READ_BUFFER]  = {0xD2, 8, CRC16, {PART(RFU, 2), PART(WORD_POINTER, 12),
                                                  PART(BIT_COUNT, 12), HANDLE}},
    [GEN2_FRAME_CHALLENGE]    = {0xD4, 8, CRC16, {PART(RFU, 2), PART(INC_REP_LEN, 1),
                                                  PART(IMMED, 1), PART(CSI, 8), PART(MESSAGE, 12)}},
    [GEN2_FRAME_AUTHENTICATE] = {0xD5, 8, CRC16, {IN_PROCESS_OPTIONS, PART(CSI, 8),
                                                  PART(MESSAGE, 12), HANDLE}},
    [GEN2_FRAME_SECURE_COMM]  = {0xD6, 8, CRC16, {IN_PROCESS_OPTIONS, PART(MESSAGE, 12), HANDLE}},
    [GEN2_FRAME_AUTH_COMM]    = {0xD7, 8, CRC16, {PART(RFU, 2), PART(INC_REP_LEN, 1),
                                                  PART(MESSAGE, 0), HANDLE}},
    [GEN2_FRAME_UNTRACEABLE]  = {0xE200, 16, CRC16, {PART(RFU, 2), PART(U, 1), PART(HIDE_EPC, 1),
                                                  PART(NEW_LENGTH, 5), PART(HIDE_TID, 2),
                                                  PART(HIDE_USER, 1), PART(RANGE, 2), HANDLE}},
    [GEN2_FRAME_BLOCK_PERMALOCK] = {0xC9, 8, CRC16, {PART(RFU, 8), PART(PERMALOCK, 1),
                                                  PART(BANK, 2), PART(BLOCK_POINTER, EBV),
                                                  PART(BLOCK_RANGE, 8), PART(BLOCK_MASK, 0),
                                                  HANDLE}},
    [GEN2_FRAME_FILE_OPEN]    = {0xD3, 8, CRC16, {PART(RFU, 2), PART(FILE, 10), HANDLE}},
    [GEN2_FRAME_FILE_LIST]    = {0xE201, 16, CRC16, {IN_PROCESS_OPTIONS, PART(FILE, 10),
                                                  PART(MORE_FILES, 8), HANDLE}},
    [GEN2_FRAME_KEY_UPDATE]   = {0xE202, 16, CRC16, {IN_PROCESS_OPTIONS, PART(KEY, 8),
                                                  PART(MESSAGE, 12), HANDLE}},
    [GEN2_FRAME_TAG_PRIVILEGE] = {0xE203, 16, CRC16, {IN_PROCESS_OPTIONS, PART(MODIFY, 1),
                                                  PART(PRIVILEGE_OF, 1), PART(KEY, 8),
                                                  PART(PRIVILEGES, 16), HANDLE}},
    [GEN2_FRAME_FILE_PRIVILEGE] = {0xE204, 16, CRC16, {IN_PROCESS_OPTIONS, PART(ACTION, 3),
                                                  PART(KEY, 8), PART(PRIVILEGES, 4), HANDLE}},
    [GEN2_FRAME_FILE_SETUP]   = {0xE205, 16, CRC16, {IN_PROCESS_OPTIONS, PART(FILE_TYPE, 8),
                                                  PART(FILE_SIZE, 10), HANDLE}},
};
/* clang-format on */

#define AT(member) offsetof(gen2_command, member)

static const uint8_t member_offsets[] = {
    [GEN2_PART_DR] = AT(dr),
    [GEN2_PART_M] = AT(m),
    [GEN2_PART_TREXT] = AT(trext),
    [GEN2_PART_SEL] = AT(sel),
    [GEN2_PART_SESSION] = AT(session),
    [GEN2_PART_TARGET] = AT(target),
    [GEN2_PART_Q] = AT(q),
    [GEN2_PART_UPDN] = AT(updn),
    [GEN2_PART_FLAG] = AT(target),
    [GEN2_PART_ACTION] = AT(action),
    [GEN2_PART_TRUNCATE] = AT(truncate),
    [GEN2_PART_BANK] = AT(bank),
    [GEN2_PART_BIT_POINTER] = AT(pointer),
    [GEN2_PART_WORD_POINTER] = AT(pointer),
    [GEN2_PART_BIT_COUNT] = AT(count),
    [GEN2_PART_WORD_COUNT] = AT(count),
    [GEN2_PART_COVERED] = AT(word),
    [GEN2_PART_LOCK_MASK] = AT(mask),
    [GEN2_PART_LOCK_ACTION] = AT(action),
    [GEN2_PART_SEN_REP] = AT(sen_rep),
    [GEN2_PART_INC_REP_LEN] = AT(inc_rep_len),
    [GEN2_PART_IMMED] = AT(immed),
    [GEN2_PART_CSI] = AT(csi),
    [GEN2_PART_U] = AT(u),
    [GEN2_PART_HIDE_EPC] = AT(hide_epc),
    [GEN2_PART_NEW_LENGTH] = AT(new_length),
    [GEN2_PART_HIDE_TID] = AT(hide_tid),
    [GEN2_PART_HIDE_USER] = AT(hide_user),
    [GEN2_PART_RANGE] = AT(range),
    [GEN2_PART_PERMALOCK] = AT(permalock),
    [GEN2_PART_BLOCK_POINTER] = AT(pointer),
    [GEN2_PART_BLOCK_RANGE] = AT(count),
    [GEN2_PART_FILE] = AT(file),
    [GEN2_PART_MORE_FILES] = AT(count),
    [GEN2_PART_FILE_TYPE] = AT(file_type),
    [GEN2_PART_FILE_SIZE] = AT(file_size),
    [GEN2_PART_KEY] = AT(key),
    [GEN2_PART_MODIFY] = AT(modify),
    [GEN2_PART_PRIVILEGE_OF] = AT(target),
    [GEN2_PART_PRIVILEGES] = AT(privileges),
    [GEN2_PART_RFU] = AT(rfu),
    [GEN2_PART_RN16] = AT(handle),
    [GEN2_PART_HANDLE] = AT(handle),
};

const gen2_command_layout *gen2_command_layout_of(gen2_frame_type type)
{
    return type != GEN2_FRAME_UNKNOWN && (size_t)type <= GEN2_LAST_COMMAND ? &layouts[type] : NULL;
}

uint32_t gen2_command_part(const gen2_command *command, gen2_part_name name)
{
    return *(const uint32_t *)((const char *)command + member_offsets[name]);
}

bool gen2_command_has_crc(gen2_frame_type type)
{
    const gen2_command_layout *layout = gen2_command_layout_of(type);
    return layout && layout->crc_bits != NO_CRC;
}

static bool is_payload(gen2_part part)
{
    return part.name >= GEN2_PART_MASK;
}

static bool is_sent(gen2_part part, bool wrapped)
{
    return !wrapped || (part.name != GEN2_PART_HANDLE && part.name != GEN2_PART_RN16);
}

static bool put_number(gen2_bits *bits, uint32_t value, unsigned width)
{
    return value >> width == 0 && gen2_bits_append(bits, value, width);
}

/* Annex A: blocks of more:1 value:7, the most significant first. */
static bool put_ebv(gen2_bits *bits, uint32_t value)
{
    for (unsigned shift = 4 * EBV_VALUE_BITS; shift; shift -= EBV_VALUE_BITS)
        if (value >> shift && !gen2_bits_append(bits, EBV_MORE | value >> shift, 8))
            return false;
    return gen2_bits_append(bits, value & (EBV_MORE - 1), 8);
}

/* Clause 6.3.2.12.3.9: only a BlockPermalock that locks has a mask. */
static unsigned block_mask_bits(const gen2_command *command)
{
    return command->permalock ? 16 * command->count : 0;
}

static bool put_part(gen2_bits *bits, const gen2_command *command, gen2_part part)
{
    if (!is_payload(part)) {
        uint32_t value = gen2_command_part(command, part.name);
        return part.width == EBV ? put_ebv(bits, value) : put_number(bits, value, part.width);
    }
    unsigned length = command->payload.length;
    bool in_words = part.name == GEN2_PART_WORDS;
    if ((in_words && length % 16) ||
        (part.name == GEN2_PART_BLOCK_MASK && length != block_mask_bits(command)))
        return false;
    if (part.width && !put_number(bits, in_words ? length / 16 : length, part.width))
        return false;
    return gen2_bits_append_range(bits, &command->payload, 0, length);
}

static bool encode_own(const gen2_command *command, gen2_bits *bits)
{
    *bits = command->payload;
    return bits->length &&
           (!command->framing.add_handle || gen2_bits_append(bits, command->handle, HANDLE_BITS)) &&
           (!command->framing.add_crc || gen2_crc16_append(bits));
}

static bool encode(const gen2_command *command, bool wrapped, gen2_bits *bits)
{
    const gen2_command_layout *layout = gen2_command_layout_of(command->type);
    bits->length = 0;
    if (!layout)
        return command->type == GEN2_FRAME_UNKNOWN && encode_own(command, bits);
    gen2_bits_append(bits, layout->code, layout->code_bits);
    for (const gen2_part *part = layout->parts; part->name != GEN2_PART_END; part++)
        if (is_sent(*part, wrapped) && !put_part(bits, command, *part))
            return false;
    if (wrapped || layout->crc_bits == NO_CRC)
        return true;
    return layout->crc_bits == CRC5 ? gen2_crc5_append(bits) : gen2_crc16_append(bits);
}

bool gen2_command_encode(const gen2_command *command, gen2_bits *bits)
{
    return encode(command, false, bits);
}

bool gen2_command_encode_wrapped(const gen2_command *command, gen2_bits *bits)
{
    return encode(command, true, bits);
}

/* Reading goes on past the end, so that a short frame is found by one comparison afterwards. */
typedef struct cursor {
    const gen2_bits *bits;
    size_t at;
    bool wrapped;
} cursor;

static uint32_t take(cursor *in, unsigned width)
{
    in->at += width;
    return gen2_bits_get(in->bits, in->at - width, width);
}

/* An address beyond 32 bits saturates, and so stays outside every memory. */
static uint32_t take_ebv(cursor *in)
{
    uint32_t value = 0, block;
    do {
        block = take(in, 8);
        bool overflows = value >> (32 - EBV_VALUE_BITS);
        value = overflows ? UINT32_MAX : value << EBV_VALUE_BITS | (block & (EBV_MORE - 1));
    } while (block & EBV_MORE);
    return value;
}

static void take_payload(cursor *in, gen2_part part, gen2_command *command)
{
    size_t length = take(in, part.width);
    size_t least = in->at + (in->wrapped ? 0 : HANDLE_BITS + CRC16);
    if (part.name == GEN2_PART_WORDS) {
        command->count = length;
        length *= 16;
    } else if (part.name == GEN2_PART_BLOCK_MASK) {
        length = block_mask_bits(command);
    } else if (part.width == 0 && in->bits->length > least) {
        length = in->bits->length - least;
    }
    gen2_bits_append_range(&command->payload, in->bits, in->at, length);
    in->at += length;
}

static void take_part(cursor *in, gen2_part part, gen2_command *command)
{
    if (is_payload(part)) {
        take_payload(in, part, command);
        return;
    }
    uint32_t *member = (uint32_t *)((char *)command + member_offsets[part.name]);
    *member = part.width == EBV ? take_ebv(in) : take(in, part.width);
}

/* The codes are prefix-free. OK if one is whole, SHORT if the bits stop inside one. */
static gen2_parse_result find_type(const gen2_bits *bits, gen2_frame_type *type)
{
    unsigned known = bits->length < 16 ? bits->length : 16;
    uint32_t head = gen2_bits_get(bits, 0, known);
    for (unsigned i = GEN2_FRAME_QUERY_REP; i <= GEN2_LAST_COMMAND; i++) {
        unsigned width = layouts[i].code_bits;
        if (known < width && head == (uint32_t)layouts[i].code >> (width - known))
            return GEN2_PARSE_SHORT;
        if (known >= width && head >> (known - width) == layouts[i].code) {
            *type = (gen2_frame_type)i;
            return GEN2_PARSE_OK;
        }
    }
    return GEN2_PARSE_UNKNOWN;
}

static gen2_parse_result decode(const gen2_bits *bits, bool wrapped, gen2_command *command)
{
    *command = (gen2_command){.type = GEN2_FRAME_UNKNOWN};
    gen2_parse_result found = find_type(bits, &command->type);
    if (found == GEN2_PARSE_UNKNOWN)
        gen2_bits_append_range(&command->payload, bits, 0, bits->length);
    if (found != GEN2_PARSE_OK)
        return found;

    const gen2_command_layout *layout = &layouts[command->type];
    cursor in = {bits, layout->code_bits, wrapped};
    for (const gen2_part *part = layout->parts; part->name != GEN2_PART_END; part++)
        if (is_sent(*part, wrapped))
            take_part(&in, *part, command);

    unsigned crc_bits = wrapped ? NO_CRC : layout->crc_bits;
    if (in.at + crc_bits != bits->length)
        return in.at + crc_bits > bits->length ? GEN2_PARSE_SHORT : GEN2_PARSE_LONG;
    if (crc_bits == NO_CRC)
        return GEN2_PARSE_OK;
    bool intact = crc_bits == CRC5 ? gen2_crc5_ok(bits) : gen2_crc16_ok(bits);
    return intact ? GEN2_PARSE_OK : GEN2_PARSE_BAD_CRC;
}

gen2_parse_result gen2_command_decode(const gen2_bits *bits, gen2_command *command)
{
    return decode(bits, false, command);
}

gen2_parse_result gen2_command_decode_wrapped(const gen2_bits *bits, gen2_command *command)
{
    return decode(bits, true, command);
}
