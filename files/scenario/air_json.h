/* A scenario's "air". */
#ifndef GEN2_FILES_SCENARIO_AIR_JSON_H
#define GEN2_FILES_SCENARIO_AIR_JSON_H

#include "blocks/channel/air.h"
#include "util/json_keys.h"

/* Changes what the scenario's "air" names. */
void gen2_air_json_read(gen2_keys *scenario, gen2_air *air);
/* False when memory runs out. */
bool gen2_air_json_write(json_t *object, const gen2_air *air);

#endif
