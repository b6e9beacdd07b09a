/* A JSON array that stays within a size however much is offered to it.
 *
 * Each item has a rank. When the pool overflows it drops its lowest rank, and takes no more of it.
 * Ranking the nth item by n's trailing zeros thus keeps every 2nd, then every 4th, and so on: an
 * even spread over a stream whose length is not known in advance. */
#ifndef GEN2_JOBS_VIEW_POOL_H
#define GEN2_JOBS_VIEW_POOL_H

#include "util/line.h"
#include <stdbool.h>

typedef struct gen2_pool {
    size_t budget, used; /* bytes */
    int lowest_rank;
    uint64_t weight; /* of the items held */
    bool out_of_memory;
    struct gen2_pool_item *first, **end;
    gen2_line line; /* the next item is written here */
    char *draft;
    size_t draft_size;
} gen2_pool;

/* The pool must not move afterwards. Releasing is safe after a failure, and on a zeroed pool. */
bool gen2_pool_init(gen2_pool *pool, size_t budget);
void gen2_pool_release(gen2_pool *pool);

static inline int gen2_even_rank(uint64_t n)
{
    return n ? __builtin_ctzll(n) : 64;
}

static inline bool gen2_pool_wants(const gen2_pool *pool, int rank)
{
    return rank >= pool->lowest_rank;
}

/* Takes what was written to the pool's line. */
void gen2_pool_add(gen2_pool *pool, int rank, size_t weight);
void gen2_pool_write(const gen2_pool *pool, gen2_line *line, const char *before);

#endif
