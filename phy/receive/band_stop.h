/* A filter that takes a neighbouring channel out of the samples.
 *
 * The spectrum is cut into sub-bands. One Kaiser lowpass, shifted to each of them in turn, adds up
 * to a plain delay, so leaving out any set of them makes a filter at little cost. */
#ifndef GEN2_PHY_RECEIVE_BAND_STOP_H
#define GEN2_PHY_RECEIVE_BAND_STOP_H

#include "phy/dsp/plane.h"

enum {
    GEN2_MAX_SUBBANDS = 1024,
    GEN2_MAX_FILTER_DELAY = 255,
    GEN2_FILTER_BLOCK = 256, /* the most samples in one call */
};

/* Sub-band k is centred on k / count of the sample rate, so the upper half are below the carrier.
 */
typedef struct gen2_subbands {
    size_t count;
    bool stopped[GEN2_MAX_SUBBANDS];
} gen2_subbands;

typedef struct gen2_band_stop {
    bool active; /* some sub-band is stopped */
    size_t delay, length;
    float prototype[2 * GEN2_MAX_FILTER_DELAY + 1];
    gen2_sample taps[2 * GEN2_MAX_FILTER_DELAY + 1];
    size_t held;
    gen2_sample history[2 * GEN2_MAX_FILTER_DELAY + 4 * GEN2_FILTER_BLOCK];
} gen2_band_stop;

size_t gen2_subband_count(double rate_hz);

void gen2_band_stop_init(gen2_band_stop *filter, double rate_hz);
void gen2_band_stop_set(gen2_band_stop *filter, const gen2_subbands *subbands);

/* The rest are for an active filter. */

/* With no `out`, the samples are only remembered. */
void gen2_band_stop_execute(gen2_band_stop *filter, const gen2_sample *in, size_t count,
                            gen2_sample *out);
/* What becomes of a tone of this many radians a sample, the delay included. */
gen2_vector gen2_band_stop_response(const gen2_band_stop *filter, double turn);
/* What is left of the power in the second differences of white noise. */
double gen2_band_stop_roughness(const gen2_band_stop *filter);

#endif
