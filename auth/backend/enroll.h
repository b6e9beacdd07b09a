/* The rules for taking a tag into a store. */
#ifndef GEN2_AUTH_BACKEND_ENROLL_H
#define GEN2_AUTH_BACKEND_ENROLL_H

#include "auth/backend/entropy.h"
#include "auth/backend/store.h"

gen2_status gen2_label_check(const char *label, gen2_error *error);
/* The form in which the store keeps a secret. Returns NULL, or why the secret is unusable. */
const char *gen2_secret_normalize(const gen2_suite *suite, gen2_secret *secret);

gen2_status gen2_enroll(gen2_store *store, gen2_entropy_source *source, const gen2_suite *suite,
                        gen2_enrollment *tag, gen2_error *error);

#endif
