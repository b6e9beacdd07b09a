/* Saves a simulated tag at each change of its memory, before the tag confirms the change. If that
 * fails the tag refuses, so a full disk or a crash never leaves it behind its back end. */
#ifndef GEN2_JOBS_AUTH_TAG_KEEPER_H
#define GEN2_JOBS_AUTH_TAG_KEEPER_H

#include "files/scenario/scenario.h"

/* Starts from the first four fields and zeros. */
typedef struct gen2_tag_keeper {
    gen2_scenario *scenario;
    size_t index; /* of the tag */
    const char *path;
    gen2_error *first_failure;
    bool is_tag_file; /* otherwise the file holds the whole scenario */
    int lock;
} gen2_tag_keeper;

/* Before the tag is loaded from it: makes the path a tag file that no other run may use. */
gen2_status gen2_tag_keeper_claim(gen2_tag_keeper *keeper, gen2_error *error);
/* Once the tag is in the scenario. The keeper must not move from then on. */
void gen2_tag_keeper_attach(gen2_tag_keeper *keeper);
void gen2_tag_keeper_release(gen2_tag_keeper *keeper);

#endif
