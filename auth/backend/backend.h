/* The calls on a back end that the library and the program make. All may block. */
#ifndef GEN2_AUTH_BACKEND_BACKEND_H
#define GEN2_AUTH_BACKEND_BACKEND_H

#include "auth/backend/search.h"
#include <gen2/backend.h>

gen2_status gen2_suite_check(const gen2_suite *suite, gen2_error *error);

gen2_status gen2_backend_entropy(gen2_backend *backend, gen2_entropy *entropy, gen2_error *error);
gen2_status gen2_backend_challenge(gen2_backend *backend, const gen2_suite *suite,
                                   gen2_challenge *challenge, gen2_error *error);
/* A grant is given only once the update behind it is durable. */
gen2_status gen2_backend_identify(gen2_backend *backend, const gen2_suite *suite,
                                  const gen2_claim *claim, gen2_identity *identity,
                                  gen2_error *error);

/* The same in short steps, for a caller with other work. It starts from the suite, the claim and
 * zeros, and may be abandoned after any step. */
typedef struct gen2_identification {
    const gen2_suite *suite;
    gen2_claim claim;
    bool done;
    gen2_identity identity; /* once it is done */
    gen2_search search;
    double search_ended_s;
} gen2_identification;

gen2_status gen2_backend_identify_step(gen2_backend *backend, gen2_identification *work,
                                       gen2_error *error);

/* Undoes a revocation. The tag is the revoked one that holds this secret, which then takes the
 * label; if the secret is empty, it is the revoked one last enrolled under the label. */
gen2_status gen2_backend_reinstate(gen2_backend *backend, const char *label,
                                   const gen2_suite *suite, const gen2_secret *secret,
                                   gen2_error *error);
/* Tells the back end which secret a tag really holds. Not for a suite whose keys are fixed. */
gen2_status gen2_backend_resync(gen2_backend *backend, const char *label, const gen2_suite *suite,
                                const gen2_secret *secret, gen2_error *error);

/* Enrolments and revocations between these two happen all together or not at all. Ending takes the
 * status so far, keeps the changes only if that is GEN2_OK, and returns the final status. */
gen2_status gen2_backend_begin_batch(gen2_backend *backend, gen2_error *error);
gen2_status gen2_backend_end_batch(gen2_backend *backend, gen2_status status, gen2_error *error);

#endif
