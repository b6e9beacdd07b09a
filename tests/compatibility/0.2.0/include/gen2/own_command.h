/* Commands of the user's own, as a reader sends them and as a tag answers them. Freestanding. */
#ifndef GEN2_OWN_COMMAND_H
#define GEN2_OWN_COMMAND_H

#include <gen2/bits.h>

typedef enum gen2_reply_timing {
    GEN2_REPLY_NEVER,
    GEN2_REPLY_IMMEDIATE,
    GEN2_REPLY_DELAYED,    /* within 20 ms, always with the long pilot */
    GEN2_REPLY_IN_PROCESS, /* likewise, and may repeat until done */
} gen2_reply_timing;

/* What a reader adds to the user's bits, and what it then listens for. */
typedef struct gen2_framing {
    gen2_reply_timing reply;
    /* All that lies between preamble and dummy bit. 0 takes the length at which the CRC holds. */
    uint16_t reply_bits;
    bool add_handle, add_crc;
    bool reply_lacks_crc; /* so its length must be given, and nothing checks it */
} gen2_framing;

/* A frame that a tag in open or secured has heard, and has no built-in answer to. */
typedef struct gen2_tag_request {
    const gen2_bits *bits;
    /* The frame ended in this tag's handle and a good CRC. Both are left out of `bits`, and both
     * are added to the reply. Any other frame comes whole, and its reply is sent as it is. */
    bool addressed;
    bool secured;
    uint64_t reserved[2];
} gen2_tag_request;

/* Fills in the reply, which arrives empty, and says when it is sent; GEN2_REPLY_NEVER ignores the
 * frame. It runs on the sample path, so it must not allocate or wait. */
typedef gen2_reply_timing gen2_command_handler(void *context, const gen2_tag_request *request,
                                               gen2_bits *reply);

#endif
