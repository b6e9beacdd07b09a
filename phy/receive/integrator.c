#include "phy/receive/integrator.h"

#include "util/error.h"

#include <math.h>
#include <stdlib.h>

static const double MOST_CELLS_A_PERIOD = 64;

gen2_status gen2_integrator_init(gen2_integrator *integrator, const gen2_link *link, double history,
                                 gen2_error *error)
{
    double period = link->rate_hz / link->blf_hz;
    size_t cell_samples = (size_t)ceil(period / MOST_CELLS_A_PERIOD), size = 1;
    while ((double)(size * cell_samples) < history * period)
        size *= 2;
    *integrator = (gen2_integrator){.mask = size - 1, .cell_samples = cell_samples};
    integrator->sums = gen2_allocate(size, sizeof *integrator->sums, error);
    return integrator->sums ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_integrator_release(gen2_integrator *integrator)
{
    free(integrator->sums);
}

void gen2_integrator_start(gen2_integrator *integrator, const gen2_carrier *carrier)
{
    integrator->carrier = *carrier;
    integrator->sums[0] = integrator->sums[1] = integrator->partial = 0;
    integrator->cells = integrator->filled = 0;
    integrator->rotor = 1;
    integrator->spin = cexp(-I * carrier->turn * (double)integrator->cell_samples);
    integrator->arc = 0;
    integrator->radius = sqrt(gen2_power(carrier->leakage));
    integrator->last_direction =
        carrier->phase_weight > 0 ? carrier->leakage / integrator->radius : 1;
}

static gen2_vector unroll(gen2_integrator *integrator, gen2_vector cell)
{
    double amplitude = sqrt(gen2_power(cell));
    if (amplitude > 0) {
        gen2_vector direction = cell * (1 / amplitude);
        double sine = gen2_dot(direction, I * integrator->last_direction);
        integrator->arc += sine * (1 + sine * sine / 6) * integrator->radius;
        integrator->last_direction = direction;
    }
    return amplitude - integrator->radius + I * integrator->carrier.phase_weight * integrator->arc;
}

static void add_cell(gen2_integrator *integrator, gen2_vector cell)
{
    if (integrator->carrier.turn != 0) {
        cell *= integrator->rotor;
        integrator->rotor *= integrator->spin;
    }
    cell = integrator->carrier.phase_weight > 0 ? unroll(integrator, cell)
                                                : cell - integrator->carrier.leakage;
    gen2_vector sum = integrator->sums[integrator->cells & integrator->mask] + cell;
    integrator->sums[++integrator->cells & integrator->mask] = sum;
}

/* The usual case, with the sum kept in a register. */
static void add_plain_samples(gen2_integrator *integrator, const gen2_sample *samples, size_t count)
{
    gen2_vector *sums = integrator->sums, leakage = integrator->carrier.leakage;
    size_t cells = integrator->cells, mask = integrator->mask;
    gen2_vector sum = sums[cells & mask];
    for (size_t i = 0; i < count; i++) {
        sum += samples[i] - leakage;
        sums[++cells & mask] = sum;
    }
    integrator->cells = cells;
}

static void add_samples(gen2_integrator *integrator, const gen2_sample *samples, size_t count)
{
    double share = 1 / (double)integrator->cell_samples;
    for (size_t i = 0; i < count; i++) {
        integrator->partial += samples[i];
        if (++integrator->filled < integrator->cell_samples)
            continue;
        add_cell(integrator, integrator->partial * share);
        integrator->partial = 0;
        integrator->filled = 0;
    }
}

void gen2_integrator_execute(gen2_integrator *integrator, const gen2_sample *samples, size_t count)
{
    const gen2_carrier *carrier = &integrator->carrier;
    if (integrator->cell_samples == 1 && carrier->turn == 0 && carrier->phase_weight == 0)
        add_plain_samples(integrator, samples, count);
    else
        add_samples(integrator, samples, count);
    /* gen2_integral reads one entry ahead, where an old NaN must not linger. */
    integrator->sums[(integrator->cells + 1) & integrator->mask] = 0;
}

gen2_vector gen2_integrator_leakage(const gen2_integrator *integrator, gen2_vector drift)
{
    const gen2_carrier *carrier = &integrator->carrier;
    return conj(integrator->rotor) * (carrier->phase_weight > 0
                                          ? integrator->radius * integrator->last_direction
                                          : carrier->leakage + drift);
}

gen2_vector gen2_integrator_restore(const gen2_integrator *integrator, gen2_vector change)
{
    double phase_weight = integrator->carrier.phase_weight;
    if (phase_weight > 0)
        change = (creal(change) + I * cimag(change) / phase_weight) * integrator->last_direction;
    return change * conj(integrator->rotor);
}
