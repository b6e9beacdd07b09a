/* Any bits as a command, as the answer to any command, and as an event.
 *
 *   command-type:8 options:8 count:8 bits...      options: spare-bits:3 and the expectation's flags
 */
#include "mac/codec/reply.h"
#include "mac/event_fields.h"
#include "mac/event_queue.h"

#include <stdlib.h>
#include <string.h>

static void require(bool holds)
{
    if (!holds)
        abort();
}

/* An EBV may come with needless leading blocks, so the second encoding is what must be stable. */
static void try_command(const gen2_bits *bits, bool wrapped)
{
    gen2_parse_result (*decode)(const gen2_bits *, gen2_command *) =
        wrapped ? gen2_command_decode_wrapped : gen2_command_decode;
    bool (*encode)(const gen2_command *, gen2_bits *) =
        wrapped ? gen2_command_encode_wrapped : gen2_command_encode;
    gen2_command command;
    gen2_bits once, twice;
    if (decode(bits, &command) > GEN2_PARSE_BAD_CRC)
        return;
    require(encode(&command, &once) && once.length <= bits->length);
    require(decode(&once, &command) == GEN2_PARSE_OK);
    require(encode(&command, &twice) && gen2_bits_equal(&once, &twice));
}

static void try_reply(const gen2_bits *bits, const gen2_expectation *expectation)
{
    gen2_length_rule rule = gen2_expectation_rule(expectation);
    size_t length = rule.length(rule.context, bits);
    require(length <= GEN2_MAX_BITS || length == GEN2_LENGTH_OPEN);
    gen2_reply reply, again;
    gen2_bits encoded;
    /* The reply to a command of unknown type is kept whole, and so is not encoded again. */
    if (!gen2_reply_decode(expectation, bits, &reply) ||
        expectation->command == GEN2_FRAME_UNKNOWN ||
        !gen2_reply_encode(expectation, &reply, &encoded) || reply.working)
        return;
    require(gen2_reply_decode(expectation, &encoded, &again));
    require(again.crc != GEN2_CRC_BAD && again.handle == reply.handle &&
            gen2_bits_equal(&again.data, &reply.data));
}

static void check_field(void *context, const gen2_field *field)
{
    (void)context;
    require(*field->key);
    require(field->kind != GEN2_FIELD_TEXT || strlen(field->text) <= GEN2_MAX_BITS);
}

static void try_event(const gen2_bits *bits, gen2_frame_type type, gen2_frame_type answers)
{
    gen2_event event;
    gen2_event_init_frame(&event, type, 0);
    event.frame.bits = *bits;
    event.frame.answers = answers;
    gen2_event_fields(&event, check_field, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    gen2_bits bits = {0};
    if (size < 4 || size - 3 > sizeof bits.bytes)
        return 0;
    memcpy(bits.bytes, data + 3, size - 3);
    bits.length = (uint16_t)((size - 3) * 8 - (data[1] >> 5));
    gen2_expectation expectation = {.command = (gen2_frame_type)(data[0] % 32),
                                    .timing = (gen2_reply_timing)(data[0] >> 5 & 3),
                                    .has_length = data[1] & 1,
                                    .stored = data[1] & 2,
                                    .second_kill = data[1] & 4,
                                    .may_truncate = data[1] & 8,
                                    .data_bits = data[2]};
    try_command(&bits, false);
    try_command(&bits, true);
    try_reply(&bits, &expectation);
    try_event(&bits, expectation.command, GEN2_FRAME_UNKNOWN);
    try_event(&bits, (gen2_frame_type)(GEN2_FRAME_RN16 + data[0] / 32), expectation.command);
    return 0;
}
