/* Free space between the antennas and one tag. */
#ifndef GEN2_BLOCKS_CHANNEL_PATH_H
#define GEN2_BLOCKS_CHANNEL_PATH_H

#include "blocks/channel/channel.h"

typedef struct gen2_path {
    double distance_m, bearing, phase; /* angles in radians */
    gen2_motion motion;
    gen2_resonance resonance;
    double fade_db; /* of the round trip */
} gen2_path;

/* The distance at which a tag that is in tune would get as much power. */
double gen2_path_loss_m(const gen2_path *path, double freq_hz, double time_s);
/* The tag's other reflection state less its idle one, at the first antenna or the second. */
gen2_sample gen2_path_step(const gen2_path *path, const gen2_air *air, double freq_hz,
                           double time_s, bool second);

#endif
