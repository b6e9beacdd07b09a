/* Each command's fields in the order sent, for the codec and for whatever displays a command. */
#ifndef GEN2_MAC_CODEC_COMMAND_LAYOUT_H
#define GEN2_MAC_CODEC_COMMAND_LAYOUT_H

#include "mac/codec/command.h"

GEN2_BEGIN_DECLS

typedef enum gen2_part_name {
    GEN2_PART_END,
    GEN2_PART_DR,
    GEN2_PART_M,
    GEN2_PART_TREXT,
    GEN2_PART_SEL,
    GEN2_PART_SESSION,
    GEN2_PART_TARGET,
    GEN2_PART_Q,
    GEN2_PART_UPDN,
    GEN2_PART_FLAG,
    GEN2_PART_ACTION,
    GEN2_PART_TRUNCATE,
    GEN2_PART_BANK,
    GEN2_PART_BIT_POINTER,
    GEN2_PART_WORD_POINTER,
    GEN2_PART_BIT_COUNT,
    GEN2_PART_WORD_COUNT,
    GEN2_PART_COVERED,
    GEN2_PART_LOCK_MASK,
    GEN2_PART_LOCK_ACTION,
    GEN2_PART_SEN_REP,
    GEN2_PART_INC_REP_LEN,
    GEN2_PART_IMMED,
    GEN2_PART_CSI,
    GEN2_PART_U,
    GEN2_PART_HIDE_EPC,
    GEN2_PART_NEW_LENGTH,
    GEN2_PART_HIDE_TID,
    GEN2_PART_HIDE_USER,
    GEN2_PART_RANGE,
    GEN2_PART_PERMALOCK,
    GEN2_PART_BLOCK_POINTER,
    GEN2_PART_BLOCK_RANGE,
    GEN2_PART_FILE,
    GEN2_PART_MORE_FILES,
    GEN2_PART_FILE_TYPE,
    GEN2_PART_FILE_SIZE,
    GEN2_PART_KEY,
    GEN2_PART_MODIFY,
    GEN2_PART_PRIVILEGE_OF,
    GEN2_PART_PRIVILEGES,
    GEN2_PART_RFU,
    GEN2_PART_RN16,
    GEN2_PART_HANDLE,
    /* The payload, after a length of the part's width. With no length it runs to the handle. */
    GEN2_PART_MASK,
    GEN2_PART_MESSAGE,
    GEN2_PART_WORDS,      /* its length counts words */
    GEN2_PART_BLOCK_MASK, /* its length follows from the parts before it */
} gen2_part_name;

typedef struct gen2_part {
    uint8_t name;
    uint8_t width; /* 0 for a number sent as an EBV */
} gen2_part;

typedef struct gen2_command_layout {
    uint16_t code;
    uint8_t code_bits, crc_bits;
    gen2_part parts[9]; /* closed by GEN2_PART_END */
} gen2_command_layout;

/* NULL if the type is no command. */
const gen2_command_layout *gen2_command_layout_of(gen2_frame_type type);
/* The value of a part other than the payload. */
uint32_t gen2_command_part(const gen2_command *command, gen2_part_name name);

GEN2_END_DECLS
#endif
