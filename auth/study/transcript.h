/* Sorts the frames of a recording into runs of the paper's protocol. Any frame may be missing. */
#ifndef GEN2_AUTH_STUDY_TRANSCRIPT_H
#define GEN2_AUTH_STUDY_TRANSCRIPT_H

#include "auth/suites/paper/session.h"
#include "mac/codec/command.h"

#define GEN2_MAX_RUNS 50000
#define GEN2_MAX_SESSION_MESSAGES 250000
#define GEN2_MAX_RUN_RESPONSES 3
#define GEN2_FOLLOWED_READERS 16 /* a reader takes the place of the one this many before it */

/* A function's value, which has length 0 if it was not heard, and perhaps its argument. */
typedef struct gen2_heard_value {
    bool has_argument;
    uint16_t argument;
    gen2_bits value;
} gen2_heard_value;

typedef enum gen2_run_ending {
    GEN2_RUN_UNFINISHED, /* the tag was not heard to answer a NONCE3 */
    GEN2_RUN_ACCEPTED,
    GEN2_RUN_REFUSED,
} gen2_run_ending;

/* What passed while a tag held one pair. */
typedef struct gen2_run {
    double t;
    uint16_t handle;
    bool has_query;
    uint16_t query;                                     /* the last, which the update uses */
    gen2_heard_value responses[GEN2_MAX_RUN_RESPONSES]; /* F(Query), the latest first */
    gen2_heard_value nonce3;                            /* F(NONCE1) */
    gen2_heard_value quick;                             /* tail(K ^ challenge) */
    gen2_run_ending ending;
    size_t first_message, message_count;
} gen2_run;

typedef struct gen2_session_message {
    double t;
    gen2_session_sender sender;
    gen2_bits frame; /* as it was on the air */
} gen2_session_message;

/* Where one reader's conversation stands. A sniffer may hear several at once. */
typedef struct gen2_followed_reader {
    bool run_is_open;
    size_t run;
    gen2_command asked; /* the last command; its type is unknown if it was damaged */
    /* A response to a damaged command, which counts only if a NONCE3 follows. */
    gen2_bits unexplained;
    uint16_t unexplained_handle;
} gen2_followed_reader;

/* Starts from {0}. */
typedef struct gen2_transcript {
    gen2_run *runs;
    gen2_session_message *messages;
    size_t run_count, message_count;
    /* Commands that belong to no run. */
    uint64_t aes_commands, ascon_commands, other_suite_commands, stray_secure_commands;

    size_t run_capacity, message_capacity;
    gen2_followed_reader readers[GEN2_FOLLOWED_READERS];
} gen2_transcript;

/* Takes events in time order. Fails only for memory, or past the limits above. */
gen2_status gen2_transcript_add(gen2_transcript *transcript, const gen2_event *event,
                                gen2_error *error);
void gen2_transcript_release(gen2_transcript *transcript);

#endif
