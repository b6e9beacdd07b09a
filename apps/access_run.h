/* What read, write, lock, kill and untraceable share: picking tags, and reporting outcomes. */
#ifndef GEN2_APPS_ACCESS_RUN_H
#define GEN2_APPS_ACCESS_RUN_H

#include "apps/reader_run.h"

#define APP_BANKS "reserved|epc|tid|user"

typedef struct app_access {
    app_reader reader;
    gen2_access access;
    gen2_bits password;
    /* What cannot be undone, as in "killing a tag"; NULL if the operation can be. */
    const char *irreversible;
    bool yes;
} app_access;

/* After the subcommand's own options. */
void app_access_add_options(app_access *app, app_options *options, bool may_be_irreversible);
void app_access_add_place(app_options *options, int *bank, uint64_t *word_offset);
/* Runs the operation, closes everything and returns the exit status. */
int app_access_run(app_access *app);

#endif
