/* Finds the stored secrets that give a response. It only reads, and it works in steps of a
 * millisecond or two, between which others may use the store. */
#ifndef GEN2_AUTH_BACKEND_SEARCH_H
#define GEN2_AUTH_BACKEND_SEARCH_H

#include "auth/backend/exchange.h"
#include "auth/backend/key_table.h"
#include "auth/backend/tickets.h"

/* What speeds up a suite's searches, kept from one to the next. */
typedef struct gen2_search_aids {
    void *tables; /* of the suite's own search; with NULL, every secret is tried */
    gen2_key_table keys;
} gen2_search_aids;

/* What the secrets tried so far have shown. */
typedef struct gen2_matches {
    uint64_t tags_tried;
    unsigned count;
    bool inconclusive;
    /* Of the last match. */
    gen2_stored_tag tag;
    char label[GEN2_MAX_LABEL + 1];
    gen2_secret_role role;
    gen2_grant grant;
} gen2_matches;

typedef enum gen2_search_stage {
    GEN2_SEARCH_BY_INDEX, /* by the EPC, or by the suite's candidates */
    GEN2_SEARCH_BY_SIEVE,
    GEN2_SEARCH_BY_SCAN,
    GEN2_SEARCH_OVER,
} gen2_search_stage;

/* Starts from the first four fields and zeros. It owns nothing, so it may be abandoned. */
typedef struct gen2_search {
    gen2_store *store;
    gen2_search_aids *aids;
    gen2_ticket ticket;
    gen2_claim claim;
    gen2_search_stage stage;
    gen2_matches found;

    uint64_t candidates_left;
    size_t keys_sifted;
    int64_t last_id_scanned;
    gen2_status status;
    gen2_error *error; /* of the present call */
} gen2_search;

gen2_status gen2_search_step(gen2_search *search, gen2_error *error);
/* Looks up the one match again, since its tag may have changed while the search went on. */
gen2_status gen2_search_refresh(gen2_search *search, gen2_error *error);

#endif
