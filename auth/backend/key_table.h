/* The keys of one suite's tags, side by side in memory for a sieve. A stored key never changes and
 * no tag is ever deleted, so the table only has to take in those enrolled since it last looked. */
#ifndef GEN2_AUTH_BACKEND_KEY_TABLE_H
#define GEN2_AUTH_BACKEND_KEY_TABLE_H

#include "auth/backend/store.h"
#include "auth/suites/fixed_key.h"

/* Starts from {0}. */
typedef struct gen2_key_table {
    gen2_key *keys;
    size_t count, capacity;
    int64_t last_id; /* of the tags looked at */
} gen2_key_table;

/* Looks at the next slice of tags, and says whether that was the last. */
gen2_status gen2_key_table_load(gen2_key_table *table, gen2_store *store, const char *suite,
                                bool *complete, gen2_error *error);
/* Leaves it as it started. */
void gen2_key_table_clear(gen2_key_table *table);

#endif
