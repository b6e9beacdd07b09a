/* Judges what a search found, and moves the tag's secret on without ever locking it out. */
#ifndef GEN2_AUTH_BACKEND_IDENTIFY_H
#define GEN2_AUTH_BACKEND_IDENTIFY_H

#include "auth/backend/search.h"

/* The search must be over. Fails and sets `busy` while another process writes; try again then. */
gen2_status gen2_identify(gen2_search *search, gen2_identity *identity, bool *busy,
                          gen2_error *error);

#endif
