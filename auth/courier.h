/* Carries one call at a time from the sample path to a back end, on a thread of its own. */
#ifndef GEN2_AUTH_COURIER_H
#define GEN2_AUTH_COURIER_H

#include "auth/backend/backend.h"

typedef enum gen2_errand_kind {
    GEN2_ERRAND_CHALLENGE,
    GEN2_ERRAND_IDENTIFY,
} gen2_errand_kind;

typedef struct gen2_errand {
    gen2_errand_kind kind;
    gen2_claim claim; /* to identify */
    /* The results. */
    gen2_status status;
    gen2_error error;
    gen2_challenge challenge;
    gen2_identity identity;
    gen2_entropy entropy; /* comes with an identity, for the session */
} gen2_errand;

typedef struct gen2_courier gen2_courier;

gen2_courier *gen2_courier_create(gen2_backend *backend, const gen2_suite *suite,
                                  gen2_error *error);
/* Waits for an errand under way. */
void gen2_courier_destroy(gen2_courier *courier);

/* The errand to read or fill in; NULL while the courier is away with it. Never waits. */
gen2_errand *gen2_courier_errand(gen2_courier *courier);
/* Sends the courier off with the errand. Never waits. */
void gen2_courier_send(gen2_courier *courier);
void gen2_courier_wait(gen2_courier *courier);

#endif
