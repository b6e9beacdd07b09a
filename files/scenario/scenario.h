/* The inside of a scenario. */
#ifndef GEN2_FILES_SCENARIO_SCENARIO_H
#define GEN2_FILES_SCENARIO_SCENARIO_H

#include "blocks/channel/channel.h"
#include "phy/timing.h"
#include <gen2/scenario.h>

GEN2_BEGIN_DECLS

#define GEN2_MAX_SCENARIO_TAGS 200000
#define GEN2_FARTHEST_M 1000.0
#define GEN2_BENCH_RANGE_M ((gen2_span){0.5, 2}) /* where generated tags lie */

struct gen2_scenario {
    uint64_t seed;
    gen2_air air;
    gen2_placed_tag *tags; /* it owns their memories' `more_user` */
    size_t tag_count, capacity;
    uint64_t user_words; /* of the tags read from a file, in all */
};

/* Adds blank tags at 1 m and returns the first. Earlier pointers to tags become invalid. */
gen2_placed_tag *gen2_scenario_extend(gen2_scenario *scenario, size_t count, gen2_error *error);
/* What the seed gives the tag at this index: an SGTIN-96 and TID of its own, and a place. */
void gen2_scenario_generate_memory(const gen2_scenario *scenario, size_t index,
                                   gen2_tag_memory *memory);
double gen2_scenario_draw_distance(const gen2_scenario *scenario, size_t index, gen2_span range_m);

/* Writes the scenario, with its tags' present memory, atomically and with mode 0600. */
gen2_status gen2_scenario_save(const gen2_scenario *scenario, const char *path, gen2_error *error);

GEN2_END_DECLS
#endif
