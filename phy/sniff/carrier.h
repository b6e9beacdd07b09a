/* Measurements of a carrier that the receiver is not locked to. A turn is in radians a sample. */
#ifndef GEN2_PHY_SNIFF_CARRIER_H
#define GEN2_PHY_SNIFF_CARRIER_H

#include "phy/sniff/kernels.h"

/* The carrier's offset, or 0 if it is slight or there is no carrier. */
double gen2_carrier_turn(const gen2_sample *samples, size_t count);
/* Whether the samples vary much more around the carrier's circle than across it. */
bool gen2_carrier_phase_is_noisy(const gen2_sample *samples, size_t count, double turn);

typedef struct gen2_circle {
    gen2_sample centre; /* as far as the samples show it: the receiver's DC */
    float radius;
    bool whole; /* they go round it, and stay on it */
    bool still; /* they stay at one point */
} gen2_circle;

/* Fits that circle to so many of the samples. */
gen2_circle gen2_carrier_circle(const gen2_sample *samples, size_t count, unsigned probes);

/* Copies the samples with each clipped I or Q replaced by what a steady carrier and DC would have
 * made it, and refines the turn. False, with nothing done, if they are not clipped. */
bool gen2_carrier_unclip(const gen2_sample *in, size_t count, double *turn, gen2_sample *out);

/* out[i] = in[i] * exp(j * turn * i); they may be the same. */
void gen2_turn_samples(const gen2_kernels *kernels, const gen2_sample *in, size_t count,
                       double turn, gen2_sample *out);

typedef struct gen2_tone {
    gen2_sample amplitude;
    float weight; /* the samples' worth of evidence; above 0 */
} gen2_tone;

/* Fits a tone of this turn together with a straight line. */
gen2_tone gen2_tone_fit(const gen2_kernels *kernels, const gen2_sample *samples, size_t count,
                        double turn);
void gen2_tone_subtract(gen2_sample *samples, size_t count, double turn, gen2_sample amplitude);

#endif
