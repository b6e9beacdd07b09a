/* Commands and replies against the standard's layouts and known frames. */
#include "mac/codec/reply.h"
#include "phy/crc.h"
#include "support/check.h"
#include "util/error.h"

#include <string.h>

#define IS(name) .type = GEN2_FRAME_##name
#define H .handle = 0x1601

/* Bits that end in a space get their CRC-16 appended. */
static const struct {
    gen2_command command;
    const char *payload, *bits;
    unsigned length;
} commands[] = {
    {{IS(QUERY)}, "", "1000 0 00 0 00 00 0 0000 10000", 22},
    {{IS(QUERY), .q = 4}, "", "1000 0 00 0 00 00 0 0100 11101", 22},
    {{IS(QUERY), .dr = 1, .m = 2, .trext = 1, .sel = 3, .session = 2, .target = 1, .q = 7},
     "",
     "1000 1 10 1 11 10 1 0111 01000",
     22},
    {{IS(QUERY_REP), .session = 2}, "", "00 10", 4},
    {{IS(ACK), H}, "", "01 x1601", 18},
    {{IS(QUERY_ADJUST), .session = 1, .updn = GEN2_UPDN_UP}, "", "1001 01 110", 9},
    {{IS(SELECT), .target = 4, .action = 3, .bank = 1, .pointer = 32, .truncate = 1},
     "101",
     "1010 100 011 01 x20 x03 101 1 ",
     48},
    {{IS(NAK)}, "", "xC0", 8},
    {{IS(REQ_RN), .handle = 0x1600}, "", "xC1 x1600 x8B71", 40},
    {{IS(READ), .count = 2, H}, "", "xC2 00 x00 x02 x1601 xA096", 58},
    {{IS(READ), .pointer = 127, H}, "", "xC2 00 x7F x00 x1601 ", 58},
    {{IS(READ), .pointer = 128, H}, "", "xC2 00 x8100 x00 x1601 ", 66},
    {{IS(READ), .pointer = 16383, H}, "", "xC2 00 xFF7F x00 x1601 ", 66},
    {{IS(READ), .pointer = 16384, H}, "", "xC2 00 x818000 x00 x1601 ", 74},
    {{IS(WRITE), .bank = 3, .pointer = 5, .word = 0xBEEF, H}, "", "xC3 11 x05 xBEEF x1601 ", 66},
    {{IS(KILL), .word = 0xDEAD, H}, "", "xC4 xDEAD 000 x1601 ", 59},
    {{IS(LOCK), .mask = 0x300, .action = 0x201, H}, "", "xC5 1100000000 1000000001 x1601 ", 60},
    {{IS(ACCESS), .word = 0xBACC, H}, "", "xC6 xBACC x1601 x63D6", 56},
    {{IS(BLOCK_WRITE), .bank = 1, .pointer = 2, H}, "x1234", "xC7 01 x02 x01 x1234 x1601 ", 74},
    {{IS(BLOCK_ERASE), .bank = 3, .pointer = 1, .count = 9, H}, "", "xC8 11 x01 x09 x1601 ", 58},
    {{IS(READ_BUFFER), .pointer = 1, .count = 128, H}, "", "xD2 00 x001 x080 x1601 ", 66},
    {{IS(CHALLENGE), .inc_rep_len = 1, .csi = 0xD0}, "xAB", "xD4 00 1 0 xD0 x008 xAB ", 48 + 8},
    {{IS(AUTHENTICATE), .sen_rep = 1, .inc_rep_len = 1, H},
     "x0000E4D3000B55C8C30508FD",
     "xD5 x3 x00 x060 x0000E4D3000B55C8C30508FD x1601 x99E4",
     64 + 96},
    {{IS(AUTHENTICATE), .sen_rep = 1, .csi = 1, H}, "", "xD5 00 1 0 x01 x000 x1601 ", 64},
    {{IS(SECURE_COMM), .sen_rep = 1, H}, "xAB", "xD6 00 1 0 x008 xAB x1601 ", 56 + 8},
    {{IS(AUTH_COMM), .inc_rep_len = 1, H}, "xAB", "xD7 00 1 xAB x1601 ", 43 + 8},
    {{IS(UNTRACEABLE), .u = 1, .new_length = 6, .hide_tid = 1, .hide_user = 1, .range = 2, H},
     "",
     "xE200 00 1 0 00110 01 1 10 x1601 ",
     62},
    {{IS(BLOCK_PERMALOCK), .bank = 3, .count = 2, H}, "", "xC9 x00 0 11 x00 x02 x1601 ", 67},
    {{IS(BLOCK_PERMALOCK), .permalock = 1, .bank = 3, .pointer = 1, .count = 1, H},
     "xA000",
     "xC9 x00 1 11 x01 x01 xA000 x1601 ",
     67 + 16},
    {{IS(FILE_OPEN), .file = 5, H}, "", "xD3 00 0000000101 x1601 ", 52},
    {{IS(FILE_LIST), .sen_rep = 1, .file = 1, .count = 3, H},
     "",
     "xE201 00 1 0 0000000001 x03 x1601 ",
     70},
    {{IS(KEY_UPDATE), .inc_rep_len = 1, .key = 2, H},
     "xAB",
     "xE202 00 0 1 x02 x008 xAB x1601 ",
     72 + 8},
    {{IS(TAG_PRIVILEGE), .modify = 1, .key = 2, .privileges = 0x8001, H},
     "",
     "xE203 00 0 0 1 0 x02 x8001 x1601 ",
     78},
    {{IS(FILE_PRIVILEGE), .action = 5, .key = 2, .privileges = 3, H},
     "",
     "xE204 00 0 0 101 x02 0011 x1601 ",
     67},
    {{IS(FILE_SETUP), .file_type = 9, .file_size = 6, H},
     "",
     "xE205 00 0 0 x09 0000000110 x1601 ",
     70},
};

static gen2_bits frame_from(const char *text)
{
    gen2_bits bits = bits_from(text);
    if (text[strlen(text) - 1] == ' ')
        gen2_crc16_append(&bits);
    return bits;
}

TEST(commands_have_the_standards_layouts)
{
    for (size_t i = 0; i < GEN2_COUNT(commands); i++) {
        gen2_command command = commands[i].command;
        command.payload = bits_from(commands[i].payload);
        gen2_bits bits, expected = frame_from(commands[i].bits);
        assert_true(gen2_command_encode(&command, &bits));
        assert_bits_equal(&bits, &expected);
        assert_int_equal(bits.length, commands[i].length);

        assert_int_equal(gen2_command_decode(&expected, &command), GEN2_PARSE_OK);
        assert_true(gen2_command_encode(&command, &bits));
        assert_bits_equal(&bits, &expected);
    }
}

TEST(a_field_too_wide_is_refused)
{
    static const gen2_command bad[] = {
        {IS(QUERY), .q = 16},
        {IS(READ), .count = 256},
        {IS(SELECT), .payload.length = 256},
        {IS(BLOCK_WRITE), .payload.length = 17},
        {IS(AUTHENTICATE), .payload.length = 4096},
        {IS(BLOCK_PERMALOCK), .permalock = 1, .count = 2, .payload.length = 16},
        {IS(RN16)},
    };
    gen2_bits bits;
    for (size_t i = 0; i < GEN2_COUNT(bad); i++)
        assert_false(gen2_command_encode(&bad[i], &bits));
}

TEST(bad_commands_are_told_apart)
{
    static const struct {
        const char *bits;
        gen2_parse_result result;
        gen2_frame_type type;
    } cases[] = {
        {"1000 0 00 0 00 00 0 0000 10001", GEN2_PARSE_BAD_CRC, GEN2_FRAME_QUERY},
        {"xC1 x1600 x8B70", GEN2_PARSE_BAD_CRC, GEN2_FRAME_REQ_RN},
        {"01 x160", GEN2_PARSE_SHORT, GEN2_FRAME_ACK},
        {"xC2 00 xFFFFFF", GEN2_PARSE_SHORT, GEN2_FRAME_READ},
        {"xE2", GEN2_PARSE_SHORT, GEN2_FRAME_UNKNOWN},
        {"00 100", GEN2_PARSE_LONG, GEN2_FRAME_QUERY_REP},
        {"1011 0000", GEN2_PARSE_UNKNOWN, GEN2_FRAME_UNKNOWN},
        {"xE000 x1601 ", GEN2_PARSE_UNKNOWN, GEN2_FRAME_UNKNOWN},
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_bits bits = frame_from(cases[i].bits);
        gen2_command command;
        assert_int_equal(gen2_command_decode(&bits, &command), cases[i].result);
        assert_int_equal(command.type, cases[i].type);
    }
}

/* Whether a reply's length follows from its first bits. */
typedef enum ending {
    BY_RULE,
    OPEN
} ending;

#define TO(name) .command = GEN2_FRAME_##name
#define TAM1_RESPONSE "x4EDE50BD72F0AEACB532D1677DEB2908"

static const struct {
    ending ending;
    gen2_expectation expectation;
    gen2_reply reply;
    const char *data, *bits;
} replies[] = {
    {BY_RULE, {TO(QUERY)}, {IS(RN16), H}, "", "x1601"},
    {BY_RULE, {TO(ACK)}, {IS(EPC)}, "", "x0000 xE2F0"},
    {BY_RULE,
     {TO(ACK)},
     {IS(EPC), .pc = 0x3000},
     "x3074257BF7194E4000001A85",
     "x3000 x3074257BF7194E4000001A85 xAAF9"},
    {BY_RULE,
     {TO(ACK)},
     {IS(EPC), .pc = 0x1A00, .xpc = {0x8000, 7}, .xpc_words = 2},
     "xABCD",
     "x1A00 x8000 x0007 xABCD "},
    {OPEN, {TO(ACK), .may_truncate = true}, {IS(EPC), .truncated = true}, "101", "00000 101 "},
    {BY_RULE, {TO(REQ_RN)}, {IS(HANDLE), H}, "", "x1601 x5B04"},
    {BY_RULE, {TO(READ), .data_bits = 32}, {IS(REPLY), H}, "xDEADC0DE", "0 xDEADC0DE x1601 xB813"},
    {OPEN, {TO(READ)}, {IS(REPLY), H}, "xDEADC0DE", "0 xDEADC0DE x1601 xB813"},
    {BY_RULE, {TO(WRITE)}, {IS(REPLY), H}, "", "0 x1601 x7C15"},
    {BY_RULE, {TO(KILL), .second_kill = true}, {IS(REPLY), H}, "", "0 x1601 x7C15"},
    {BY_RULE, {TO(KILL), H}, {IS(ERROR), .error_code = 4, H}, "", "1 x04 x1601 x6566"},
    {BY_RULE, {TO(READ)}, {IS(ERROR), .error_code = 4, H}, "", "1 x04 x1601 x6566"},
    {BY_RULE,
     {TO(AUTHENTICATE), .has_length = true},
     {IS(REPLY), H},
     TAM1_RESPONSE,
     "1110010 1 0 x0101 " TAM1_RESPONSE " x1601 x300D"},
    {OPEN, {TO(AUTHENTICATE)}, {IS(REPLY), H}, "xAB", "1110010 1 0 xAB x1601 "},
    {BY_RULE,
     {TO(AUTHENTICATE), .has_length = true},
     {IS(REPLY), .working = true, H},
     "",
     "1110010 0 0 x0000 x1601 "},
    {BY_RULE,
     {TO(SECURE_COMM), .has_length = true, .stored = true},
     {IS(REPLY), .stored_bits = 128, H},
     "",
     "1110010 1 0 x0101 x1601 "},
    {BY_RULE, {TO(SECURE_COMM)}, {IS(ERROR), .error_code = 5, H}, "", "1110010 1 1 x05 x1601 "},
};

TEST(replies_have_the_standards_layouts)
{
    for (size_t i = 0; i < GEN2_COUNT(replies); i++) {
        const gen2_expectation *expectation = &replies[i].expectation;
        gen2_reply reply = replies[i].reply;
        gen2_bits bits, data = bits_from(replies[i].data), expected = frame_from(replies[i].bits);
        reply.data = data;
        assert_true(gen2_reply_encode(expectation, &reply, &bits));
        assert_bits_equal(&bits, &expected);

        assert_true(gen2_reply_decode(expectation, &expected, &reply));
        assert_bits_equal(&reply.data, &data);
        assert_true(gen2_reply_encode(expectation, &reply, &bits));
        assert_bits_equal(&bits, &expected);

        bool is_open = replies[i].ending == OPEN;
        gen2_length_rule rule = gen2_expectation_rule(expectation);
        assert_int_equal(rule.length(rule.context, &bits),
                         is_open ? GEN2_LENGTH_OPEN : bits.length);
        if (!rule.has_crc)
            continue;
        bits.bytes[(bits.length - 1) / 8] ^= 0x80;
        assert_true(gen2_reply_decode(expectation, &bits, &reply));
        assert_int_equal(reply.crc, GEN2_CRC_BAD);
        bits.length--;
        /* One bit short, Kill's second answer has the shape of its first. */
        assert_true(is_open || expectation->second_kill ||
                    !gen2_reply_decode(expectation, &bits, &reply));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_have_the_standards_layouts),
        cmocka_unit_test(a_field_too_wide_is_refused),
        cmocka_unit_test(bad_commands_are_told_apart),
        cmocka_unit_test(replies_have_the_standards_layouts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
