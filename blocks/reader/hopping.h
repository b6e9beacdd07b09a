/* A region's channel plan: the order of its channels and how long to stay on each. */
#ifndef GEN2_BLOCKS_READER_HOPPING_H
#define GEN2_BLOCKS_READER_HOPPING_H

#include <gen2/reader.h>

#define GEN2_MAX_CHANNELS 256
/* In the order of gen2_region, from GEN2_REGION_FCC. */
#define GEN2_REGION_NAMES "fcc|etsi|etsi-upper|china|japan|korea|brazil|australia|india"

typedef struct gen2_hopping {
    double channels_hz[GEN2_MAX_CHANNELS];
    unsigned count;
    uint64_t next;
    /* Hops are this far apart and never closer: a quicker cycle would revisit a channel within the
     * window over which the FCC adds up its use. Infinite with no region. */
    double dwell_s;
    /* In dwells from the plan's start: where the last dwell that began ends, or until one has,
     * where an earlier reader stopped. */
    double position;
    double
        wait_s; /* before the first dwell: what was left of an earlier one, if too little to use */
} gen2_hopping;

gen2_status gen2_hopping_check(const gen2_reader_config *config, gen2_error *error);
/* From a checked config's region, seed, channels and hop position. */
gen2_hopping gen2_hopping_plan(const gen2_reader_config *config);
/* 0 with no region. */
double gen2_hopping_next(gen2_hopping *hopping);
/* As the carrier comes on: how long it may stay. */
double gen2_hopping_begin_dwell(gen2_hopping *hopping);
/* With this much left of the last dwell that began. */
double gen2_hopping_position(const gen2_hopping *hopping, double left_s);

/* The region's rules that a reader here does not keep, as a sentence; NULL if there is no need. */
const char *gen2_region_caveat(gen2_region region);

#endif
