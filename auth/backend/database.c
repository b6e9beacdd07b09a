#include "auth/backend/database.h"

#include "util/atomic_file.h"
#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    APPLICATION_ID = 0x47454E32, /* "GEN2" */
    BUSY_RETRY_US = 500,
    BUSY_RETRIES = GEN2_LOCK_WAIT_S * 1000000 / BUSY_RETRY_US,
    PRIVATE_MODE = 0600,
    OPEN_FLAGS = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
};

static const char first_schema[] =
    "CREATE TABLE fleets (suite TEXT PRIMARY KEY, parameter INTEGER NOT NULL,"
    "  size INTEGER NOT NULL, updates INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID;"
    "CREATE TABLE tags (id INTEGER PRIMARY KEY, label TEXT NOT NULL,"
    "  suite TEXT NOT NULL, epc TEXT, secret BLOB NOT NULL, older_secret BLOB,"
    "  spare_secret BLOB,"
    "  updated INTEGER NOT NULL DEFAULT 0, identifications INTEGER NOT NULL DEFAULT 0,"
    "  revoked INTEGER NOT NULL DEFAULT 0);"
    "CREATE UNIQUE INDEX by_label ON tags (label) WHERE NOT revoked;"
    "CREATE INDEX by_secret ON tags (secret);"
    "CREATE INDEX by_older_secret ON tags (older_secret)"
    "  WHERE older_secret IS NOT NULL;"
    "CREATE INDEX by_spare_secret ON tags (spare_secret)"
    "  WHERE spare_secret IS NOT NULL;"
    "CREATE INDEX by_epc ON tags (epc) WHERE epc IS NOT NULL;";

/* Entry n takes a database from version n to n + 1, and a new one goes through them all. */
static const char *const migrations[] = {
    first_schema,
    "ALTER TABLE tags ADD COLUMN last_success INTEGER;",
};

#define SCHEMA_VERSION ((int)GEN2_COUNT(migrations))

/* FULL makes each commit survive a power cut. Replaced secrets are overwritten, and none goes to a
 * temporary file. The cache is in KiB. */
static const char settings[] = "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;"
                               "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -65536;"
                               "PRAGMA trusted_schema = OFF;";

/* Of the files that make up a database. */
static const char *const suffixes[] = {"-wal", "-shm", ""};

static const char *name_of(sqlite3 *db)
{
    const char *name = sqlite3_db_filename(db, "main");
    return name && *name ? name : "the back end";
}

gen2_status gen2_database_error(sqlite3 *db, gen2_error *error)
{
    int code = sqlite3_errcode(db);
    if (code == SQLITE_NOTADB)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not a gen2 database", name_of(db));
    bool bad_file = code == SQLITE_CORRUPT || code == SQLITE_CANTOPEN || code == SQLITE_ERROR;
    int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN ? sqlite3_system_errno(db) : 0;
    return GEN2_FAIL(error, bad_file ? GEN2_ERR_INPUT : GEN2_ERR_SYSTEM, "%s: %s%s%s", name_of(db),
                     sqlite3_errmsg(db), cause ? ": " : "", cause ? strerror(cause) : "");
}

/* SQLite's own handler backs off for so long that a busy process starves the others. */
static int wait_for_lock(void *context, int attempts)
{
    (void)context;
    usleep(BUSY_RETRY_US);
    return attempts < BUSY_RETRIES;
}

static int wait_an_instant(void *context, int attempts)
{
    return attempts == 0 && wait_for_lock(context, attempts);
}

void gen2_database_set_patience(sqlite3 *db, bool patient)
{
    sqlite3_busy_handler(db, patient ? wait_for_lock : wait_an_instant, NULL);
}

/* Resolving the path also keeps SQLite from taking ":memory:" or "file:..." for anything else. */
static gen2_status find_file(const char *path, bool create, char *resolved, gen2_error *error)
{
    /* Closing a file that this process already has open would drop SQLite's locks on it. */
    int fd = create ? open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, PRIVATE_MODE) : -1;
    if (fd >= 0)
        close(fd);
    else if (create && errno != EEXIST)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", path, strerror(errno));
    struct stat file;
    if (!realpath(path, resolved) || stat(resolved, &file) != 0 || access(resolved, R_OK) != 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot open %s: %s", path, strerror(errno));
    if (!S_ISREG(file.st_mode))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not a regular file", path);
    return GEN2_OK;
}

/* An empty database has version 0. */
static gen2_status check_version(sqlite3 *db, int *version, gen2_error *error)
{
    sqlite3_stmt *row = NULL;
    if (sqlite3_prepare_v2(db,
                           "SELECT application_id, user_version, (SELECT count(*) FROM "
                           "sqlite_master) FROM pragma_application_id, pragma_user_version",
                           -1, &row, NULL) != SQLITE_OK ||
        sqlite3_step(row) != SQLITE_ROW) {
        gen2_status status = gen2_database_error(db, error);
        sqlite3_finalize(row);
        return status;
    }
    int application = sqlite3_column_int(row, 0);
    *version = sqlite3_column_int(row, 1);
    bool empty = application == 0 && *version == 0 && sqlite3_column_int(row, 2) == 0;
    sqlite3_finalize(row);
    if (!empty && application != APPLICATION_ID)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not a gen2 database", name_of(db));
    if (!empty && (*version < 1 || *version > SCHEMA_VERSION))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "%s has schema version %d, and this release reads 1 to %d%s", name_of(db),
                         *version, SCHEMA_VERSION,
                         *version > SCHEMA_VERSION ? ": use a newer gen2" : "");
    return GEN2_OK;
}

/* A copy, or a file made by `touch`, may be open to others. */
static gen2_status make_private(const char *path, gen2_error *error)
{
    for (size_t i = 0; i < GEN2_COUNT(suffixes); i++) {
        char name[PATH_MAX + sizeof "-wal"];
        snprintf(name, sizeof name, "%s%s", path, suffixes[i]);
        struct stat file;
        if (stat(name, &file) == 0 && (file.st_mode & (S_IRWXG | S_IRWXO)) &&
            chmod(name, file.st_mode & PRIVATE_MODE) != 0 && errno != ENOENT)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is open to other users and stays so: %s",
                             name, strerror(errno));
    }
    return GEN2_OK;
}

/* In WAL mode, those who read hold up nobody who writes. A backup may have been made in another. */
static gen2_status use_wal(sqlite3 *db, gen2_error *error)
{
    /* A change of journal mode does not always call the busy handler, so the wait is here. */
    gen2_database_set_patience(db, false);
    int result;
    int attempts = 0;
    do
        result = sqlite3_exec(db, "PRAGMA journal_mode = WAL", NULL, NULL, NULL);
    while (result == SQLITE_BUSY && wait_for_lock(NULL, attempts++));
    gen2_status status = result == SQLITE_OK ? GEN2_OK : gen2_database_error(db, error);
    gen2_database_set_patience(db, true);
    return status;
}

static gen2_status execute(sqlite3 *db, const char *script, gen2_error *error)
{
    return sqlite3_exec(db, script, NULL, NULL, NULL) == SQLITE_OK ? GEN2_OK
                                                                   : gen2_database_error(db, error);
}

/* In one transaction, which closing the connection undoes if it fails. The version is read again
 * within it, since another process may have come first. */
static gen2_status migrate(sqlite3 *db, gen2_error *error)
{
    int version = 0;
    gen2_status status = execute(db, "BEGIN IMMEDIATE", error);
    if (status == GEN2_OK)
        status = check_version(db, &version, error);
    for (; status == GEN2_OK && version < SCHEMA_VERSION; version++)
        status = execute(db, migrations[version], error);
    char ending[128];
    snprintf(ending, sizeof ending, "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
             APPLICATION_ID, SCHEMA_VERSION);
    return status == GEN2_OK ? execute(db, ending, error) : status;
}

/* An older file that cannot be written can still be read, through a migrated copy in memory. */
static gen2_status replace_by_copy(sqlite3 **db, gen2_error *error)
{
    sqlite3 *file = *db;
    sqlite3_open_v2(":memory:", db, OPEN_FLAGS, NULL);
    sqlite3_backup *copying = sqlite3_backup_init(*db, "main", file, "main");
    bool copied = copying && sqlite3_backup_step(copying, -1) == SQLITE_DONE;
    sqlite3_backup_finish(copying);
    sqlite3_close(file);
    gen2_status status = copied ? migrate(*db, error) : gen2_database_error(*db, error);
    return status == GEN2_OK ? execute(*db, "PRAGMA query_only = ON", error) : status;
}

/* The log of changes lies beside the file, so its folder must be writable too. */
gen2_status gen2_database_check_writable(const char *path, gen2_error *error)
{
    if (access(path, W_OK) != 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot write %s: %s", path, strerror(errno));
    return gen2_check_file_writable(path, error);
}

static bool has_companion(const char *path, const char *suffix)
{
    char name[PATH_MAX + sizeof "-journal"];
    snprintf(name, sizeof name, "%s%s", path, suffix);
    return access(name, F_OK) == 0;
}

/* Even to read, SQLite makes files beside the database. That fails in a read-only folder, and
 * beside a read-only file they would be read-only too, and stay. It makes none for an immutable
 * one. */
static int open_immutable(const char *path, sqlite3 **db)
{
    sqlite3_str *text = sqlite3_str_new(NULL);
    sqlite3_str_appendall(text, "file:");
    for (const char *at = path; *at; at++)
        sqlite3_str_appendf(text, "%%%02X", (unsigned char)*at);
    sqlite3_str_appendall(text, "?immutable=1");
    char *uri = sqlite3_str_finish(text);
    int result = uri ? sqlite3_open_v2(uri, db, OPEN_FLAGS | SQLITE_OPEN_URI, NULL) : SQLITE_NOMEM;
    sqlite3_free(uri);
    return result;
}

static int open_file(const char *path, sqlite3 **db)
{
    bool is_immutable = gen2_database_check_writable(path, NULL) != GEN2_OK &&
                        !has_companion(path, "-wal") && !has_companion(path, "-journal");
    return is_immutable ? open_immutable(path, db) : sqlite3_open_v2(path, db, OPEN_FLAGS, NULL);
}

static gen2_status set_up(sqlite3 **db, const char *path, bool create, gen2_error *error)
{
    gen2_database_set_patience(*db, true);
    int version = 0;
    gen2_status status = check_version(*db, &version, error);
    if (status == GEN2_OK && version == 0 && path && !create)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is empty: enrol a tag first", path);
    if (status == GEN2_OK && path)
        status = make_private(path, error);
    if (status == GEN2_OK)
        status = execute(*db, settings, error);
    if (status != GEN2_OK)
        return status;
    if (path && version && gen2_database_check_writable(path, NULL) != GEN2_OK)
        return version < SCHEMA_VERSION ? replace_by_copy(db, error) : GEN2_OK;
    status = use_wal(*db, error);
    return status == GEN2_OK && version < SCHEMA_VERSION ? migrate(*db, error) : status;
}

sqlite3 *gen2_database_open(const char *path, bool create, gen2_error *error)
{
    char resolved[PATH_MAX] = ":memory:";
    if (path && find_file(path, create, resolved, error) != GEN2_OK)
        return NULL;
    sqlite3 *db = NULL;
    int result = path ? open_file(resolved, &db) : sqlite3_open_v2(resolved, &db, OPEN_FLAGS, NULL);
    if (result != SQLITE_OK)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot open %s: %s", resolved, sqlite3_errmsg(db));
    else if (set_up(&db, path ? resolved : NULL, create, error) == GEN2_OK)
        return db;
    sqlite3_close(db);
    return NULL;
}

static int note_row(void *found, int columns, char **values, char **names)
{
    (void)columns, (void)values, (void)names;
    *(bool *)found = true;
    return 0;
}

/* With this locking mode, reading fails if another process has the file open, and it needs no room
 * on the disk. */
static bool is_unused(sqlite3 *db)
{
    int version = 0;
    bool has_tags = false;
    return execute(db, "PRAGMA locking_mode = EXCLUSIVE", NULL) == GEN2_OK &&
           check_version(db, &version, NULL) == GEN2_OK &&
           (version == 0 || sqlite3_exec(db, "SELECT 1 FROM tags LIMIT 1", note_row, &has_tags,
                                         NULL) == SQLITE_OK) &&
           !has_tags;
}

void gen2_database_remove_if_unused(const char *path)
{
    char resolved[PATH_MAX];
    sqlite3 *db = NULL;
    bool unused = find_file(path, false, resolved, NULL) == GEN2_OK &&
                  sqlite3_open_v2(resolved, &db, OPEN_FLAGS, NULL) == SQLITE_OK && is_unused(db);
    for (size_t i = 0; unused && i < GEN2_COUNT(suffixes); i++) {
        char name[PATH_MAX + sizeof "-wal"];
        snprintf(name, sizeof name, "%s%s", resolved, suffixes[i]);
        unlink(name);
    }
    sqlite3_close(db);
}
