/* Authentication at message level: the real tag core and back end, with no air between them. */
#ifndef GEN2_TESTS_DESK_H
#define GEN2_TESTS_DESK_H

#include "auth/backend/backend.h"
#include "mac/tag/core.h"
#include "util/random.h"

/* It must not move once it is made. */
typedef struct desk_tag {
    gen2_tag_core core;
    gen2_random random;
    uint16_t handle;
    bool writes_fail;
    char label[32];
} desk_tag;

/* Seeded; in memory if the path is NULL. */
gen2_backend *desk_backend(const char *path, uint64_t seed);

/* A private tag, labelled after its number. */
void desk_make_tag(desk_tag *tag, const gen2_suite *suite, const gen2_secret *secret,
                   uint64_t number);
void desk_enroll(desk_tag *tag, gen2_backend *backend, const gen2_suite *suite, uint64_t number);

void desk_cut_power(desk_tag *tag);
/* From power-up to a new handle. */
void desk_singulate(desk_tag *tag);
/* Through the codecs. False if the tag is silent. */
bool desk_send(desk_tag *tag, const gen2_command *command, gen2_reply *reply);
/* An Authenticate under this handle. False if the tag is silent or refuses. */
bool desk_ask(desk_tag *tag, uint16_t handle, const gen2_bits *message, gen2_bits *response);

/* The steps of a run, each of which must work. */
gen2_challenge desk_challenge(gen2_backend *backend, const gen2_suite *suite);
gen2_claim desk_claim(desk_tag *tag, const gen2_challenge *challenge);
gen2_identity desk_identify(gen2_backend *backend, const gen2_suite *suite,
                            const gen2_claim *claim);
bool desk_confirm(desk_tag *tag, const gen2_identity *identity);
/* A whole run without loss, started again as the back end asks. True if it names this tag. */
bool desk_authenticate(gen2_backend *backend, const gen2_suite *suite, desk_tag *tag);

#endif
