/* The second look at a reply: with its bits decided, every edge says where the clock was. */
#include "phy/sniff/track.h"

#include "util/error.h"

#include <complex.h>
#include <math.h>

/* The clock may bend about this many times in a reply of the model's length. */
#define BENDS 1.2

#define LEVEL_BITS 48
#define MAX_PARTS 10

/* The timing gates narrow, to one part of a cycle either way, as the clock gets closer. */
static const unsigned PARTS[] = {4, 8, MAX_PARTS};

/* Whittaker's smoother: minimises |x - values|^2 + stiffness * |third differences of x|^2, by an
 * LDL' factorisation of its band matrix. */
static void smooth(double *values, ptrdiff_t count, double stiffness,
                   double band[4][GEN2_MAX_STEPS])
{
    static const double DIFFERENCE[4] = {1, -3, 3, -1};
    for (ptrdiff_t i = 0; i < count; i++)
        for (int k = 0; k < 4; k++)
            band[k][i] = k == 0;
    for (ptrdiff_t i = 0; i + 3 < count; i++)
        for (int j = 0; j < 4; j++)
            for (int k = 0; j + k < 4; k++)
                band[k][i + j] += stiffness * DIFFERENCE[j] * DIFFERENCE[j + k];
    for (ptrdiff_t i = 0; i < count; i++) {
        for (int j = 1; j < 4 && i + j < count; j++) {
            double factor = band[j][i] / band[0][i];
            for (int k = j; k < 4; k++)
                band[k - j][i + j] -= factor * band[k][i];
            values[i + j] -= factor * values[i];
        }
    }
    for (ptrdiff_t i = count; i--;) {
        for (int j = 1; j < 4 && i + j < count; j++)
            values[i] -= band[j][i] * values[i + j];
        values[i] /= band[0][i];
    }
}

static double step_length(const gen2_track *track, size_t steps, size_t step)
{
    size_t first = step ? step - 1 : 0, last = step + 1 < steps ? step + 1 : step;
    return fmax((track->centres[last] - track->centres[first]) / (double)(last - first), 1);
}

/* Leaves the cells as means a sample, and each step's signed lateness in two rows of scratch. */
static void measure_cells(gen2_track *track, const gen2_baseband *baseband, size_t steps,
                          unsigned parts)
{
    const gen2_preamble *p = track->preamble;
    for (size_t step = 0, cell = 0; step < steps; step++) {
        double length = step_length(track, steps, step);
        gen2_sample lateness = 0, sums[MAX_PARTS * GEN2_MILLER8 + 2];
        gen2_baseband_sums(baseband, track->centres[step] - length / 2,
                           length / (parts * p->coding), parts * p->coding + 1, sums);
        for (unsigned i = 0; i < p->cells_per_bit; i++, cell++) {
            gen2_correlation c = gen2_correlate_cycles(sums + i * parts * p->cycles_per_cell, parts,
                                                       p->cycles_per_cell);
            track->cells[cell] = c.in_phase * (float)(p->cells_per_bit / length);
            lateness += c.lateness * (float)track->signs[cell];
        }
        track->scratch[0][step] = crealf(lateness);
        track->scratch[1][step] = cimagf(lateness);
    }
}

/* Divides the cells by the channel around each, and turns the lateness into samples. */
static void equalise(gen2_track *track, size_t steps, size_t reach)
{
    const gen2_preamble *p = track->preamble;
    double *real_sums = track->scratch[2], *imaginary_sums = track->scratch[3];
    double complex sum = 0;
    for (size_t cell = 0; cell < steps * p->cells_per_bit; cell++) {
        sum += track->cells[cell] * (float)track->signs[cell];
        real_sums[cell / p->cells_per_bit] = creal(sum);
        imaginary_sums[cell / p->cells_per_bit] = cimag(sum);
    }
    for (size_t step = 0; step < steps; step++) {
        size_t first = step > reach ? step - reach : 0;
        size_t last = step + reach < steps ? step + reach : steps - 1;
        gen2_sample channel = (real_sums[last] - real_sums[first] +
                               (imaginary_sums[last] - imaginary_sums[first]) * I) /
                              (double)((last - first) * p->cells_per_bit);
        gen2_sample inverse = gen2_power(channel) > 0 ? conjf(channel) / gen2_power(channel) : 0;
        for (unsigned i = 0; i < p->cells_per_bit; i++)
            track->cells[step * p->cells_per_bit + i] *= inverse;
        gen2_sample lateness = track->scratch[0][step] + track->scratch[1][step] * I;
        track->scratch[0][step] = gen2_timing_error(p, lateness, inverse);
        if (!step)
            track->channel = channel;
    }
}

static void fit_clock(gen2_track *track, size_t steps, gen2_tag_model model)
{
    /* Only what departs from a straight line goes through the smoother, to keep its precision. */
    double *centres = track->centres, first = centres[0];
    double length = (centres[steps - 1] - first) / (double)(steps - 1);
    double limit = length / track->preamble->coding / 3;
    for (size_t step = 0; step < steps; step++)
        centres[step] +=
            fmax(fmin(track->scratch[0][step], limit), -limit) - first - length * (double)step;
    double reach = fmin(model.bits + track->preamble->bits, 400) / (2 * M_PI * BENDS);
    smooth(centres, (ptrdiff_t)steps, pow(reach, 6) / (model.agility * model.agility),
           track->scratch);
    for (size_t step = 0; step < steps; step++)
        centres[step] += first + length * (double)step;
}

void gen2_track_refine(gen2_track *track, const gen2_baseband *baseband, size_t steps,
                       gen2_tag_model model)
{
    for (size_t pass = 0; pass < GEN2_COUNT(PARTS); pass++) {
        measure_cells(track, baseband, steps, PARTS[pass]);
        equalise(track, steps, model.channel_bits);
        fit_clock(track, steps, model);
    }
    measure_cells(track, baseband, steps, PARTS[0]);
    equalise(track, steps, model.channel_bits);
}

gen2_tag_levels gen2_track_levels(const gen2_track *track, const gen2_baseband *baseband,
                                  size_t steps)
{
    const gen2_preamble *p = track->preamble;
    const size_t first = p->known_steps - 2,
                 last = steps < first + LEVEL_BITS ? steps : first + LEVEL_BITS;
    const double length = (track->centres[steps - 1] - track->centres[0]) / (double)(steps - 1);
    const double quarter = fmax(length, 1) / p->coding / 4;
    gen2_sample total = 0;
    for (size_t step = first; step < last; step++) {
        gen2_sample sums[4 * GEN2_MILLER8 + 1];
        gen2_baseband_sums(baseband, track->centres[step] - length / 2 + quarter / 2, quarter,
                           4 * p->coding, sums);
        for (size_t cycle = 0; cycle < p->coding; cycle++) {
            const gen2_sample *s = sums + 4 * cycle;
            float sign = track->signs[step * p->cells_per_bit + (cycle >= p->cycles_per_cell)];
            total += sign * ((s[1] - s[0]) - (s[3] - s[2]));
        }
    }
    total /= (float)(2 * quarter * p->coding * (double)(last - first));
    /* The carrier is taken over the same time, and so with the same error of phase. */
    const gen2_span span = {track->centres[first], track->centres[last - 1]};
    return (gen2_tag_levels){gen2_baseband_carrier(baseband, span) - total, 2 * total};
}
