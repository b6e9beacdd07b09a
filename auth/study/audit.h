/* What a recording of the paper's protocol gives away. */
#ifndef GEN2_AUTH_STUDY_AUDIT_H
#define GEN2_AUTH_STUDY_AUDIT_H

#include "auth/study/candidates.h"

#define GEN2_MAX_LISTED_PAIRS 64

typedef struct gen2_finding {
    unsigned n;                                   /* 0 if no value of F was heard */
    unsigned evidence;                            /* 0 if there was nothing to go on */
    bool keys_only;                               /* as in gen2_candidates */
    size_t count;                                 /* of the pairs that fit */
    gen2_paper_pair pairs[GEN2_MAX_LISTED_PAIRS]; /* all of them, if there is room */
    bool has_key;                                 /* they agree on K */
    uint16_t key;
    bool has_next; /* the tag updated, and they agree on what to */
    gen2_paper_pair next;
} gen2_finding;

/* One finding for each run, for the caller to free. */
gen2_finding *gen2_audit(const gen2_transcript *transcript, gen2_error *error);

/* A session message, read. */
typedef struct gen2_clear_message {
    gen2_bits bits;
    /* The frame that would have said the same outside a session, but for its handle of 0. Its type
     * is unknown if the bits make none. */
    gen2_event event;
} gen2_clear_message;

bool gen2_audit_read_message(const gen2_session_message *message, uint16_t key,
                             gen2_clear_message *clear);

#endif
