/* The store's file: its schema, version and permissions. */
#ifndef GEN2_AUTH_BACKEND_DATABASE_H
#define GEN2_AUTH_BACKEND_DATABASE_H

#include <gen2/base.h>
#include <sqlite3.h>

#define GEN2_LOCK_WAIT_S 3

/* A NULL path is memory. A store of an earlier version is migrated, and any other file is refused
 * and left untouched. */
sqlite3 *gen2_database_open(const char *path, bool create, gen2_error *error);
/* Fails, with the cause, if the store at this path can only be read. */
gen2_status gen2_database_check_writable(const char *path, gen2_error *error);
/* Whether a statement waits, for about GEN2_LOCK_WAIT_S, while another process writes. Otherwise
 * it waits only an instant. */
void gen2_database_set_patience(sqlite3 *db, bool patient);
/* Deletes a store that holds no tag and that nobody has open; otherwise does nothing. */
void gen2_database_remove_if_unused(const char *path);
/* Reports the connection's last failure. */
gen2_status gen2_database_error(sqlite3 *db, gen2_error *error);

#endif
