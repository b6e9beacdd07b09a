/* The store's file: its schema, version and permissions. */
#ifndef GEN2_AUTH_BACKEND_DATABASE_H
#define GEN2_AUTH_BACKEND_DATABASE_H

#include <gen2/base.h>
#include <sqlite3.h>

/* A NULL path is memory. A store of an earlier version is migrated, and any other file is refused
 * and left untouched. */
sqlite3 *gen2_database_open(const char *path, bool create, gen2_error *error);
/* Deletes a store that holds no tag and that nobody has open; otherwise does nothing. */
void gen2_database_remove_if_unused(const char *path);
/* Reports the connection's last failure. */
gen2_status gen2_database_error(sqlite3 *db, gen2_error *error);

#endif
