/* Starts a track: fits a straight clock and a channel to the pattern's known symbols. */
#include "phy/receive/tag_track.h"

#include <math.h>

/* In periods. The fit's gate pulls in edges from afar; the track's lets in less noise. */
static const double WIDE_GATE = 0.5, NARROW_GATE = 0.2;
static const double LEAST_GATE_CELLS = 2;
static const double SETTLED = 0.04;       /* periods: a pass that moves less is the last */
static const double SIGHTING_ERROR = 0.3; /* periods, at the pattern's middle and at its ends */

/* Of the tag's power. It keeps the weights defined on a synthetic signal with no noise at all. */
static const double LEAST_NOISE = 1e-6;
static const double PERIOD_SIGMA = 0.25; /* of the span of possible periods */
static const unsigned LEVEL_REACH = 3;   /* symbols */

typedef struct pattern_fit {
    const gen2_integrator *integrator;
    const gen2_pattern *pattern;
    gen2_span periods;     /* that the tag may have */
    double middle, period; /* of the whole pattern */
    gen2_symbol symbols[GEN2_PATTERN_MAX_SYMBOLS];
} pattern_fit;

/* Cycles from the pattern's middle to the start of a symbol. */
static double cycles_to(const gen2_pattern *pattern, double symbol)
{
    return (symbol - pattern->length / 2.0) * pattern->cycles;
}

static double start_of(const pattern_fit *fit, double symbol)
{
    return fit->middle + cycles_to(fit->pattern, symbol) * fit->period;
}

static void measure(pattern_fit *fit, gen2_tag_track *track, double noise)
{
    const gen2_pattern *pattern = fit->pattern;
    gen2_tag_view *view = &track->view;
    *view = (gen2_tag_view){.noise = noise / (pattern->cycles * fit->period),
                            .coarseness = 1 / fit->period};
    track->symbols = 0;
    gen2_pattern_measure(fit->integrator, (gen2_tick){start_of(fit, 0), fit->period}, pattern,
                         fit->symbols);
    for (unsigned i = 0; i < pattern->length; i++) {
        view->channel += pattern->signs[i] * fit->symbols[i].value;
        track->symbols += pattern->signs[i] != 0;
    }
    view->channel /= track->symbols;
    view->noise = gen2_max(view->noise, LEAST_NOISE * gen2_power(view->channel));
    double stray_scale = gen2_stray_scale(pattern->cycles, fit->period, WIDE_GATE);
    for (unsigned i = 0; i < pattern->length; i++) {
        gen2_scatter_add(&view->errors, fit->symbols[i].value - pattern->signs[i] * view->channel);
        gen2_scatter_add(&view->strays, fit->symbols[i].inner_edges * stray_scale);
    }
    gen2_vector weights = gen2_tag_view_weights(view);
    track->misfit = gen2_scatter_along(&view->errors, weights) * gen2_power(weights);
}

/* Moves the clock by a least-squares line through the edges' lateness, and leaves the track the
 * line's uncertainty at the first symbol after the pattern. Returns the move, in periods. */
static double straighten(pattern_fit *fit, gen2_tag_track *track)
{
    const gen2_pattern *pattern = fit->pattern;
    gen2_vector weights = gen2_tag_view_weights(&track->view);
    double sign_variance = gen2_max(track->misfit, track->view.noise * gen2_power(weights) / 2);
    double edge_variance =
        gen2_edge_variance(sign_variance, pattern->cycles, fit->period, WIDE_GATE);
    double reach = cycles_to(pattern, pattern->length);
    double prior = edge_variance / (SIGHTING_ERROR * fit->period * SIGHTING_ERROR * fit->period);
    double spread = (fit->periods.max - fit->periods.min) * PERIOD_SIGMA;
    double n = prior, x = 0, xx = edge_variance / (spread * spread), y = 0;
    double xy = xx * ((fit->periods.min + fit->periods.max) / 2 - fit->period);
    for (unsigned i = 0; i < pattern->length; i++) {
        float sign = pattern->signs[i];
        bool opens = i && sign == pattern->signs[i - 1];
        double edges = sign ? 2 * pattern->cycles - 1 + opens : 0, at = cycles_to(pattern, i + 0.5);
        gen2_vector sum = fit->symbols[i].inner_edges + (opens ? fit->symbols[i].opening_edge : 0);
        double lateness = sign * gen2_dot(sum, weights) / 2;
        n += edges;
        x += edges * at;
        xx += edges * at * at;
        y += lateness;
        xy += lateness * at;
    }
    double determinant = n * xx - x * x, most = SIGHTING_ERROR * fit->period;
    double later = gen2_clamp((xx * y - x * xy) / determinant, -most, most);
    double longer = gen2_clamp((n * xy - x * y) / determinant, -most / reach, most / reach);
    fit->middle += later;
    fit->period += longer;

    double next = cycles_to(pattern, pattern->length + 0.5), scale = edge_variance / determinant;
    track->variance = scale * (xx - 2 * next * x + next * next * n);
    track->covariance = scale * (next * n - x);
    track->period_variance = scale * n;
    return (fabs(later) + fabs(longer) * reach) / fit->period;
}

/* How well one chip, counted from a change of sign, carries on the symbol before that change. */
static double chip_match(const pattern_fit *fit, unsigned symbol, int chip, gen2_vector weights)
{
    gen2_tick tick = {start_of(fit, symbol), fit->period};
    /* Over several symbols, as one that is a chip off has a wrong level where the sign changes. */
    unsigned from = symbol > LEVEL_REACH ? symbol - LEVEL_REACH : 0;
    unsigned to =
        symbol + LEVEL_REACH < fit->pattern->length ? symbol + LEVEL_REACH : fit->pattern->length;
    gen2_vector level = 0;
    for (unsigned i = from; i < to; i++)
        level += fit->symbols[i].level * (1.0 / (to - from));
    return gen2_dot(gen2_chip_measure(fit->integrator, tick, chip, level), weights) *
           fit->pattern->signs[symbol - 1];
}

/* A subcarrier looks the same a chip later with the channel negated. Only the places where the
 * sign changes tell the two apart, so this returns the chips by which they are late. */
static int chips_late(const pattern_fit *fit, gen2_vector weights)
{
    const gen2_pattern *pattern = fit->pattern;
    int best = 0;
    double best_gain = 0;
    for (int direction = -1; direction <= 1; direction += 2) {
        double gain = 0;
        for (int chips = 1; chips <= (int)pattern->cycles; chips++) {
            int chip = direction > 0 ? chips - 1 : -chips;
            for (unsigned i = 1; i < pattern->length; i++)
                if (pattern->signs[i] * pattern->signs[i - 1] < 0)
                    gain += direction * chip_match(fit, i, chip, weights);
            if (gain > best_gain) {
                best_gain = gain;
                best = direction * chips;
            }
        }
    }
    return best;
}

void gen2_tag_track_fit(gen2_tag_track *track, const gen2_integrator *integrator,
                        const gen2_pattern *pattern, gen2_tick sighting, gen2_span periods,
                        double noise)
{
    pattern_fit fit = {.integrator = integrator,
                       .pattern = pattern,
                       .periods = periods,
                       .period = sighting.period};
    fit.middle = sighting.start - cycles_to(pattern, 0) * fit.period;
    *track = (gen2_tag_track){.cycles = pattern->cycles, .presence = 1};
    unsigned passes = pattern->cycles > 1 ? 2 : 4;
    for (unsigned pass = 0; pass < passes; pass++) {
        measure(&fit, track, noise);
        double moved = straighten(&fit, track);
        int late = pass == 0 ? chips_late(&fit, gen2_tag_view_weights(&track->view)) : 0;
        fit.middle += late * fit.period / 2;
        if (moved < SETTLED && !late)
            break;
    }
    track->tick = (gen2_tick){start_of(&fit, pattern->length), fit.period};
    track->gate_share = gen2_clamp(LEAST_GATE_CELLS / fit.period, NARROW_GATE, WIDE_GATE);
    track->stray_scale = gen2_stray_scale(pattern->cycles, fit.period, track->gate_share);
    track->start = start_of(&fit, 0);
    track->first_period = fit.period;
    for (unsigned i = 0; i < pattern->length; i++)
        track->first_level += fit.symbols[i].level * (fabsf(pattern->signs[i]) / track->symbols);
    track->last_symbol = fit.symbols[pattern->length - 1];
    track->last_sign = (int)pattern->signs[pattern->length - 1];
}
