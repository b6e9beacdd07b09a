/* One symbol is too short to need an exact clock, so a few streams of symbol values serve all the
 * trial clocks. A trial then only adds up one value from its stream for each known symbol. */
#include "phy/live/preamble_search.h"

#include "phy/error.h"

#include <math.h>
#include <string.h>

enum {
    STEPS = GEN2_SEARCH_STEPS
};

/* Cycles by which neighbouring clocks part over the pattern, and neighbouring streams in a symbol.
 */
static const double CLOCK_SPACING = 0.45, STREAM_SPACING = 0.3;
static const double START_MARGIN = 0.25; /* periods */
/* Noise passes the threshold in one window out of about e to this power. */
static const double RARITY = 6;
/* The share of the symbols' power that the pattern must explain. A bare pilot explains under half.
 */
static const double LEAST_LIKENESS = 0.6;

static size_t spread(gen2_span periods, double cycles, double spacing, size_t most)
{
    return (size_t)gen2_clamp(ceil(log(periods.max / periods.min) * cycles / spacing), 1,
                              (double)most);
}

/* The ratio between neighbours, of `count` periods that share the span. */
static double period_ratio(gen2_span periods, size_t count)
{
    return pow(periods.max / periods.min, 1 / (double)count);
}

static void plan_streams(gen2_preamble_search *search)
{
    unsigned cycles = search->pattern->cycles;
    search->stream_count = spread(search->periods, cycles, STREAM_SPACING, GEN2_SEARCH_MAX_STREAMS);
    double ratio = period_ratio(search->periods, search->stream_count);
    double chip = search->periods.min * sqrt(ratio) / 2 / search->step;
    for (size_t i = 0; i < search->stream_count; i++, chip *= ratio)
        for (unsigned corner = 0; corner <= 2 * cycles; corner++)
            search->streams[i].corner_lags[corner] = (unsigned)(corner * chip + 0.5);
}

static void plan_clocks(gen2_preamble_search *search, gen2_span starts)
{
    const gen2_pattern *pattern = search->pattern;
    double cycles = pattern->length * pattern->cycles;
    search->clock_count = spread(search->periods, cycles, CLOCK_SPACING, GEN2_SEARCH_MAX_CLOCKS);
    double ratio = period_ratio(search->periods, search->clock_count);
    double period = search->periods.min * sqrt(ratio);
    for (size_t i = 0; i < search->clock_count; i++, period *= ratio) {
        double length = (pattern->delay + cycles) * period;
        double margin = (START_MARGIN + fabs(pattern->delay) * GEN2_REPLY_DRIFT) * period;
        size_t stream = (2 * i + 1) * search->stream_count / (2 * search->clock_count);
        search->clocks[i] = (gen2_trial_clock){
            .period = period,
            .stream = &search->streams[stream],
            .first_end = (starts.min + length - margin) / search->step,
            .last_end = (starts.max + length + margin) / search->step,
        };
    }
    search->last_end = search->clocks[search->clock_count - 1].last_end;
}

void gen2_preamble_search_start(gen2_preamble_search *search, const gen2_pattern *pattern,
                                double nominal_period, gen2_span periods, gen2_span starts,
                                double noise)
{
    search->step = nominal_period / STEPS;
    search->periods = periods;
    search->pattern = pattern;
    search->steps = 0;
    search->best = (gen2_sighting){0};
    memset(search->sums, 0, sizeof search->sums);
    plan_streams(search);
    plan_clocks(search, starts);
    search->noise_power = noise * pattern->length * pattern->cycles;
    double trials =
        (double)search->clock_count * (4 + 4 * (starts.max - starts.min) / nominal_period);
    search->threshold = log(gen2_max(trials, 1)) + RARITY;
}

double gen2_preamble_search_due(const gen2_preamble_search *search)
{
    if ((double)search->steps > search->last_end && search->best.strength == 0)
        return INFINITY;
    /* One step more than is searched, for the fit to move into. */
    return (double)(search->steps + STEPS) * search->step;
}

static void extend_stream(const gen2_preamble_search *search, gen2_symbol_stream *stream)
{
    const size_t mask = GEN2_COUNT(search->sums) - 1;
    unsigned corners = 2 * search->pattern->cycles;
    gen2_vector values[STEPS] = {0};
    for (unsigned corner = 0; corner <= corners; corner++) {
        double weight = corner % 2 ? 2 : corner == 0 || corner == corners ? -1 : -2;
        size_t first = search->steps - stream->corner_lags[corner];
        for (size_t i = 0; i < STEPS; i++)
            values[i] += weight * search->sums[(first + i) & mask];
    }
    size_t place = search->steps % GEN2_SEARCH_RING;
    for (size_t i = 0; i < STEPS; i++) {
        stream->real[place + i] = (float)creal(values[i]);
        stream->imag[place + i] = (float)cimag(values[i]);
    }
    if (place == 0) {
        memcpy(stream->real + GEN2_SEARCH_RING, stream->real, STEPS * sizeof(float));
        memcpy(stream->imag + GEN2_SEARCH_RING, stream->imag, STEPS * sizeof(float));
    }
}

/* Where a stream holds a symbol of the pattern that ends at step `end`. */
static size_t place_of(const gen2_pattern *pattern, unsigned symbol, size_t end, float symbol_steps)
{
    int lag = (int)((float)(pattern->length - 1 - symbol) * symbol_steps + 0.5F);
    return (end - (size_t)lag) % GEN2_SEARCH_RING;
}

static float symbol_steps(const gen2_preamble_search *search, const gen2_trial_clock *clock)
{
    return (float)(search->pattern->cycles * clock->period / search->step);
}

static void correlate(const gen2_preamble_search *search, const gen2_trial_clock *clock,
                      float real[STEPS], float imag[STEPS])
{
    const gen2_pattern *pattern = search->pattern;
    float spacing = symbol_steps(search, clock), real_sum[STEPS] = {0}, imag_sum[STEPS] = {0};
    for (unsigned symbol = 0; symbol < pattern->length; symbol++) {
        size_t place = place_of(pattern, symbol, search->steps, spacing);
        float sign = (float)pattern->signs[symbol];
#pragma GCC unroll 1
        for (size_t i = 0; i < STEPS; i++) {
            real_sum[i] += sign * clock->stream->real[place + i];
            imag_sum[i] += sign * clock->stream->imag[place + i];
        }
    }
    memcpy(real, real_sum, sizeof real_sum);
    memcpy(imag, imag_sum, sizeof imag_sum);
}

static double likeness(const gen2_preamble_search *search, const gen2_trial_clock *clock,
                       size_t end, gen2_vector correlation)
{
    const gen2_pattern *pattern = search->pattern;
    float spacing = symbol_steps(search, clock);
    double signal = 0, known = 0;
    for (unsigned symbol = 0; symbol < pattern->length; symbol++) {
        size_t place = place_of(pattern, symbol, end, spacing);
        double along =
            gen2_dot(CMPLX(clock->stream->real[place], clock->stream->imag[place]), correlation);
        signal += along * along;
        known += pattern->signs[symbol] != 0;
    }
    return gen2_power(correlation) * gen2_power(correlation) / (signal * known);
}

static void try_clock(gen2_preamble_search *search, const gen2_trial_clock *clock, double least)
{
    float real[STEPS], imag[STEPS];
    correlate(search, clock, real, imag);
    double noise_power = search->noise_power * clock->period;
    double highest = gen2_max(least, search->best.strength) * noise_power;
    size_t found = STEPS;
    for (size_t i = 0; i < STEPS; i++) {
        double power = real[i] * real[i] + imag[i] * imag[i], end = (double)(search->steps + i);
        if (power > highest && end >= clock->first_end && end <= clock->last_end) {
            highest = power;
            found = i;
        }
    }
    size_t end = search->steps + found;
    if (found == STEPS ||
        !(likeness(search, clock, end, CMPLX(real[found], imag[found])) > LEAST_LIKENESS))
        return;
    /* The stream's own clock sets how far a symbol's middle is from its end. */
    const gen2_pattern *pattern = search->pattern;
    double middle =
        ((double)end - clock->stream->corner_lags[2 * pattern->cycles] / 2.0) * search->step;
    double start = middle - (pattern->length - 0.5) * pattern->cycles * clock->period;
    search->best = (gen2_sighting){{start, clock->period}, highest / noise_power};
    search->periods_held = 0;
}

gen2_sighting gen2_preamble_search_advance(gen2_preamble_search *search,
                                           const gen2_integrator *integrator, double least)
{
    for (size_t step = search->steps; step < search->steps + STEPS; step++)
        search->sums[step % GEN2_COUNT(search->sums)] =
            gen2_integral(integrator, (double)step * search->step);
    for (size_t i = 0; i < search->stream_count; i++)
        extend_stream(search, &search->streams[i]);
    double first = (double)search->steps;
    for (size_t i = 0; i < search->clock_count; i++)
        if (first + STEPS > search->clocks[i].first_end && first <= search->clocks[i].last_end)
            try_clock(search, &search->clocks[i], gen2_max(least, search->threshold));
    search->steps += STEPS;

    /* A symbol of many cycles also correlates well a few cycles early. */
    gen2_sighting best = search->best;
    if (++search->periods_held < search->pattern->cycles)
        return (gen2_sighting){0};
    search->best.strength = 0;
    return best;
}
