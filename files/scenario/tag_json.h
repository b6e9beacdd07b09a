/* The keys that describe a tag's memory, in a tag file or in a scenario. */
#ifndef GEN2_FILES_SCENARIO_TAG_JSON_H
#define GEN2_FILES_SCENARIO_TAG_JSON_H

#include "mac/tag/memory.h"
#include "util/json_keys.h"

/* Changes what the keys give, and leaves the rest of the memory. Even after a fault it then has a
 * `more_user` of its own, for gen2_provision_release; one that it had before is not freed. */
void gen2_tag_json_read(gen2_keys *keys, gen2_tag_memory *memory);
/* Adds the keys from which a freshly initialised memory becomes this one. */
gen2_status gen2_tag_json_write(json_t *object, const gen2_tag_memory *memory, gen2_error *error);

#endif
