/* The inside of a scenario. */
#ifndef GEN2_RADIO_SCENARIO_H
#define GEN2_RADIO_SCENARIO_H

#include "blocks/channel.h"
#include <gen2/scenario.h>

GEN2_BEGIN_DECLS

struct gen2_scenario {
    uint64_t seed;
    gen2_air air;
    gen2_placed_tag *tags;
    size_t tag_count;
};

/* Writes the scenario, with its tags' present memory, atomically and with mode 0600. */
gen2_status gen2_scenario_save(const gen2_scenario *scenario, const char *path, gen2_error *error);

GEN2_END_DECLS
#endif
