/* Follows one tag's clock and channel from symbol to symbol, and looks past other tags. */
#ifndef GEN2_PHY_RECEIVE_TAG_TRACK_H
#define GEN2_PHY_RECEIVE_TAG_TRACK_H

#include "phy/receive/symbols.h"
#include "phy/timing.h"

/* Where a tag lies in the I/Q plane, and what else is there. */
typedef struct gen2_tag_view {
    gen2_vector channel; /* the value of a positive symbol */
    gen2_vector drift;   /* of the carrier since the pattern, averaged as the channel is */
    gen2_scatter errors; /* of symbols' values */
    gen2_scatter strays; /* at edges, where this tag leaves nothing; scaled like the errors */
    double noise;        /* variance of a value, from noise alone */
    double coarseness;   /* a cell, in periods: values vary by this with where their edges fall */
    double distortion;   /* the share of the tag's power that a filter has put out of place */
} gen2_tag_view;

/* A value's dot product with this is its soft sign. Another tag adds along one line only, and the
 * weights turn away from that line. */
gen2_vector gen2_tag_view_weights(const gen2_tag_view *view);
/* Whether there is more than this tag and noise. */
bool gen2_tag_view_crowded(const gen2_tag_view *view);

typedef struct gen2_tag_track {
    unsigned cycles;
    gen2_tick tick;  /* of the next symbol */
    double variance; /* of the time of its middle */
    double covariance, period_variance;
    double gate_share, stray_scale;
    gen2_tag_view view;
    gen2_symbol last_symbol;
    int last_sign;
    double slip_evidence[2];    /* that the tag is a chip earlier, or later, than the track */
    double symbols;             /* so far, the pattern's included */
    double misfit;              /* mean square distance of the soft signs from +-1 */
    double presence;            /* recent size of the soft signs */
    double start, first_period; /* of the pattern */
    gen2_vector first_level;    /* likewise */
} gen2_tag_track;

/* Starts a track by fitting the pattern near a sighting, given the variance of a cell. */
void gen2_tag_track_fit(gen2_tag_track *track, const gen2_integrator *integrator,
                        const gen2_pattern *pattern, gen2_tick sighting, gen2_span periods,
                        double noise);

/* When the next symbol ends. */
static inline double gen2_tag_track_due(const gen2_tag_track *track)
{
    return track->tick.start + track->cycles * track->tick.period;
}

/* Takes that symbol and returns its soft sign. The clock may drift by the standard's limit within
 * `reply_symbols`. */
double gen2_tag_track_advance(gen2_tag_track *track, const gen2_integrator *integrator,
                              double reply_symbols);

/* Gates are given as a share of the period. This gives a symbol's inner edges its value's noise. */
double gen2_stray_scale(unsigned cycles, double period, double gate_share);
/* Variance of the lateness read from one edge, in cells, for soft signs of this variance. */
double gen2_edge_variance(double sign_variance, unsigned cycles, double period, double gate_share);

#endif
