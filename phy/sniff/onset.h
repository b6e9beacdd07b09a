/* Finds where a subcarrier begins, by its energy alone. Far cheaper than a preamble search. */
#ifndef GEN2_PHY_SNIFF_ONSET_H
#define GEN2_PHY_SNIFF_ONSET_H

#include "phy/sniff/baseband.h"
#include "phy/timing.h"

#define GEN2_MAX_SEGMENT_CYCLES 2
#define GEN2_ONSET_BLIND_SEGMENTS 6 /* at the start of a range, in which the noise is learnt */

typedef struct gen2_onset_search {
    gen2_span range;
    double period;
    unsigned cycles; /* in a segment, which is summed coherently */
    bool strong_only;
} gen2_onset_search;

typedef struct gen2_onset {
    gen2_span start;
    float power;    /* a sample, after it */
    float contrast; /* of that against the power before it */
    bool lasting;   /* as long as a reply, unlike a click or a step */
} gen2_onset;

bool gen2_onset_find(const gen2_baseband *baseband, const gen2_onset_search *search,
                     gen2_onset *onset);

/* The power a sample near the subcarrier's frequency, over a range; 0 if no cycle fits in it. */
float gen2_subcarrier_power(const gen2_baseband *baseband, gen2_span range, double period);

/* Adds a range that holds no reply to the noise floor of the prepared view. */
void gen2_noise_floor_update(gen2_baseband *baseband, gen2_span range, double period);
/* That floor, or the power of rounding errors if it is less. */
float gen2_noise_power(const gen2_baseband *baseband);

#endif
