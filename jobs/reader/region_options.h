/* The options that choose a reader's channels. */
#ifndef GEN2_JOBS_READER_REGION_OPTIONS_H
#define GEN2_JOBS_READER_REGION_OPTIONS_H

#include "blocks/reader/hopping.h"
#include "jobs/job.h"

typedef struct gen2_region_options {
    int choice;
    const char *list;
    /* Once checked. After gen2_region_options_order, the channels are in the order of the hops. */
    gen2_region region;
    double channels_hz[GEN2_MAX_CHANNELS];
    size_t channel_count;
} gen2_region_options;

void gen2_region_options_add(gen2_region_options *options, gen2_job *job);
gen2_status gen2_region_options_check(gen2_region_options *options, gen2_job *job);
void gen2_region_options_order(gen2_region_options *options, uint64_t seed);

#endif
