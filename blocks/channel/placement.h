/* Makes a channel's tags from their descriptions, drawing what those leave to the seed. */
#ifndef GEN2_BLOCKS_CHANNEL_PLACEMENT_H
#define GEN2_BLOCKS_CHANNEL_PLACEMENT_H

#include "blocks/channel/path.h"
#include "blocks/tag/tag_group.h"

typedef struct gen2_placement {
    gen2_path *paths;
    bool moves;                     /* some tag does */
    struct gen2_placed_host *hosts; /* the cores' platforms */
    uint16_t *more_user;            /* that of all the tags */
} gen2_placement;

/* Places every tag of the group. Release the placement even if this fails. */
gen2_status gen2_placement_init(gen2_placement *placement, const gen2_channel_config *config,
                                double leakage_phase, gen2_tag_group *group, gen2_error *error);
void gen2_placement_release(gen2_placement *placement);

/* The copy has its user memory's far part, if any, in `more_user`. */
void gen2_placement_copy_memory(gen2_tag_memory *to, const gen2_tag_memory *from,
                                uint16_t *more_user);

#endif
