/* Correlates the signal with the preamble at every start and clock that the window allows. */
#ifndef GEN2_PHY_RECEIVE_PREAMBLE_SEARCH_H
#define GEN2_PHY_RECEIVE_PREAMBLE_SEARCH_H

#include "phy/receive/symbols.h"
#include "phy/timing.h"

enum {
    GEN2_SEARCH_STEPS = 8, /* starts tried in a nominal period */
    GEN2_SEARCH_SUMS = 56, /* those steps, and the slowest tag's Miller-8 symbol before them */
    GEN2_SEARCH_RING = 1024,
    GEN2_SEARCH_MAX_STREAMS = 6,
    GEN2_SEARCH_MAX_CLOCKS = 96,
};

/* The value of a symbol that ends at each step, for one rough clock. The ring repeats its first
 * entries at the end, so that the steps of a period can be read in one piece. */
typedef struct gen2_symbol_stream {
    unsigned corner_lags[GEN2_MILLER8 + 1];
    gen2_sample values[GEN2_SEARCH_RING + GEN2_SEARCH_STEPS];
} gen2_symbol_stream;

typedef struct gen2_trial_clock {
    double period;
    size_t symbol_steps; /* in fixed point */
    const gen2_symbol_stream *stream;
    double first_end, last_end; /* of the pattern, in steps */
    size_t pilot_check;         /* the step at which to look for its pilot again */
    bool has_pilot;
} gen2_trial_clock;

typedef struct gen2_sighting {
    gen2_tick tick;  /* of the pattern's first symbol */
    double strength; /* the correlation's power against the noise's; 0 for no sighting */
} gen2_sighting;

typedef struct gen2_preamble_search {
    double step; /* in cells */
    gen2_span periods;
    const gen2_pattern *pattern;
    double noise_power, threshold;
    size_t steps; /* done so far */
    double last_end;
    double pilot_deadline; /* a step; infinite once a pilot has been heard, or if there is none */
    gen2_sighting best;    /* held back in case a better one follows */
    unsigned periods_to_hold;
    size_t stream_count, clock_count;
    size_t first_clock; /* the fastest whose window has not passed */
    /* The integral at the latest steps, less `base`, which keeps it small enough for floats. */
    gen2_sample sums[GEN2_SEARCH_SUMS];
    gen2_vector base;
    gen2_trial_clock clocks[GEN2_SEARCH_MAX_CLOCKS];
    gen2_symbol_stream streams[GEN2_SEARCH_MAX_STREAMS];
} gen2_preamble_search;

/* Looks for a reply whose first edge lies in `starts`, and whose period in `periods`. */
void gen2_preamble_search_start(gen2_preamble_search *search, const gen2_pattern *pattern,
                                double nominal_period, gen2_span periods, gen2_span starts,
                                double noise, bool has_crc);
/* False once the window has been covered, or has no pilot. */
bool gen2_preamble_search_open(const gen2_preamble_search *search);
/* When the next period can be searched; infinite unless the search is open. */
double gen2_preamble_search_due(const gen2_preamble_search *search);
/* Searches one more period for sightings of more than `least` strength. */
gen2_sighting gen2_preamble_search_advance(gen2_preamble_search *search,
                                           const gen2_integrator *integrator, double least);
/* Gives up the sighting that is being held back, if there is one. */
gen2_sighting gen2_preamble_search_release(gen2_preamble_search *search);

#endif
