/* The samples themselves: all of a short recording, and of a long one those around chosen frames.
 * A frame is decoded some time after its samples pass, so blocks wait in a ring to be claimed. */
#ifndef GEN2_APPS_VIEW_EXCERPTS_H
#define GEN2_APPS_VIEW_EXCERPTS_H

#include "apps/view/pool.h"
#include <gen2/base.h>

#define APP_BLOCK_SAMPLES 1024
#define APP_RING_BLOCKS 2048
#define APP_MAX_SKETCH_POINTS 48

typedef struct app_block {
    uint64_t first;
    size_t count;
    int rank;
    gen2_sample samples[APP_BLOCK_SAMPLES];
} app_block;

/* Starts from {0}, with its pool initialised. */
typedef struct app_excerpts {
    app_pool pool;         /* of [first, scale, int16 I/Q]; an item's weight is its samples */
    uint64_t oldest, next; /* numbers of the blocks in the ring */
    app_block ring[APP_RING_BLOCKS];
} app_excerpts;

void app_excerpts_add(app_excerpts *excerpts, uint64_t position, const gen2_sample *samples,
                      size_t count);
/* Keeps samples [first, end), and a little on each side, as long as frames of this rank keep any.
 */
void app_excerpts_claim(app_excerpts *excerpts, uint64_t first, uint64_t end, int rank);
/* Writes [i, q, radius, int8 I/Q]: up to `points` of those samples, in steps around a centre. */
void app_excerpts_sketch(app_excerpts *excerpts, uint64_t first, uint64_t end, size_t points,
                         app_line *line);
/* Empties the ring into the pool. */
void app_excerpts_finish(app_excerpts *excerpts);

#endif
