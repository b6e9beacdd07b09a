/* The tags of a `gen2 auth` run: who is simulated, and who a temporary back end is told about. */
#ifndef GEN2_APPS_AUTH_TAGS_H
#define GEN2_APPS_AUTH_TAGS_H

#include "apps/live.h"
#include "apps/suite_options.h"
#include "util/error.h"
#include <gen2/backend.h>

typedef struct app_auth_tags {
    /* Options. */
    app_suite suite;
    app_list files;
    bool temporary; /* the back end is empty, and ends with the run */
    /* The tags themselves, also where the radio is real and simulates none. */
    gen2_scenario *scenario;
    bool owns_scenario;
    size_t first_file; /* index of the first file's tag; the others follow it */
    int locks[GEN2_COUNT((app_list){0}.items)];
    size_t lock_count;
} app_auth_tags;

/* These return APP_PROCEED, or an exit status after reporting the error. */

/* Before the radio opens: settles the suite, makes the tags, and enrols them if temporary. */
int app_auth_tags_prepare(app_auth_tags *tags, app_live *live, gen2_backend *backend);
/* After a run: writes simulated tags back to their files. */
int app_auth_tags_save(const app_auth_tags *tags);
void app_auth_tags_release(app_auth_tags *tags);

#endif
