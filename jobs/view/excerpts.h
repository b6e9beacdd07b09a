/* The samples themselves: all of a short recording, and of a long one those around chosen frames.
 * A frame is decoded some time after its samples pass, so blocks wait in a ring to be claimed. */
#ifndef GEN2_JOBS_VIEW_EXCERPTS_H
#define GEN2_JOBS_VIEW_EXCERPTS_H

#include "jobs/view/pool.h"
#include <gen2/base.h>

#define GEN2_BLOCK_SAMPLES 1024
#define GEN2_RING_BLOCKS 2048
#define GEN2_MAX_SKETCH_POINTS 48

typedef struct gen2_view_block {
    uint64_t first;
    size_t count;
    int rank;
    gen2_sample samples[GEN2_BLOCK_SAMPLES];
} gen2_view_block;

/* Starts from {0}, with its pool initialised. */
typedef struct gen2_excerpts {
    gen2_pool pool;        /* of [first, scale, int16 I/Q]; an item's weight is its samples */
    uint64_t oldest, next; /* numbers of the blocks in the ring */
    gen2_view_block ring[GEN2_RING_BLOCKS];
} gen2_excerpts;

void gen2_excerpts_add(gen2_excerpts *excerpts, uint64_t position, const gen2_sample *samples,
                       size_t count);
/* Keeps samples [first, end), and a little on each side, as long as frames of this rank keep any.
 */
void gen2_excerpts_claim(gen2_excerpts *excerpts, uint64_t first, uint64_t end, int rank);
/* Writes [i, q, radius, int8 I/Q]: up to `points` of those samples, in steps around a centre. */
void gen2_excerpts_sketch(gen2_excerpts *excerpts, uint64_t first, uint64_t end, size_t points,
                          gen2_line *line);
/* Empties the ring into the pool. */
void gen2_excerpts_finish(gen2_excerpts *excerpts);

#endif
