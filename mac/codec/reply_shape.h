/* What the reply codec's two halves share: reply.c, which a tag needs, and reply_decode.c. */
#ifndef GEN2_MAC_CODEC_REPLY_SHAPE_H
#define GEN2_MAC_CODEC_REPLY_SHAPE_H

#include "mac/codec/reply.h"

enum {
    WORD = 16,
    CRC = 16,
    TRAILER = WORD + CRC, /* handle and CRC */
    L_BITS = 5,
    CODE_BITS = 8,
    ERROR_BITS = 1 + CODE_BITS + TRAILER,
    BARKER = 0x72,
    BARKER_BITS = 7,
    DONE_AT = BARKER_BITS,
    HEADER_AT = BARKER_BITS + 1,
    IN_PROCESS_HEAD = BARKER_BITS + 2,
    FILE_OPEN_BITS = 43, /* file:10 type:8 size:10 block size:10 privilege:4 last:1 */
};

typedef enum shape {
    SILENCE,
    RN16,
    EPC,
    HANDLE,     /* the answer to Req_RN */
    PASSWORD,   /* the handle, or an error */
    DATA,       /* bits read, or an error */
    RESULT,     /* success, or an error */
    IN_PROCESS, /* progress, a response, or an error */
    OWN,        /* whatever the user said, or an error */
} shape;

shape gen2_reply_shape(const gen2_expectation *expectation);

#endif
