/* Learns the noise from the quiet carrier before replies. One such gap may hold only a few
 * subcarrier periods, so the gauge remembers earlier ones. */
#ifndef GEN2_PHY_RECEIVE_NOISE_GAUGE_H
#define GEN2_PHY_RECEIVE_NOISE_GAUGE_H

#include "phy/receive/integrator.h"

/* Variances are those of one cell, were the noise white, with the leakage on the real axis. */
typedef struct gen2_noise_gauge {
    gen2_scatter fine;   /* from neighbouring cells */
    gen2_scatter coarse; /* at the subcarrier's frequency */
    double roughness;    /* the share of the noise that a filter leaves for `fine` to see */
} gen2_noise_gauge;

typedef struct gen2_quiet {
    gen2_carrier carrier; /* to start the integrator with, at its next cell */
    double white;         /* the receiver's noise */
    double noise;         /* what will compete with a reply in those cells */
} gen2_quiet;

/* Measures all that the integrator holds, which was started with no leakage or phase weight. */
gen2_quiet gen2_noise_gauge_measure(gen2_noise_gauge *gauge, const gen2_integrator *integrator,
                                    double period);

#endif
