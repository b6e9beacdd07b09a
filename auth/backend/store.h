/* The back end's SQLite database. */
#ifndef GEN2_AUTH_BACKEND_STORE_H
#define GEN2_AUTH_BACKEND_STORE_H

#include <gen2/backend.h>

typedef struct gen2_store gen2_store;

/* A NULL path is memory. */
gen2_store *gen2_store_open(const char *path, bool create, gen2_error *error);
void gen2_store_close(gen2_store *store);

/* A transaction that excludes other writers. They nest, and the outermost decides. Ending takes the
 * status so far, commits durably only if that is GEN2_OK, and returns the final status. */
gen2_status gen2_store_begin(gen2_store *store, gen2_error *error);
/* Does not wait for another process's write, but fails and sets `busy`. */
gen2_status gen2_store_try_begin(gen2_store *store, bool *busy, gen2_error *error);
/* One that only reads: it sees a single moment, and holds nobody up. */
gen2_status gen2_store_begin_reading(gen2_store *store, gen2_error *error);
gen2_status gen2_store_end(gen2_store *store, gen2_status status, gen2_error *error);

/* The tags of one suite. */
typedef struct gen2_fleet {
    uint64_t size;
    unsigned parameter;
    uint64_t updates; /* so far: the clock that orders challenges and updates across processes */
} gen2_fleet;

gen2_status gen2_store_fleet(gen2_store *store, const char *suite, gen2_fleet *fleet,
                             gen2_error *error);

/* The secrets that a tag may hold; all but the newest can be empty. */
typedef enum gen2_secret_role {
    GEN2_SECRET_NEWEST,
    GEN2_SECRET_OLDER, /* the last to match: the tag still has it if it missed the confirmation */
    /* The newest, once a match on the older has displaced it: the tag has it if that match was
     * a stranger's, by chance. */
    GEN2_SECRET_SPARE,
    GEN2_SECRET_ROLES,
} gen2_secret_role;

typedef struct gen2_stored_tag {
    int64_t id;
    const char *label; /* valid during the visit */
    gen2_secret secrets[GEN2_SECRET_ROLES];
    uint64_t updated; /* the fleet's count of updates just after this tag's last */
    bool revoked;
} gen2_stored_tag;

/* Returns false to stop. */
typedef bool gen2_stored_tag_visitor(void *context, const gen2_stored_tag *tag);

/* Selects among a suite's tags: by the one other field that is not NULL. */
typedef struct gen2_store_query {
    const char *suite;
    const gen2_secret *secret; /* in any role */
    const char *epc;
    const char *label; /* of a tag that is not revoked */
} gen2_store_query;

gen2_status gen2_store_find(gen2_store *store, gen2_store_query query,
                            gen2_stored_tag_visitor *visit, void *context, gen2_error *error);
/* The most tags that one call of gen2_store_scan looks at. */
#define GEN2_STORE_SLICE 2048

/* Visits the suite's tags in the slice that follows `last_id`, which starts at 0, and moves that
 * on. Needs a transaction. */
gen2_status gen2_store_scan(gen2_store *store, const char *suite, int64_t *last_id, bool *complete,
                            gen2_stored_tag_visitor *visit, void *context, gen2_error *error);
/* The id of the tag that holds a secret; 0 if none does. */
gen2_status gen2_store_holder(gen2_store *store, const char *suite, const gen2_secret *secret,
                              int64_t *id, gen2_error *error);
gen2_status gen2_store_list(gen2_store *store, gen2_enrolled_tag_visitor *visit, void *context,
                            gen2_error *error);

/* These need a transaction. */
gen2_status gen2_store_add(gen2_store *store, const char *suite, const gen2_enrollment *tag,
                           gen2_error *error);
gen2_status gen2_store_revoke(gen2_store *store, const char *label, gen2_error *error);
/* The revoked tag with this id takes the label. With an id of 0, it is the last that had it. */
gen2_status gen2_store_reinstate(gen2_store *store, int64_t id, const char *label,
                                 gen2_error *error);
gen2_status gen2_store_note_success(gen2_store *store, int64_t id, int64_t unix_time,
                                    gen2_error *error);
gen2_status gen2_store_update(gen2_store *store, const char *suite, int64_t id,
                              const gen2_secret secrets[GEN2_SECRET_ROLES], gen2_error *error);

#endif
