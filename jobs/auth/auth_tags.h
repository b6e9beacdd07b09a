/* The tags of a `gen2 auth` run: who is simulated, and who a temporary back end is told about. */
#ifndef GEN2_JOBS_AUTH_AUTH_TAGS_H
#define GEN2_JOBS_AUTH_AUTH_TAGS_H

#include "jobs/auth/suite_options.h"
#include "jobs/auth/tag_keeper.h"
#include "jobs/rig/rig.h"
#include "util/error.h"
#include <gen2/backend.h>

typedef struct gen2_auth_tags {
    gen2_job *job;
    /* Options. */
    gen2_suite_choice suite;
    gen2_text_list files;
    const char *label;
    bool show_epc;
    bool temporary; /* the back end is empty, and ends with the run */
    /* The tags themselves, also where the radio is real and simulates none. */
    gen2_scenario *scenario;
    bool owns_scenario;
    gen2_tag_keeper *keepers;
    size_t keeper_count;
    gen2_error save_failure; /* the first of the run */
} gen2_auth_tags;

/* Before the radio opens: settles the suite, makes the tags, and enrols them if temporary. */
gen2_status gen2_auth_tags_prepare(gen2_auth_tags *tags, gen2_rig *rig, gen2_backend *backend);
/* After a run: says why, if a simulated tag's change was not saved. */
gen2_status gen2_auth_tags_report_saving(gen2_auth_tags *tags, gen2_job *job);
void gen2_auth_tags_release(gen2_auth_tags *tags);

#endif
