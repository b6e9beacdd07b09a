/* Another reader's transmitter, which takes inventory of tags that we do not hear. */
#ifndef GEN2_BLOCKS_CHANNEL_NEIGHBOUR_H
#define GEN2_BLOCKS_CHANNEL_NEIGHBOUR_H

#include "util/random.h"
#include <gen2/link.h>

typedef struct gen2_neighbour gen2_neighbour;

/* The link is complete. The carrier has amplitude 1, and is on from the first sample. */
gen2_neighbour *gen2_neighbour_create(const gen2_link *link, gen2_random random, gen2_error *error);
void gen2_neighbour_destroy(gen2_neighbour *neighbour);
void gen2_neighbour_render(gen2_neighbour *neighbour, gen2_sample *samples, size_t count);

#endif
