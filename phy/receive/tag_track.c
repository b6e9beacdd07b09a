#include "phy/receive/tag_track.h"

#include <math.h>

static const double LOADING = 1; /* noise added to the scatter, so chance cannot turn the weights */
static const double SCATTER_MEMORY = 48, CHANNEL_MEMORY = 40, PRESENCE_MEMORY = 6; /* symbols */
static const double EDGE_JITTER = 0.02;                                            /* periods */
static const double SLIP_CHIPS = 2, SLIP_LOG_ODDS = 7; /* the evidence that moves a track */
static const double LARGEST_SOFT = 3; /* so that one impulse cannot swamp the averages */
static const double WANDER = 0.007;   /* the clock's random walk over a whole reply */

/* Of the tag's power: what its own uneven edges and a settling carrier may leave. */
static const double OWN_STRAYS = 0.002, OWN_ERRORS = 0.04;

gen2_vector gen2_tag_view_weights(const gen2_tag_view *view)
{
    gen2_scatter all = gen2_scatter_sum(view->errors, view->strays);
    /* The inverse of the 2 x 2 covariance times the channel, but for a factor. */
    gen2_vector weights = (all.power + LOADING * all.count * view->noise) * view->channel -
                          all.skew * conj(view->channel);
    return weights * (1 / gen2_dot(weights, view->channel));
}

/* What a mean of squared Gaussian values seldom exceeds, against its expectation. */
static double chance_excess(double count)
{
    return 1.2 + 6 / sqrt(count) + 10 / count;
}

bool gen2_tag_view_crowded(const gen2_tag_view *view)
{
    double power = gen2_power(view->channel);
    const gen2_scatter *errors = &view->errors, *strays = &view->strays;
    return gen2_scatter_along(strays, I * view->channel) >
               view->noise / 2 * chance_excess(strays->count) +
                   (OWN_STRAYS + view->distortion) * power ||
           errors->power / errors->count >
               view->noise * chance_excess(2 * errors->count) +
                   (OWN_ERRORS + view->distortion + view->coarseness * view->coarseness) * power;
}

double gen2_stray_scale(unsigned cycles, double period, double gate_share)
{
    double gated = gate_share * (2 * cycles - 1 - gate_share / cycles);
    return 1 / (period * sqrt(gated * cycles));
}

double gen2_edge_variance(double sign_variance, unsigned cycles, double period, double gate_share)
{
    return (sign_variance * cycles * gate_share / 4 + EDGE_JITTER * EDGE_JITTER) * period * period;
}

/* A Kalman filter on the time of a symbol's middle and the period. */
static void correct_clock(gen2_tag_track *track, double lateness, double lateness_variance)
{
    double share = 1 / (track->variance + lateness_variance);
    double longer = track->covariance * share * lateness;
    track->tick.start += track->variance * share * lateness - longer * track->cycles / 2;
    track->tick.period += longer;
    track->period_variance -= track->covariance * track->covariance * share;
    track->covariance *= lateness_variance * share;
    track->variance *= lateness_variance * share;
}

static void predict_clock(gen2_tag_track *track, double reply_symbols)
{
    double cycles = track->cycles, wander = WANDER * track->tick.period;
    track->tick.start += cycles * track->tick.period;
    track->variance += cycles * (2 * track->covariance + cycles * track->period_variance);
    track->covariance += cycles * track->period_variance;
    track->period_variance += wander * wander / reply_symbols;
}

/* With many cycles in a symbol, a faint preamble can leave the track a chip off and its channel
 * negated. Each change of sign adds evidence, by which side the chips next to it take. */
static void watch_for_slip(gen2_tag_track *track, const gen2_integrator *integrator,
                           const gen2_symbol *symbol, gen2_vector weights, double sign_variance)
{
    gen2_vector level = (track->last_symbol.level + symbol->level) / 2;
    double chip_variance = 2 * track->cycles * sign_variance;
    for (int later = 0; later < 2; later++) {
        double direction = later ? 1 : -1, *evidence = &track->slip_evidence[later];
        gen2_vector chip = gen2_chip_measure(integrator, track->tick, later - 1, level);
        *evidence = gen2_max(*evidence + direction * track->last_sign * gen2_dot(chip, weights), 0);
        if (*evidence > SLIP_CHIPS + SLIP_LOG_ODDS * chip_variance / 2) {
            track->tick.start += direction * track->tick.period / 2;
            track->start += direction * track->tick.period / 2;
            track->view.channel = -track->view.channel;
            track->slip_evidence[0] = track->slip_evidence[1] = 0;
            return;
        }
    }
}

static void learn_channel(gen2_tag_track *track, const gen2_symbol *symbol, int sign, double soft)
{
    gen2_tag_view *view = &track->view;
    gen2_vector error = sign * symbol->value - view->channel;
    track->symbols++;
    double gain = 1 / gen2_min(track->symbols, CHANNEL_MEMORY);
    view->channel += error * gain;
    view->drift += (symbol->level - track->first_level - view->drift) * gain;
    gen2_scatter_add(&view->errors, error);
    gen2_scatter_forget(&view->errors, SCATTER_MEMORY);
    gen2_scatter_forget(&view->strays, SCATTER_MEMORY);
    track->misfit += ((soft - sign) * (soft - sign) - track->misfit) / track->symbols;
    track->presence += (fabs(soft) - track->presence) * (1 / PRESENCE_MEMORY);
}

double gen2_tag_track_advance(gen2_tag_track *track, const gen2_integrator *integrator,
                              double reply_symbols)
{
    unsigned cycles = track->cycles;
    double period = track->tick.period;
    double gate_share = track->gate_share;
    gen2_symbol symbol = gen2_symbol_measure(integrator, track->tick, cycles, gate_share * period,
                                             &track->last_symbol);
    gen2_scatter_add(&track->view.strays, symbol.inner_edges * track->stray_scale);
    gen2_vector weights = gen2_tag_view_weights(&track->view);
    double soft = gen2_clamp(gen2_dot(symbol.value, weights), -LARGEST_SOFT, LARGEST_SOFT);
    int sign = soft > 0 ? 1 : -1;

    bool opens = sign == track->last_sign;
    double edges = 2 * cycles - 1 + opens;
    double lateness = gen2_dot(symbol.inner_edges + (opens ? symbol.opening_edge : 0), weights) *
                      gen2_clamp(2 * soft, -1, 1) / (2 * edges);
    double from_noise = track->view.noise * gen2_power(weights) / 2;
    double sign_variance = gen2_max(track->misfit, from_noise);
    correct_clock(track, gen2_clamp(lateness, -period / 2, period / 2),
                  gen2_edge_variance(sign_variance, cycles, period, gate_share) / edges);
    learn_channel(track, &symbol, sign, soft);
    /* Other tags' chips would mislead it. */
    if (!opens && cycles > 1 && sign_variance < 2 * from_noise)
        watch_for_slip(track, integrator, &symbol, weights, sign_variance);
    predict_clock(track, reply_symbols);
    track->last_symbol = symbol;
    track->last_sign = sign;
    return soft;
}
