/* A running sum of the recent signal, which gives its integral between any two fractional times.
 *
 * Samples are averaged into cells, up to 64 in a subcarrier period. All times in this folder count
 * cells from the integrator's last start; cell i covers i to i + 1. */
#ifndef GEN2_PHY_RECEIVE_INTEGRATOR_H
#define GEN2_PHY_RECEIVE_INTEGRATOR_H

#include "phy/dsp/plane.h"
#include <gen2/link.h>

/* What is taken out of the samples before they are summed. */
typedef struct gen2_carrier {
    gen2_vector leakage;
    double turn; /* radians a sample */
    /* Against phase noise: if not 0, cells hold amplitude + j * phase_weight * arc, which turns the
     * leakage onto the real axis and shrinks the direction that the noise lies in. */
    double phase_weight;
} gen2_carrier;

typedef struct gen2_integrator {
    gen2_vector *sums; /* a ring: entry i is the sum of the cells before i */
    size_t mask;
    size_t cell_samples, filled;
    size_t cells;
    gen2_carrier carrier;
    gen2_vector partial;        /* of the cell being filled */
    gen2_vector rotor, spin;    /* undo the turn so far, and that of one cell */
    gen2_vector last_direction; /* of the carrier, against phase noise */
    double arc, radius;
} gen2_integrator;

/* Remembers at least `history` nominal subcarrier periods. */
gen2_status gen2_integrator_init(gen2_integrator *integrator, const gen2_link *link, double history,
                                 gen2_error *error);
void gen2_integrator_release(gen2_integrator *integrator);

void gen2_integrator_start(gen2_integrator *integrator, const gen2_carrier *carrier);
void gen2_integrator_execute(gen2_integrator *integrator, const gen2_sample *samples, size_t count);

/* The leakage, and a change in the cells, as they would be in the newest sample. `drift` is how
 * far the cells show the leakage to have moved. */
gen2_vector gen2_integrator_leakage(const gen2_integrator *integrator, gen2_vector drift);
gen2_vector gen2_integrator_restore(const gen2_integrator *integrator, gen2_vector change);

static inline gen2_vector gen2_cell(const gen2_integrator *integrator, size_t cell)
{
    return integrator->sums[(cell + 1) & integrator->mask] -
           integrator->sums[cell & integrator->mask];
}

/* The sum up to a time. Nothing is added before the start, or after the newest cell. */
static inline gen2_vector gen2_integral(const gen2_integrator *integrator, double time)
{
    time = gen2_clamp(time, 0, (double)(int64_t)integrator->cells);
    int64_t cell = (int64_t)time;
    gen2_vector before = integrator->sums[(size_t)cell & integrator->mask];
    gen2_vector after = integrator->sums[(size_t)(cell + 1) & integrator->mask];
    return before + (time - (double)cell) * (after - before);
}

/* The signal's mean over the outer quarters of a span against that over its middle, halved. It
 * responds to a subcarrier of that period, and not to a level or a steady slope. */
static inline gen2_vector gen2_ripple(const gen2_integrator *integrator, double from, double span)
{
    gen2_vector whole = gen2_integral(integrator, from + span) - gen2_integral(integrator, from);
    gen2_vector middle = gen2_integral(integrator, from + 0.75 * span) -
                         gen2_integral(integrator, from + 0.25 * span);
    return (whole - 2 * middle) * (1 / span);
}

#endif
