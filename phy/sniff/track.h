/* Follows a tag's clock and channel through a reply, and measures each of its cells. */
#ifndef GEN2_PHY_SNIFF_TRACK_H
#define GEN2_PHY_SNIFF_TRACK_H

#include "phy/sniff/preamble.h"

#include <gen2/bits.h>

#define GEN2_MAX_STEPS (GEN2_MAX_BITS + GEN2_MAX_PREAMBLE_BITS + 10)

/* A step is one bit time: one FM0 cell or two Miller cells. Data bit i is settled by step
 * known_steps + i. */
typedef struct gen2_track {
    const gen2_preamble *preamble;
    size_t steps;        /* followed */
    size_t signal_steps; /* up to where the reply stops */
    bool ran_out;        /* of samples, before it stopped */
    gen2_sample channel; /* early in the reply */
    double centres[GEN2_MAX_STEPS];
    gen2_sample cells[2 * GEN2_MAX_STEPS]; /* over the channel: 1 or -1, and noise */
    int8_t signs[2 * GEN2_MAX_STEPS];      /* as known or decided */
    double scratch[4][GEN2_MAX_STEPS];
} gen2_track;

/* What is assumed of the tag. */
typedef struct gen2_tag_model {
    unsigned bits;         /* its clock drifts by a few percent over this many */
    double agility;        /* how far from steady that drift is; 1 is usual */
    unsigned channel_bits; /* over which its channel holds still */
} gen2_tag_model;

/* One pass forward, for at least `least_bits` of data and on until the reply stops. */
void gen2_track_follow(gen2_track *track, const gen2_baseband *baseband,
                       const gen2_acquisition *acquisition, gen2_tag_model model,
                       size_t least_bits);

/* Fits clock and channel to the first `steps` as a whole, given their signs, and measures the
 * cells again. */
void gen2_track_refine(gen2_track *track, const gen2_baseband *baseband, size_t steps,
                       gen2_tag_model model);

/* The tag's idle level with the carrier in it, and the step from there to its other level. */
typedef struct gen2_tag_levels {
    gen2_sample idle, step;
} gen2_tag_levels;

/* From the middles of the chips, where the shape of the edges does not matter. */
gen2_tag_levels gen2_track_levels(const gen2_track *track, const gen2_baseband *baseband,
                                  size_t steps);

/* On average. */
static inline float gen2_edges_a_bit(const gen2_preamble *preamble)
{
    return preamble->coding == GEN2_FM0 ? 1.5F : 2.0F * (float)preamble->coding - 0.75F;
}

/* How far a step's edges are after where they were expected, in samples. */
static inline double gen2_timing_error(const gen2_preamble *preamble, gen2_sample lateness,
                                       gen2_sample inverse_channel)
{
    return __real__(lateness * inverse_channel) / (2 * gen2_edges_a_bit(preamble));
}

#endif
