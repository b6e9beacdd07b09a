/* The requests that add, list and command AccessSpecs. */
#ifndef GEN2_LLRP_ACCESS_SPECS_H
#define GEN2_LLRP_ACCESS_SPECS_H

#include "apps/llrp/state.h"

llrp_handler llrp_add_access_spec, llrp_get_access_specs;
/* DELETE, ENABLE and DISABLE. */
llrp_handler llrp_command_access_spec;

/* The oldest active spec for the active ROSpec that is younger than `after`, which may be NULL. */
llrp_node *llrp_next_access_spec(const llrp_reader *reader, const llrp_node *after);
/* How many more times it will run; UINT64_MAX with no limit. */
uint64_t llrp_runs_left(const llrp_node *spec);
/* It has run once more, and is deleted if that was the last time. */
void llrp_count_access(llrp_reader *reader, llrp_node *spec);

#endif
