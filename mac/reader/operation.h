/* What sets one kind of operation apart. accessor.c does all that they share: passwords, cover
 * codes, retries, and keeping clear of hops. */
#ifndef GEN2_MAC_READER_OPERATION_H
#define GEN2_MAC_READER_OPERATION_H

#include "mac/reader/accessor.h"

/* The addresses of clause 6.3.2.1, in words. */
enum {
    GEN2_PC_WORD = 1,
    GEN2_EPC_WORD = 2,
    GEN2_ACCESS_PASSWORD_WORD = 2,
};

enum {
    GEN2_LONGEST_COUNT = 255, /* of words in one command */
    GEN2_LONGEST_READ_WORDS = 65535,
    GEN2_LONGEST_MESSAGE_BITS = 4095,
    GEN2_TRAILER_BITS = 32, /* handle and CRC */
    GEN2_LOCK_ACTION_BITS = 10,
};

typedef struct gen2_operation_kind {
    const char *name;
    bool changes;
    /* Gives the next command, with any word to be cover-coded in clear; or returns false when the
     * operation has succeeded, and gives the outcome's data. */
    bool (*next)(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome);
    /* The tag carried out that command. Returns SEND to go on, REPORT with a piece of the result,
     * or DONE with a failure. */
    gen2_step (*answered)(gen2_accessor *accessor, const gen2_reply *reply, gen2_outcome *outcome);
    /* The tag refused it with this code, or ignores it (GEN2_TAG_NO_ERROR). Returns whether there
     * is another way to try. May be NULL. */
    bool (*adapt)(gen2_accessor *accessor, gen2_tag_error error);
} gen2_operation_kind;

const gen2_operation_kind *gen2_operation_kind_of(const gen2_access *access);

/* Lock's mask and action bits for one target. */
uint32_t gen2_lock_payload(gen2_lock_target target, gen2_lock_state state);
uint32_t gen2_access_lock_payload(const gen2_access *access);

/* Whether it is a write, an erasure or a new EPC. */
bool gen2_access_writes(const gen2_access *access);
/* The word at this place in a write; an erasure has no data, which reads as zeros. */
uint16_t gen2_access_word(const gen2_access *access, uint32_t index);

/* Fills in a failure, and returns the step. */
__attribute__((format(printf, 4, 5))) gen2_step
gen2_outcome_fail(gen2_outcome *outcome, gen2_step step, gen2_cause cause, const char *format, ...);

bool gen2_write_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome);
gen2_step gen2_write_answered(gen2_accessor *accessor, const gen2_reply *reply,
                              gen2_outcome *outcome);
bool gen2_write_adapt(gen2_accessor *accessor, gen2_tag_error error);

#endif
