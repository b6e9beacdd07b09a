/* What a reader does with a tag once it holds the tag's handle: access, authentication, ...
 * A procedure sees commands and replies only, and runs on the sample path. */
#ifndef GEN2_MAC_READER_PROCEDURE_H
#define GEN2_MAC_READER_PROCEDURE_H

#include "mac/codec/reply.h"

GEN2_BEGIN_DECLS

typedef enum gen2_step {
    GEN2_STEP_SEND,   /* send the command; the reader fills in the handle */
    GEN2_STEP_WAIT,   /* keep the carrier on and ask again in a millisecond, with no reply */
    GEN2_STEP_REPORT, /* report the outcome and ask again at once, with no reply */
    GEN2_STEP_DONE,   /* report the outcome, if it names an operation, and leave the tag */
    /* The tag was lost. The reader singulates it afresh, a bounded number of times, and reports
     * this outcome only when it gives up. */
    GEN2_STEP_RETRY,
    /* Only the accessor takes these two steps. */
    GEN2_STEP_IDENTIFY, /* make sure which tag this is, and ask again with no reply */
    GEN2_STEP_HOP,      /* the next command might not end before the carrier does */
} gen2_step;

typedef struct gen2_procedure {
    void *self;
    /* Starts on a tag. It may come at any point of an earlier visit, which is then abandoned. */
    void (*begin)(void *self, const gen2_bits *epc);
    /* `reply` is the final answer to the command last sent, with a good CRC and the right handle.
     * It is NULL if none came, and when no command is outstanding. Command and outcome arrive
     * zeroed, and the reader fills in the outcome's EPC. */
    gen2_step (*next)(void *self, const gen2_reply *reply, gen2_command *command,
                      gen2_outcome *outcome);
    /* Blocks until work begun off the sample path is finished. Simulations call it between chunks,
     * so that results do not depend on the wall clock. May be NULL. */
    void (*settle)(void *self);
} gen2_procedure;

GEN2_END_DECLS
#endif
