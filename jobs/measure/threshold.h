/* Finds, on one frequency, a tag's phase and the least transmit gain at which it answers. Each
 * trial is a short run of the tracker, which needs no ACK and so works at any latency. */
#ifndef GEN2_JOBS_MEASURE_THRESHOLD_H
#define GEN2_JOBS_MEASURE_THRESHOLD_H

#include "jobs/measure/airtime.h"
#include "jobs/measure/measure.h"

typedef struct gen2_threshold_search {
    gen2_rig *rig;
    gen2_airtime airtime;
    /* The gains tried are the most, less 0 to `steps` steps. */
    double most_db, step_db;
    int steps;
    unsigned phase_trials; /* at the most gain, whose readings are averaged */
    /* Of the tag in hand. */
    gen2_filters filters;
    int last_found; /* in steps; negative before any */
    double longest_trial_s;
    uint64_t trials, collided;
} gen2_threshold_search;

/* All but the frequency are NaN where the tag did not answer at the most gain. */
typedef struct gen2_threshold {
    double freq_hz, gain_db;
    double phase_deg, rssi_db; /* at the most gain */
    bool at_floor;             /* it answered at the least gain tried, so it may need less */
} gen2_threshold;

/* Takes the open radio's gain as the most. The least is raised to the radio's own. */
gen2_status gen2_threshold_search_init(gen2_threshold_search *search, gen2_rig *rig,
                                       double least_db, double step_db);
void gen2_threshold_search_pick(gen2_threshold_search *search, const gen2_filters *filters);
/* The result means nothing if the job was stopped meanwhile. */
gen2_status gen2_threshold_find(gen2_threshold_search *search, double freq_hz,
                                gen2_threshold *found);
/* Puts the gain back to the most. */
gen2_status gen2_threshold_search_end(gen2_threshold_search *search);
/* On the clock that the rig's runs share. */
double gen2_threshold_search_now_s(const gen2_threshold_search *search);

#endif
