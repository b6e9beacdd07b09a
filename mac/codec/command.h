/* The codec for reader commands. Freestanding. */
#ifndef GEN2_MAC_CODEC_COMMAND_H
#define GEN2_MAC_CODEC_COMMAND_H

#include <gen2/event.h>
#include <gen2/memory.h>
#include <gen2/own_command.h>

GEN2_BEGIN_DECLS

enum {
    GEN2_UPDN_KEEP = 0,
    GEN2_UPDN_DOWN = 3,
    GEN2_UPDN_UP = 6,
    GEN2_SEL_ALL = 0,
    GEN2_SEL_NOT_SL = 2,
    GEN2_SEL_SL = 3,
    GEN2_SELECT_SL = 4, /* Select's target; 0 to 3 are the sessions */
    GEN2_LAST_COMMAND = GEN2_FRAME_FILE_SETUP,
    GEN2_LOCK_EVERYTHING = 0xFFFFF, /* Lock's mask and action, all ones */
};

/* Each field holds its value as on the air; a command uses only the fields it has.
 * A command of unknown type is its payload, framed as the user asks. */
typedef struct gen2_command {
    gen2_frame_type type;
    uint32_t handle; /* or the RN16 of ACK and Req_RN */
    uint32_t dr, m, trext, sel, session, target, q, updn;
    uint32_t action, truncate;     /* Select; the action of Lock and FilePrivilege too */
    uint32_t bank, pointer, count; /* count: words, ReadBuffer's bits, blocks in 16s, or files */
    uint32_t word;                 /* cover-coded data of Write, Kill and Access */
    uint32_t mask;                 /* Lock */
    uint32_t sen_rep, inc_rep_len, immed, csi;
    uint32_t u, hide_epc, new_length, hide_tid, hide_user, range; /* Untraceable */
    uint32_t permalock; /* BlockPermalock: to lock, not to read */
    uint32_t file, file_type, file_size, key, privileges, modify;
    uint32_t rfu;
    gen2_framing framing;
    gen2_bits payload; /* a mask, BlockWrite's words, or a security command's message */
} gen2_command;

typedef enum gen2_parse_result {
    GEN2_PARSE_OK,
    GEN2_PARSE_BAD_CRC, /* the fields are still filled in */
    GEN2_PARSE_SHORT,   /* the type is filled in if the code is whole */
    GEN2_PARSE_LONG,    /* likewise */
    GEN2_PARSE_UNKNOWN, /* the payload holds the whole frame */
} gen2_parse_result;

/* False if a field does not fit its width. BlockWrite's count is taken from its payload. */
bool gen2_command_encode(const gen2_command *command, gen2_bits *bits);
gen2_parse_result gen2_command_decode(const gen2_bits *bits, gen2_command *command);
bool gen2_command_has_crc(gen2_frame_type type);

/* The same without handle and CRC, as a command travels inside SecureComm. */
bool gen2_command_encode_wrapped(const gen2_command *command, gen2_bits *bits);
gen2_parse_result gen2_command_decode_wrapped(const gen2_bits *bits, gen2_command *command);

GEN2_END_DECLS
#endif
