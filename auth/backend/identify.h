/* Finds the tag behind a response, and moves its secret on without ever locking it out. */
#ifndef GEN2_AUTH_BACKEND_IDENTIFY_H
#define GEN2_AUTH_BACKEND_IDENTIFY_H

#include "auth/backend/exchange.h"
#include "auth/backend/store.h"
#include "auth/backend/tickets.h"

/* `tables` are those of the suite's search; with NULL, every secret is tried. */
gen2_status gen2_identify(gen2_store *store, void *tables, const gen2_ticket *ticket,
                          const gen2_claim *claim, gen2_identity *identity, gen2_error *error);

#endif
