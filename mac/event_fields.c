#include "mac/event_fields.h"
#include "mac/codec/command_layout.h"
#include "mac/codec/epc.h"
#include "mac/codec/reply.h"
#include "util/error.h"

#include <math.h>
#include <string.h>

#define MICRO 1e6

typedef struct sink {
    gen2_field_visitor *visit;
    void *context;
    gen2_field_group group;
} sink;

static void text(const sink *out, const char *key, const char *value)
{
    out->visit(out->context, &(gen2_field){key, out->group, GEN2_FIELD_TEXT, value, 0, 0});
}

static void integer(const sink *out, const char *key, double value)
{
    out->visit(out->context, &(gen2_field){key, out->group, GEN2_FIELD_INTEGER, NULL, value, 0});
}

static void flag(const sink *out, const char *key, bool value)
{
    out->visit(out->context, &(gen2_field){key, out->group, GEN2_FIELD_FLAG, NULL, value, 0});
}

static void real(const sink *out, const char *key, double value, int decimals)
{
    if (isfinite(value))
        out->visit(out->context,
                   &(gen2_field){key, out->group, GEN2_FIELD_REAL, NULL, value, decimals});
}

/* At most 16 digits, each of `digit_bits` bits. */
static void digits(const sink *out, const char *key, uint32_t value, unsigned count,
                   unsigned digit_bits)
{
    char written[17] = {0};
    for (; count--; value >>= digit_bits)
        written[count] = "0123456789ABCDEF"[value & ((1U << digit_bits) - 1)];
    text(out, key, written);
}

static void hex_word(const sink *out, const char *key, uint16_t word)
{
    digits(out, key, word, 4, 4);
}

static void hex_bits(const sink *out, const char *key, const gen2_bits *bits)
{
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(bits, hex);
    text(out, key, hex);
}

typedef enum style {
    HIDDEN,
    NUMBER,
    POWER_OF_TWO,
    FLAG,
    NAMED,
    HEX,
    BINARY,
    PAYLOAD
} style;

/* The names of a field's values, as many as its width allows. */
#define NAMES(...) NAMED, ((const char *const[]){__VA_ARGS__})

static const struct {
    const char *key;
    style style;
    const char *const *names;
} part_styles[] = {
    [GEN2_PART_DR] = {"dr", NAMES("8", "64/3")},
    [GEN2_PART_M] = {"m", POWER_OF_TWO, NULL},
    [GEN2_PART_TREXT] = {"trext", FLAG, NULL},
    [GEN2_PART_SEL] = {"sel", NAMES("all", "all", "~SL", "SL")},
    [GEN2_PART_SESSION] = {"session", NUMBER, NULL},
    [GEN2_PART_TARGET] = {"target", NAMES("A", "B")},
    [GEN2_PART_Q] = {"q", NUMBER, NULL},
    [GEN2_PART_UPDN] = {"updn", NAMES("keep", "RFU", "RFU", "down", "RFU", "RFU", "up", "RFU")},
    [GEN2_PART_FLAG] = {"flag", NAMES("S0", "S1", "S2", "S3", "SL", "RFU", "RFU", "RFU")},
    [GEN2_PART_ACTION] = {"action", NUMBER, NULL},
    [GEN2_PART_TRUNCATE] = {"truncate", FLAG, NULL},
    [GEN2_PART_BANK] = {"bank", NAMES("reserved", "epc", "tid", "user")},
    [GEN2_PART_BIT_POINTER] = {"bit_pointer", NUMBER, NULL},
    [GEN2_PART_WORD_POINTER] = {"word_pointer", NUMBER, NULL},
    [GEN2_PART_BIT_COUNT] = {"bit_count", NUMBER, NULL},
    [GEN2_PART_WORD_COUNT] = {"word_count", NUMBER, NULL},
    [GEN2_PART_COVERED] = {"covered", HEX, NULL},
    [GEN2_PART_LOCK_MASK] = {"lock_mask", BINARY, NULL},
    [GEN2_PART_LOCK_ACTION] = {"lock_action", BINARY, NULL},
    [GEN2_PART_SEN_REP] = {"sen_rep", FLAG, NULL},
    [GEN2_PART_INC_REP_LEN] = {"inc_rep_len", FLAG, NULL},
    [GEN2_PART_IMMED] = {"immed", FLAG, NULL},
    [GEN2_PART_CSI] = {"csi", HEX, NULL},
    [GEN2_PART_U] = {"u", FLAG, NULL},
    [GEN2_PART_HIDE_EPC] = {"hide_epc", FLAG, NULL},
    [GEN2_PART_NEW_LENGTH] = {"epc_words", NUMBER, NULL},
    [GEN2_PART_HIDE_TID] = {"hide_tid", NAMES("none", "serial", "all", "RFU")},
    [GEN2_PART_HIDE_USER] = {"hide_user", FLAG, NULL},
    [GEN2_PART_RANGE] = {"range", NAMES("normal", "toggle", "reduced", "RFU")},
    [GEN2_PART_PERMALOCK] = {"permalock", FLAG, NULL},
    [GEN2_PART_BLOCK_POINTER] = {"block_pointer", NUMBER, NULL},
    [GEN2_PART_BLOCK_RANGE] = {"block_range", NUMBER, NULL},
    [GEN2_PART_FILE] = {"file_number", NUMBER, NULL},
    [GEN2_PART_MORE_FILES] = {"more_files", NUMBER, NULL},
    [GEN2_PART_FILE_TYPE] = {"file_type", HEX, NULL},
    [GEN2_PART_FILE_SIZE] = {"file_size", NUMBER, NULL},
    [GEN2_PART_KEY] = {"key_id", NUMBER, NULL},
    [GEN2_PART_MODIFY] = {"modify", FLAG, NULL},
    [GEN2_PART_PRIVILEGE_OF] = {"privilege_of", NAMES("access_password", "key")},
    [GEN2_PART_PRIVILEGES] = {"privileges", BINARY, NULL},
    [GEN2_PART_RN16] = {"rn16", HEX, NULL},
    [GEN2_PART_HANDLE] = {"handle", HEX, NULL},
    [GEN2_PART_MASK] = {"mask", PAYLOAD, NULL},
    [GEN2_PART_MESSAGE] = {"message", PAYLOAD, NULL},
    [GEN2_PART_WORDS] = {"data", PAYLOAD, NULL},
    [GEN2_PART_BLOCK_MASK] = {"mask", PAYLOAD, NULL},
};

static void command_part(const sink *out, const gen2_command *command, gen2_part part)
{
    const char *key = part_styles[part.name].key;
    style shown = part_styles[part.name].style;
    uint32_t value = shown == PAYLOAD ? 0 : gen2_command_part(command, part.name);
    switch (shown) {
    case HIDDEN:
        break;
    case NUMBER:
    case POWER_OF_TWO:
        integer(out, key, shown == NUMBER ? value : 1U << value);
        break;
    case FLAG:
        flag(out, key, value);
        break;
    case NAMED:
        text(out, key, part_styles[part.name].names[value]);
        break;
    case HEX:
        digits(out, key, value, part.width / 4, 4);
        break;
    case BINARY:
        digits(out, key, value, part.width, 1);
        break;
    case PAYLOAD:
        if (part.name == GEN2_PART_BLOCK_MASK && !command->permalock)
            break;
        if (part.name == GEN2_PART_WORDS)
            integer(out, "word_count", command->count);
        else
            integer(out, "bit_count", command->payload.length);
        hex_bits(out, key, &command->payload);
    }
}

static void command_content(const sink *out, const gen2_frame *frame)
{
    gen2_command command;
    gen2_parse_result result = gen2_command_decode(&frame->bits, &command);
    if (command.type != frame->type || result == GEN2_PARSE_UNKNOWN)
        return;
    if (result == GEN2_PARSE_SHORT || result == GEN2_PARSE_LONG) {
        text(out, "malformed", result == GEN2_PARSE_SHORT ? "too short" : "too long");
        return;
    }
    const gen2_part *part = gen2_command_layout_of(command.type)->parts;
    for (; part->name != GEN2_PART_END; part++)
        command_part(out, &command, *part);
}

/* Hex cannot show a length that is no multiple of four. */
static void hex_with_odd_length(const sink *out, const char *key, const gen2_bits *bits)
{
    hex_bits(out, key, bits);
    if (bits->length % 4)
        integer(out, "bit_count", bits->length);
}

static void epc_content(const sink *out, const gen2_reply *reply)
{
    hex_with_odd_length(out, "epc", &reply->data);
    if (reply->truncated) {
        flag(out, "truncated", true);
        return;
    }
    hex_word(out, "pc", reply->pc);
    if (reply->xpc_words == 1)
        hex_word(out, "xpc", reply->xpc[0]);
    if (reply->xpc_words == 2)
        digits(out, "xpc", (uint32_t)reply->xpc[0] << 16 | reply->xpc[1], 8, 4);
    char uri[GEN2_EPC_URI_SIZE];
    bool is_gs1 = !(reply->pc & GEN2_PC_T);
    if (is_gs1 && reply->crc == GEN2_CRC_OK && gen2_epc_uri(&reply->data, uri))
        text(out, "uri", uri);
}

static void reply_content(const sink *out, const gen2_frame *frame)
{
    gen2_reply reply;
    if (!gen2_reply_of_frame(frame, &reply))
        return;
    if (reply.type == GEN2_FRAME_EPC) {
        epc_content(out, &reply);
        return;
    }
    if (reply.type != GEN2_FRAME_RN16 && frame->answers != GEN2_FRAME_UNKNOWN)
        text(out, "answers", gen2_frame_type_name(frame->answers));
    if (reply.working)
        flag(out, "working", true);
    if (reply.data.length)
        hex_with_odd_length(out, "data", &reply.data);
    if (reply.error_stored) {
        text(out, "error", "stored in the response buffer");
    } else if (reply.type == GEN2_FRAME_ERROR) {
        digits(out, "error_code", reply.error_code, 2, 4);
        text(out, "error", gen2_tag_error_name(reply.error_code));
    }
    hex_word(out, reply.type == GEN2_FRAME_RN16 ? "rn16" : "handle", reply.handle);
}

/* In the order of gen2_violation's bits. */
static const char violation_names[][10] = {"delimiter", "tari", "rtcal", "trcal", "pw",
                                           "depth",     "blf",  "t1",    "t2",    "t4"};

const char *gen2_violation_name(unsigned bit_index)
{
    return bit_index < GEN2_COUNT(violation_names) ? violation_names[bit_index] : NULL;
}

static void violations(const sink *out, uint32_t broken)
{
    char list[sizeof violation_names + 1], *end = list;
    for (unsigned i = 0; i < GEN2_COUNT(violation_names); i++)
        if (broken >> i & 1)
            end = stpcpy(stpcpy(end, ","), violation_names[i]);
    if (end != list)
        text(out, "out_of_spec", list + 1);
}

static void command_measurements(const sink *out, const gen2_frame *frame)
{
    real(out, "delimiter_us", frame->delimiter_s * MICRO, 2);
    real(out, "tari_us", frame->tari_s * MICRO, 2);
    real(out, "rtcal_us", frame->rtcal_s * MICRO, 2);
    real(out, "trcal_us", frame->trcal_s * MICRO, 2);
    real(out, "pw_us", frame->pw_s * MICRO, 2);
    real(out, "depth", frame->depth, 2);
    real(out, "t2_us", frame->gap_s * MICRO, 1);
}

static void reply_measurements(const sink *out, const gen2_frame *frame)
{
    static const char *const codings[] = {
        [GEN2_FM0] = "fm0", [GEN2_MILLER2] = "m2", [GEN2_MILLER4] = "m4", [GEN2_MILLER8] = "m8"};
    real(out, "rssi_db", frame->rssi_db, 1);
    real(out, "phase_deg", frame->phase_deg, 1);
    real(out, "rssi2_db", frame->rssi2_db, 1);
    real(out, "phase2_deg", frame->phase2_deg, 1);
    real(out, "snr_db", frame->snr_db, 1);
    real(out, "blf_hz", frame->blf_hz, 0);
    if (frame->coding < GEN2_COUNT(codings) && codings[frame->coding])
        text(out, "coding", codings[frame->coding]);
    real(out, "t1_us", frame->gap_s * MICRO, 1);
    if (frame->collided)
        flag(out, "collided", true);
}

static void frame_fields(sink *out, const gen2_frame *frame)
{
    bool from_tag = gen2_frame_from_tag(frame->type);
    char bits[GEN2_MAX_BITS + 1];
    gen2_bits_to_binary(&frame->bits, bits);
    text(out, "from", from_tag ? "tag" : "reader");
    text(out, "type", gen2_frame_type_name(frame->type));
    text(out, "bits", bits);
    text(out, "crc",
         frame->crc == GEN2_CRC_OK    ? "ok"
         : frame->crc == GEN2_CRC_BAD ? "bad"
                                      : "none");

    out->group = GEN2_GROUP_CONTENT;
    (from_tag ? reply_content : command_content)(out, frame);

    out->group = GEN2_GROUP_MEASUREMENT;
    (from_tag ? reply_measurements : command_measurements)(out, frame);
    real(out, "duration_us", frame->duration_s * MICRO, 1);
    real(out, "freq_hz", frame->freq_hz, 0);
    if (frame->reader)
        integer(out, "reader", frame->reader);
    violations(out, frame->violations);
}

static void text_if_set(const sink *out, const char *key, const char *value)
{
    if (*value)
        text(out, key, value);
}

/* For programs: "no_reply", or the tag's error as in "memory_locked". */
static void cause_fields(const sink *out, const gen2_outcome *outcome)
{
    static const char *const causes[] = {
        [GEN2_CAUSE_OTHER] = "other",
        [GEN2_CAUSE_NO_REPLY] = "no_reply",
        [GEN2_CAUSE_WRONG_PASSWORD] = "wrong_password",
        [GEN2_CAUSE_MISMATCH] = "mismatch",
        [GEN2_CAUSE_INTERRUPTED] = "interrupted",
        [GEN2_CAUSE_SEVERAL_TAGS] = "several_tags",
    };
    if (outcome->cause != GEN2_CAUSE_TAG_ERROR) {
        if (outcome->cause < GEN2_COUNT(causes) && causes[outcome->cause])
            text(out, "cause", causes[outcome->cause]);
        return;
    }
    char name[32];
    stpcpy(name, gen2_tag_error_name(outcome->error_code));
    for (char *gap; (gap = strpbrk(name, " -"));)
        *gap = '_';
    text(out, "cause", name);
    digits(out, "error_code", outcome->error_code, 2, 4);
}

void gen2_outcome_payload(const gen2_outcome *outcome, gen2_bits *payload)
{
    size_t header = outcome->data_kind == GEN2_DATA_FRAMED_REPLY, trailer = header * 32;
    payload->length = 0;
    gen2_bits_append_range(payload, &outcome->data, header,
                           outcome->data.length - header - trailer);
}

static void data_fields(const sink *out, const gen2_outcome *outcome)
{
    if (outcome->data_kind >= GEN2_DATA_BITS && outcome->data.length) {
        char bits[GEN2_MAX_BITS + 1];
        gen2_bits_to_binary(&outcome->data, bits);
        text(out, "bits", bits);
    }
    gen2_bits data;
    gen2_outcome_payload(outcome, &data);
    if (data.length)
        hex_with_odd_length(out, "data", &data);
    if (outcome->data_kind == GEN2_DATA_EPC)
        hex_bits(out, "epc_now", &data);
}

static void count_if_set(const sink *out, const char *key, uint32_t count)
{
    if (count)
        integer(out, key, count);
}

static void outcome_fields(sink *out, const gen2_outcome *outcome)
{
    text(out, "type", outcome->operation ? outcome->operation : "outcome");
    out->group = GEN2_GROUP_CONTENT;
    flag(out, "ok", outcome->ok);
    text_if_set(out, "tag", outcome->label);
    text_if_set(out, "epc", outcome->epc);
    count_if_set(out, "index", outcome->index);
    count_if_set(out, "offset", outcome->word_offset);
    data_fields(out, outcome);
    if (outcome->more)
        flag(out, "more", true);
    count_if_set(out, "words_written", outcome->words_written);
    count_if_set(out, "unconfirmed", outcome->unconfirmed);
    cause_fields(out, outcome);
    text_if_set(out, "reason", outcome->reason);
    if (!outcome->measured)
        return;
    out->group = GEN2_GROUP_MEASUREMENT;
    real(out, "rssi_db", outcome->rssi_db, 1);
    real(out, "phase_deg", outcome->phase_deg, 1);
    real(out, "freq_hz", outcome->freq_hz, 0);
}

void gen2_event_fields(const gen2_event *event, gen2_field_visitor *visit, void *context)
{
    sink out = {visit, context, GEN2_GROUP_HEAD};
    real(&out, "t", event->t, 7);
    if (event->kind == GEN2_EVENT_FRAME) {
        frame_fields(&out, &event->frame);
    } else if (event->kind == GEN2_EVENT_OUTCOME) {
        outcome_fields(&out, &event->outcome);
    } else if (event->kind == GEN2_EVENT_NOTICE) {
        text(&out, "type", "notice");
        out.group = GEN2_GROUP_CONTENT;
        text(&out, "text", event->notice);
    }
}
