/* The reader's write and read within one session, as SecureComm messages. */
#ifndef GEN2_AUTH_READER_SESSION_H
#define GEN2_AUTH_READER_SESSION_H

#include "mac/codec/reply.h"
#include <gen2/authenticator.h>

typedef struct gen2_reader_session {
    const gen2_authenticator_config *config;
    gen2_suite_state state;
    /* A write goes in pieces if the suite's frame, or the tag, cannot take it whole. */
    uint32_t words_written, words_in_piece;
} gen2_reader_session;

typedef enum gen2_session_result {
    GEN2_SESSION_DONE,
    GEN2_SESSION_MORE,      /* another piece is to be sent */
    GEN2_SESSION_UNHEARD,   /* the suite does not take the response for this command's */
    GEN2_SESSION_GARBLED,   /* it decrypts to no answer */
    GEN2_SESSION_TAG_ERROR, /* the answer is an error code */
} gen2_session_result;

void gen2_reader_session_begin(gen2_reader_session *session,
                               const gen2_authenticator_config *config, const gen2_secret *key);
/* The command is BlockWrite or Read. False if the session cannot carry it. */
bool gen2_reader_session_wrap(gen2_reader_session *session, gen2_frame_type command,
                              gen2_bits *message);
gen2_session_result gen2_reader_session_unwrap(gen2_reader_session *session,
                                               gen2_frame_type command, const gen2_bits *response,
                                               gen2_bits *words_read, unsigned *error_code);

#endif
