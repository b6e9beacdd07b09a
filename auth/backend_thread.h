/* Carries one call at a time from the sample path to a back end, on a thread of its own. */
#ifndef GEN2_AUTH_BACKEND_THREAD_H
#define GEN2_AUTH_BACKEND_THREAD_H

#include "auth/backend/backend.h"

typedef enum gen2_backend_call_kind {
    GEN2_CALL_CHALLENGE,
    GEN2_CALL_IDENTIFY,
} gen2_backend_call_kind;

typedef struct gen2_backend_call {
    gen2_backend_call_kind kind;
    gen2_claim claim; /* to identify */
    /* The results. */
    gen2_status status;
    gen2_error error;
    gen2_challenge challenge;
    gen2_identity identity;
    gen2_entropy entropy; /* comes with an identity, for the session */
} gen2_backend_call;

typedef struct gen2_backend_thread gen2_backend_thread;

gen2_backend_thread *gen2_backend_thread_create(gen2_backend *backend, const gen2_suite *suite,
                                                gen2_error *error);
/* Waits for a call under way. */
void gen2_backend_thread_destroy(gen2_backend_thread *thread);

/* The call to read or fill in; NULL while it is under way. Never waits. */
gen2_backend_call *gen2_backend_thread_call(gen2_backend_thread *thread);
/* Starts the call. Never waits. */
void gen2_backend_thread_submit(gen2_backend_thread *thread);
/* Returns once no call is under way. */
void gen2_backend_thread_wait(gen2_backend_thread *thread);

#endif
