/* A region's channel plan: the order of its channels and how long to stay on each. */
#ifndef GEN2_BLOCKS_READER_HOPPING_H
#define GEN2_BLOCKS_READER_HOPPING_H

#include <gen2/reader.h>

#define GEN2_MAX_CHANNELS 50

typedef struct gen2_hopping {
    double channels_hz[GEN2_MAX_CHANNELS];
    unsigned count, next;
    /* Hops are this far apart and never closer: a quicker cycle would revisit a channel within the
     * window over which the FCC adds up its use. Infinite with no region. */
    double dwell_s;
} gen2_hopping;

gen2_hopping gen2_hopping_plan(gen2_region region, uint64_t seed);
/* 0 with no region. */
double gen2_hopping_next(gen2_hopping *hopping);

#endif
