#include "auth/backend/store.h"

#include "auth/backend/database.h"
#include "util/error.h"
#include <stdlib.h>
#include <string.h>

typedef enum statement {
    BEGIN,
    BEGIN_READING,
    COMMIT,
    ROLLBACK,
    GET_FLEET,
    GET_LAST_ID,
    FIND_IN_SLICE,
    FIND_BY_SECRET,
    FIND_BY_EPC,
    FIND_BY_LABEL,
    LIST,
    ADD_TAG,
    GROW_FLEET,
    REVOKE,
    REINSTATE,
    NOTE_SUCCESS,
    COUNT_UPDATE,
    UPDATE_TAG,
    STATEMENT_COUNT,
} statement;

#define FIND                                                                                       \
    "SELECT id, label, secret, older_secret, spare_secret, updated, revoked FROM tags "            \
    "WHERE suite = ?1 "

static const char *const sql[STATEMENT_COUNT] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [BEGIN_READING] = "BEGIN",
    [COMMIT] = "COMMIT",
    [ROLLBACK] = "ROLLBACK",
    [GET_FLEET] = "SELECT size, parameter, updates FROM fleets WHERE suite = ?1",
    [GET_LAST_ID] = "SELECT max(id) FROM tags",
    [FIND_IN_SLICE] = (FIND "AND id > ?2 AND id <= ?3"),
    [FIND_BY_SECRET] = (FIND "AND secret = ?2 UNION ALL " FIND
                             "AND older_secret = ?2 UNION ALL " FIND "AND spare_secret = ?2"),
    [FIND_BY_EPC] = (FIND "AND epc = ?2"),
    [FIND_BY_LABEL] = (FIND "AND label = ?2 AND NOT revoked"),
    [LIST] =
        "SELECT label, suite, epc, revoked, identifications, last_success FROM tags ORDER BY id",
    [ADD_TAG] = "INSERT INTO tags (suite, label, epc, secret) VALUES (?1, ?2, ?3, ?4)",
    [GROW_FLEET] = ("INSERT INTO fleets (suite, parameter, size) VALUES (?1, ?2, 1) "
                    "ON CONFLICT (suite) DO UPDATE SET size = size + 1"),
    [REVOKE] = "UPDATE tags SET revoked = 1 WHERE label = ?1 AND NOT revoked",
    [REINSTATE] =
        ("UPDATE tags SET revoked = 0, label = ?2 WHERE revoked AND id = "
         "coalesce(nullif(?1, 0), (SELECT max(id) FROM tags WHERE label = ?2 AND revoked))"),
    [NOTE_SUCCESS] = ("UPDATE tags SET identifications = identifications + 1, last_success = ?2 "
                      "WHERE id = ?1"),
    [COUNT_UPDATE] = "UPDATE fleets SET updates = updates + 1 WHERE suite = ?1",
    [UPDATE_TAG] = ("UPDATE tags SET secret = ?3, older_secret = ?4, spare_secret = ?5, "
                    "updated = (SELECT updates FROM fleets WHERE suite = ?1) WHERE id = ?2"),
};

struct gen2_store {
    sqlite3 *db;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    unsigned depth; /* of transactions */
};

gen2_store *gen2_store_open(const char *path, bool create, gen2_error *error)
{
    gen2_store *store = gen2_allocate(1, sizeof *store, error);
    if (!store)
        return NULL;
    store->db = gen2_database_open(path, create, error);
    bool ready = store->db != NULL;
    for (size_t i = 0; ready && i < STATEMENT_COUNT; i++) {
        ready = sqlite3_prepare_v2(store->db, sql[i], -1, &store->statements[i], NULL) == SQLITE_OK;
        if (!ready)
            gen2_database_error(store->db, error);
    }
    if (ready)
        return store;
    gen2_store_close(store);
    return NULL;
}

void gen2_store_close(gen2_store *store)
{
    if (!store)
        return;
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(store->statements[i]);
    sqlite3_close(store->db);
    free(store);
}

static void bind_text(sqlite3_stmt *row, int index, const char *text)
{
    sqlite3_bind_text(row, index, text, -1, SQLITE_STATIC);
}

static void bind_secret(sqlite3_stmt *row, int index, const gen2_secret *secret)
{
    sqlite3_bind_blob(row, index, secret->length ? secret->bytes : NULL, secret->length,
                      SQLITE_STATIC);
}

static const char *column_text(sqlite3_stmt *row, int index)
{
    const unsigned char *text = sqlite3_column_text(row, index);
    return text ? (const char *)text : "";
}

static gen2_secret column_secret(sqlite3_stmt *row, int index)
{
    gen2_secret secret = {0};
    const void *bytes = sqlite3_column_blob(row, index);
    size_t length = (size_t)sqlite3_column_bytes(row, index);
    if (bytes && length <= sizeof secret.bytes) {
        memcpy(secret.bytes, bytes, length);
        secret.length = (uint8_t)length;
    }
    return secret;
}

/* Takes the result of the last step. */
static gen2_status finish(gen2_store *store, sqlite3_stmt *row, int result, gen2_error *error)
{
    bool good = result == SQLITE_ROW || result == SQLITE_DONE;
    gen2_status status = good ? GEN2_OK : gen2_database_error(store->db, error);
    sqlite3_reset(row);
    return status;
}

static gen2_status run(gen2_store *store, statement which, gen2_error *error)
{
    sqlite3_stmt *row = store->statements[which];
    return finish(store, row, sqlite3_step(row), error);
}

static gen2_status begin(gen2_store *store, statement which, gen2_error *error)
{
    gen2_status status = store->depth ? GEN2_OK : run(store, which, error);
    store->depth += status == GEN2_OK;
    return status;
}

gen2_status gen2_store_begin(gen2_store *store, gen2_error *error)
{
    return begin(store, BEGIN, error);
}

gen2_status gen2_store_try_begin(gen2_store *store, bool *busy, gen2_error *error)
{
    gen2_database_set_patience(store->db, false);
    gen2_status status = begin(store, BEGIN, error);
    *busy = status != GEN2_OK && sqlite3_errcode(store->db) == SQLITE_BUSY;
    gen2_database_set_patience(store->db, true);
    return status;
}

gen2_status gen2_store_begin_reading(gen2_store *store, gen2_error *error)
{
    return begin(store, BEGIN_READING, error);
}

gen2_status gen2_store_end(gen2_store *store, gen2_status status, gen2_error *error)
{
    if (--store->depth)
        return status;
    if (status == GEN2_OK)
        status = run(store, COMMIT, error);
    if (!sqlite3_get_autocommit(store->db))
        run(store, ROLLBACK, NULL);
    return status;
}

gen2_status gen2_store_fleet(gen2_store *store, const char *suite, gen2_fleet *fleet,
                             gen2_error *error)
{
    sqlite3_stmt *row = store->statements[GET_FLEET];
    bind_text(row, 1, suite);
    int result = sqlite3_step(row);
    *fleet = (gen2_fleet){0};
    if (result == SQLITE_ROW)
        *fleet = (gen2_fleet){.size = (uint64_t)sqlite3_column_int64(row, 0),
                              .parameter = (unsigned)sqlite3_column_int(row, 1),
                              .updates = (uint64_t)sqlite3_column_int64(row, 2)};
    return finish(store, row, result, error);
}

static gen2_status visit_rows(gen2_store *store, sqlite3_stmt *row, const char *suite,
                              gen2_stored_tag_visitor *visit, void *context, gen2_error *error)
{
    bind_text(row, 1, suite);
    int result;
    while ((result = sqlite3_step(row)) == SQLITE_ROW) {
        gen2_stored_tag tag = {
            .id = sqlite3_column_int64(row, 0),
            .label = column_text(row, 1),
            .secrets = {column_secret(row, 2), column_secret(row, 3), column_secret(row, 4)},
            .updated = (uint64_t)sqlite3_column_int64(row, 5),
            .revoked = sqlite3_column_int(row, 6)};
        if (!visit(context, &tag))
            break;
    }
    return finish(store, row, result, error);
}

gen2_status gen2_store_find(gen2_store *store, gen2_store_query query,
                            gen2_stored_tag_visitor *visit, void *context, gen2_error *error)
{
    sqlite3_stmt *row = store->statements[FIND_BY_SECRET];
    if (query.secret) {
        bind_secret(row, 2, query.secret);
    } else {
        row = store->statements[query.epc ? FIND_BY_EPC : FIND_BY_LABEL];
        bind_text(row, 2, query.epc ? query.epc : query.label);
    }
    return visit_rows(store, row, query.suite, visit, context, error);
}

gen2_status gen2_store_scan(gen2_store *store, const char *suite, int64_t *last_id, bool *complete,
                            gen2_stored_tag_visitor *visit, void *context, gen2_error *error)
{
    sqlite3_stmt *row = store->statements[GET_LAST_ID];
    int result = sqlite3_step(row);
    int64_t end = result == SQLITE_ROW ? sqlite3_column_int64(row, 0) : 0;
    gen2_status status = finish(store, row, result, error);
    if (status != GEN2_OK)
        return status;
    *complete = end <= *last_id + GEN2_STORE_SLICE;
    if (!*complete)
        end = *last_id + GEN2_STORE_SLICE;
    row = store->statements[FIND_IN_SLICE];
    sqlite3_bind_int64(row, 2, *last_id);
    sqlite3_bind_int64(row, 3, end);
    status = visit_rows(store, row, suite, visit, context, error);
    if (status == GEN2_OK)
        *last_id = end;
    return status;
}

static bool note_id(void *id, const gen2_stored_tag *tag)
{
    *(int64_t *)id = tag->id;
    return false;
}

gen2_status gen2_store_holder(gen2_store *store, const char *suite, const gen2_secret *secret,
                              int64_t *id, gen2_error *error)
{
    *id = 0;
    return gen2_store_find(store, (gen2_store_query){.suite = suite, .secret = secret}, note_id, id,
                           error);
}

gen2_status gen2_store_list(gen2_store *store, gen2_enrolled_tag_visitor *visit, void *context,
                            gen2_error *error)
{
    sqlite3_stmt *row = store->statements[LIST];
    int result;
    while ((result = sqlite3_step(row)) == SQLITE_ROW)
        visit(context,
              &(gen2_enrolled_tag){.label = column_text(row, 0),
                                   .suite = column_text(row, 1),
                                   .epc = column_text(row, 2),
                                   .revoked = sqlite3_column_int(row, 3),
                                   .identifications = (uint64_t)sqlite3_column_int64(row, 4),
                                   .last_success = sqlite3_column_int64(row, 5)});
    return finish(store, row, result, error);
}

gen2_status gen2_store_add(gen2_store *store, const char *suite, const gen2_enrollment *tag,
                           gen2_error *error)
{
    sqlite3_stmt *row = store->statements[ADD_TAG];
    bind_text(row, 1, suite);
    bind_text(row, 2, tag->label);
    bind_text(row, 3, tag->epc);
    bind_secret(row, 4, &tag->secret);
    int result = sqlite3_step(row);
    gen2_status status = finish(store, row, result, error);
    if (result == SQLITE_CONSTRAINT)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a tag is already enrolled as '%s'", tag->label);
    if (status != GEN2_OK)
        return status;
    bind_text(store->statements[GROW_FLEET], 1, suite);
    sqlite3_bind_int64(store->statements[GROW_FLEET], 2, tag->parameter);
    return run(store, GROW_FLEET, error);
}

gen2_status gen2_store_revoke(gen2_store *store, const char *label, gen2_error *error)
{
    bind_text(store->statements[REVOKE], 1, label);
    gen2_status status = run(store, REVOKE, error);
    if (status == GEN2_OK && sqlite3_changes(store->db) == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "no tag is enrolled as '%s'", label);
    return status;
}

gen2_status gen2_store_reinstate(gen2_store *store, int64_t id, const char *label,
                                 gen2_error *error)
{
    sqlite3_stmt *row = store->statements[REINSTATE];
    sqlite3_bind_int64(row, 1, id);
    bind_text(row, 2, label);
    int result = sqlite3_step(row);
    gen2_status status = finish(store, row, result, error);
    if (result == SQLITE_CONSTRAINT)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "another tag is enrolled as '%s': give the revoked tag's secret, and a "
                         "label that is free",
                         label);
    if (status == GEN2_OK && sqlite3_changes(store->db) == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "no revoked tag was enrolled as '%s'", label);
    return status;
}

gen2_status gen2_store_note_success(gen2_store *store, int64_t id, int64_t unix_time,
                                    gen2_error *error)
{
    sqlite3_bind_int64(store->statements[NOTE_SUCCESS], 1, id);
    sqlite3_bind_int64(store->statements[NOTE_SUCCESS], 2, unix_time);
    return run(store, NOTE_SUCCESS, error);
}

gen2_status gen2_store_update(gen2_store *store, const char *suite, int64_t id,
                              const gen2_secret secrets[GEN2_SECRET_ROLES], gen2_error *error)
{
    bind_text(store->statements[COUNT_UPDATE], 1, suite);
    gen2_status status = run(store, COUNT_UPDATE, error);
    if (status != GEN2_OK)
        return status;
    sqlite3_stmt *row = store->statements[UPDATE_TAG];
    bind_text(row, 1, suite);
    sqlite3_bind_int64(row, 2, id);
    for (int role = 0; role < GEN2_SECRET_ROLES; role++)
        bind_secret(row, 3 + role, &secrets[role]);
    return run(store, UPDATE_TAG, error);
}
