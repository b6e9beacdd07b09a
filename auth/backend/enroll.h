/* The rules for taking a tag into a store, and for taking one back. */
#ifndef GEN2_AUTH_BACKEND_ENROLL_H
#define GEN2_AUTH_BACKEND_ENROLL_H

#include "auth/backend/entropy.h"
#include "auth/backend/store.h"

gen2_status gen2_label_check(const char *label, gen2_error *error);
/* The form in which the store keeps a secret. Returns NULL, or why the secret is unusable. */
const char *gen2_secret_normalize(const gen2_suite *suite, gen2_secret *secret);
bool gen2_secret_equal(const gen2_secret *a, const gen2_secret *b);

gen2_status gen2_enroll(gen2_store *store, gen2_entropy_source *source, const gen2_suite *suite,
                        gen2_enrollment *tag, gen2_error *error);
/* These two need a transaction; see gen2_backend_reinstate and gen2_backend_resync. */
gen2_status gen2_reinstate(gen2_store *store, const char *label, const gen2_suite *suite,
                           const gen2_secret *secret, gen2_error *error);
gen2_status gen2_resync(gen2_store *store, const char *label, const gen2_suite *suite,
                        const gen2_secret *secret, gen2_error *error);

#endif
