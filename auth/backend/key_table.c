#include "auth/backend/key_table.h"

#include "util/error.h"
#include <stdlib.h>
#include <string.h>

static bool make_room_for_slice(gen2_key_table *table)
{
    if (table->count + GEN2_STORE_SLICE <= table->capacity)
        return true;
    size_t capacity = 2 * table->capacity + GEN2_STORE_SLICE;
    gen2_key *keys = reallocarray(table->keys, capacity, sizeof *keys);
    if (keys) {
        table->keys = keys;
        table->capacity = capacity;
    }
    return keys != NULL;
}

static bool take_key(void *context, const gen2_stored_tag *tag)
{
    gen2_key_table *table = context;
    memcpy(&table->keys[table->count++], tag->secrets[GEN2_SECRET_NEWEST].bytes, sizeof(gen2_key));
    return true;
}

gen2_status gen2_key_table_load(gen2_key_table *table, gen2_store *store, const char *suite,
                                bool *complete, gen2_error *error)
{
    if (!make_room_for_slice(table))
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for the %s tags' keys", suite);
    size_t count_before = table->count;
    gen2_status status =
        gen2_store_scan(store, suite, &table->last_id, complete, take_key, table, error);
    if (status != GEN2_OK)
        table->count = count_before;
    return status;
}

void gen2_key_table_clear(gen2_key_table *table)
{
    free(table->keys);
    *table = (gen2_key_table){0};
}
