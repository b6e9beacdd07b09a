/* The codec for tag replies (clause 6.3.1.6). Freestanding.
 *
 *   RN16        rn:16
 *   EPC         PC [XPC_W1 [XPC_W2]] EPC CRC16, or truncated: 00000 rest-of-EPC CRC16
 *   Handle      rn:16 CRC16
 *   Reply       0 [words] handle CRC16
 *   Error       1 code:8 handle CRC16
 *   In-process  1110010 done:1 header:1 [length:16] response-or-code handle CRC16
 *
 * The reply to a command of unknown type is a Reply whose data is the whole frame, or an Error.
 */
#ifndef GEN2_MAC_CODEC_REPLY_H
#define GEN2_MAC_CODEC_REPLY_H

#include "mac/codec/command.h"
#include "phy/reply_length.h"

GEN2_BEGIN_DECLS

/* Clause 6.3.2.1.2: PC is L:5 UMI XI T AFI:8, and XPC_W1 is XEB RFU:7 B C SLI TN U K NR H. */
enum {
    GEN2_PC_LENGTH_SHIFT = 11,
    GEN2_PC_UMI = 0x0400,
    GEN2_PC_XI = 0x0200,
    GEN2_PC_T = 0x0100,
    GEN2_XPC_XEB = 0x8000,
    GEN2_XPC_C = 0x0040,
    GEN2_XPC_SLI = 0x0020,
    GEN2_XPC_U = 0x0008,
};

/* What a command asks tags to send back. */
typedef struct gen2_expectation {
    gen2_frame_type command;
    gen2_reply_timing timing;
    uint16_t handle;    /* the command's */
    uint32_t data_bits; /* asked for; 0 is all there is */
    bool has_length;    /* IncRepLen */
    bool stored;        /* SenRep 0: the response or error is counted but not sent */
    bool lacks_crc;     /* of the reply to a command of unknown type */
    bool second_kill;   /* set by the caller, with the timing, since the command looks the same */
    bool may_truncate;  /* set by the caller after a truncating Select */
} gen2_expectation;

gen2_expectation gen2_expect(const gen2_command *command);
/* The rule points at the expectation, which must outlive it. */
gen2_length_rule gen2_expectation_rule(const gen2_expectation *expectation);

typedef struct gen2_reply {
    gen2_frame_type type;
    gen2_crc_status crc;
    uint16_t handle; /* or the RN16 */
    uint16_t pc, xpc[2];
    uint8_t xpc_words;
    bool truncated;
    bool working; /* an in-process reply that is not the last */
    uint8_t error_code;
    bool error_stored;    /* the code is in the response buffer, and not here */
    uint16_t stored_bits; /* the length of a response that was stored instead of sent */
    gen2_bits data;       /* the EPC, the words read, or a security command's response */
} gen2_reply;

/* The length word of an in-process reply: count:15 and even parity. */
uint16_t gen2_length_word(unsigned bit_count);

/* An EPC reply's PC is sent as given, so its L must count the XPC and EPC words. */
bool gen2_reply_encode(const gen2_expectation *expectation, const gen2_reply *reply,
                       gen2_bits *bits);
/* False if the bits have no shape that answers the command. A bad CRC is still decoded. */
bool gen2_reply_decode(const gen2_expectation *expectation, const gen2_bits *bits,
                       gen2_reply *reply);

/* Decodes a frame already classed as a reply, whose command's fields are not at hand. */
bool gen2_reply_of_frame(const gen2_frame *frame, gen2_reply *reply);

/* Annex I. */
typedef enum gen2_tag_error {
    GEN2_TAG_OTHER_ERROR = 0x00,
    GEN2_TAG_NOT_SUPPORTED = 0x01,
    GEN2_TAG_INSUFFICIENT_PRIVILEGES = 0x02,
    GEN2_TAG_MEMORY_OVERRUN = 0x03,
    GEN2_TAG_MEMORY_LOCKED = 0x04,
    GEN2_TAG_CRYPTO_ERROR = 0x05,
    GEN2_TAG_NOT_ENCAPSULATED = 0x06,
    GEN2_TAG_BUFFER_OVERFLOW = 0x07,
    GEN2_TAG_SECURITY_TIMEOUT = 0x08,
    GEN2_TAG_INSUFFICIENT_POWER = 0x0B,
    GEN2_TAG_NON_SPECIFIC_ERROR = 0x0F,
    GEN2_TAG_NO_ERROR = 0x100, /* never sent */
} gen2_tag_error;

/* "memory locked", ... */
const char *gen2_tag_error_name(unsigned code);

GEN2_END_DECLS
#endif
