#include "phy/receive/noise_gauge.h"

#include <math.h>

static const double MEMORY = 400;
static const double SUDDEN_CHANGE = 3; /* as after a new gain: the past no longer counts */
static const size_t MOST_FINE_CELLS = 96;
/* Anything this far below the leakage is its own rounding and settling, and not a tag. */
static const double LEAKAGE_FLOOR = 1e-9;
static const double LEAST_NOISE = 1e-24;
static const double STRONG_LEAKAGE = 30; /* against the noise, for its phase to be followed */
/* A wandering phase disturbs a symbol this much more than it does gen2_ripple. */
static const double WANDER_PENALTY = 4;

/* Turns a vector so that `level` lies on the real axis. */
static gen2_vector against(gen2_vector vector, gen2_vector level)
{
    return gen2_power(level) > 0 ? vector * conj(level) * (1 / sqrt(gen2_power(level))) : vector;
}

static gen2_scatter fine_scatter(const gen2_integrator *integrator, double roughness)
{
    const gen2_vector *sums = integrator->sums;
    size_t cells = integrator->cells, mask = integrator->mask;
    gen2_scatter scatter = {0};
    for (size_t i = cells > MOST_FINE_CELLS ? cells - MOST_FINE_CELLS : 0; i + 3 <= cells; i++) {
        gen2_vector bend = sums[(i + 3) & mask] - sums[i & mask] -
                           3 * (sums[(i + 2) & mask] - sums[(i + 1) & mask]);
        gen2_scatter_add(&scatter, against(bend, gen2_cell(integrator, i + 1)));
    }
    /* A second difference has six times the variance; overlapping ones count half. */
    double scale = 1 / (12 * roughness);
    return (gen2_scatter){scatter.power * scale, scatter.skew * scale, scatter.count / 2};
}

static gen2_scatter coarse_scatter(const gen2_integrator *integrator, double period)
{
    /* Quarters of whole cells, because interpolation would hide some of the noise. */
    size_t quarter = (size_t)gen2_max(round(period / 4), 1);
    double span = 4 * (double)quarter;
    gen2_scatter scatter = {0};
    for (size_t end = integrator->cells; end >= 4 * quarter; end -= 3 * quarter) {
        double from = (double)end - span;
        gen2_vector level =
            gen2_integral(integrator, from + span) - gen2_integral(integrator, from);
        gen2_scatter_add(&scatter,
                         against(gen2_ripple(integrator, from, span), level) * sqrt(span));
    }
    return scatter;
}

static double variance(const gen2_scatter *scatter)
{
    return scatter->count > 0 ? scatter->power / scatter->count : 0;
}

/* By what factor two estimates from `count` values each may differ by chance. */
static double chance_ratio(double count)
{
    return exp(6 / sqrt(gen2_max(count, 0.1)));
}

static void remember(gen2_scatter *memory, gen2_scatter latest)
{
    if (latest.count == 0 || !isfinite(latest.power))
        return;
    double now = variance(&latest), before = variance(memory);
    double change = gen2_max(SUDDEN_CHANGE, chance_ratio(latest.count));
    bool changed = now > change * before || before > change * now;
    *memory = changed ? latest : gen2_scatter_sum(*memory, latest);
    gen2_scatter_forget(memory, MEMORY);
}

/* Raises the noise, or weighs the phase down, where the subcarrier's band is noisier than the rest.
 */
static void allow_for_colour(const gen2_noise_gauge *gauge, double least, gen2_quiet *quiet)
{
    const gen2_scatter *coarse = &gauge->coarse;
    if (coarse->count == 0)
        return;
    double doubt = chance_ratio(coarse->count);
    double in_amplitude = gen2_scatter_along(coarse, 1), in_phase = gen2_scatter_along(coarse, I);
    double amplitude_noise = gen2_max(gen2_max(gen2_scatter_along(&gauge->fine, 1), least / 2),
                                      in_amplitude / sqrt(doubt));
    if (in_phase > doubt * amplitude_noise &&
        gen2_power(quiet->carrier.leakage) > STRONG_LEAKAGE * quiet->white) {
        double phase_noise = amplitude_noise + WANDER_PENALTY * (in_phase - amplitude_noise);
        quiet->carrier.phase_weight = sqrt(amplitude_noise / phase_noise);
        quiet->noise = 2 * amplitude_noise;
        quiet->white = 2 * gen2_scatter_along(&gauge->fine, 1);
    } else {
        quiet->noise = gen2_max(quiet->noise, variance(coarse) / sqrt(doubt));
    }
}

gen2_quiet gen2_noise_gauge_measure(gen2_noise_gauge *gauge, const gen2_integrator *integrator,
                                    double period)
{
    remember(&gauge->fine, fine_scatter(integrator, gauge->roughness));
    remember(&gauge->coarse, coarse_scatter(integrator, period));
    double cells = (double)integrator->cells;
    gen2_vector leakage = cells > 0 ? gen2_integral(integrator, cells) / cells : 0;
    gen2_quiet quiet = {
        .carrier = {.leakage = leakage * conj(integrator->rotor), .turn = integrator->carrier.turn},
        .white = variance(&gauge->fine),
    };
    double least = gen2_max(LEAKAGE_FLOOR * gen2_power(leakage) * period, LEAST_NOISE);
    quiet.noise = gen2_max(quiet.white, least);
    allow_for_colour(gauge, least, &quiet);
    return quiet;
}
