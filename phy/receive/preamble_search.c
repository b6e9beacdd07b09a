/* One symbol is too short to need an exact clock, so a few streams of symbol values serve all the
 * trial clocks. A trial then only adds up one value from its stream for each known symbol. */
#include "phy/receive/preamble_search.h"

#include <math.h>
#include <string.h>

enum {
    STEPS = GEN2_SEARCH_STEPS,
    NEWEST = GEN2_SEARCH_SUMS - STEPS,

    FRACTION_BITS = 16,
    PILOT_CHECK_SYMBOLS = 2,
    TONE_BITS = 4, /* of pilot, enough to show the faintest readable tag */
};

/* Two complex values. Compilers do not reliably vectorise loops this short by themselves. */
typedef float pair __attribute__((vector_size(2 * sizeof(gen2_sample))));

/* A value for each step of one period. */
typedef union row {
    pair pairs[STEPS / 2];
    gen2_sample values[STEPS];
} row;

/* Cycles by which neighbours part: clocks over the pattern, streams over a symbol. */
static const double CLOCK_SPACING = 0.45, STREAM_SPACING = 0.3;
static const double START_MARGIN = 0.25; /* periods */
/* Noise passes the threshold in one window out of about e to this power. Where a CRC will
 * tell, a false sighting costs little, and a pattern with no pilot needs the lower threshold. */
static const double RARITY = 6, RARITY_BEFORE_A_CRC = 3;
/* The share of the symbols' power that must fit the pattern. Of a bare pilot, under half does. */
static const double LEAST_LIKENESS = 0.6;
static const double LEAST_PILOT_LIKENESS = 0.3;
/* Noise alone averages 2. FM0 is readable at 2.4 dB less than Miller, and so is its pilot. */
static const double FM0_TONE_STRENGTH = 7, MILLER_TONE_STRENGTH = 9;
/* A sighting less like the pattern than this may be a sidelobe, so the peak is waited for. */
static const double SURE_LIKENESS = 0.85;
static const double DOUBT_BITS = 0.75;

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
            .symbol_steps =
                (size_t)(pattern->cycles * period / search->step * (1 << FRACTION_BITS)),
            .stream = &search->streams[stream],
            .first_end = (starts.min + length - margin) / search->step,
            .last_end = (starts.max + length + margin) / search->step,
        };
    }
    search->last_end = search->clocks[search->clock_count - 1].last_end;
}

void gen2_preamble_search_start(gen2_preamble_search *search, const gen2_pattern *pattern,
                                double nominal_period, gen2_span periods, gen2_span starts,
                                double noise, bool has_crc)
{
    search->step = nominal_period / STEPS;
    search->periods = periods;
    search->pattern = pattern;
    search->steps = 0;
    search->best = (gen2_sighting){0};
    search->base = 0;
    search->first_clock = 0;
    memset(search->sums, 0, sizeof search->sums);
    plan_streams(search);
    plan_clocks(search, starts);
    search->pilot_deadline =
        pattern->pilot_length
            ? (starts.max + TONE_BITS * pattern->coding * periods.max) / search->step
            : INFINITY;
    search->noise_power = noise * pattern->length * pattern->cycles;
    double trials =
        (double)search->clock_count * (4 + 4 * (starts.max - starts.min) / nominal_period);
    double rarity = has_crc && !pattern->pilot_length ? RARITY_BEFORE_A_CRC : RARITY;
    search->threshold = log(gen2_max(trials, 1)) + rarity;
}

bool gen2_preamble_search_open(const gen2_preamble_search *search)
{
    return (double)search->steps <= search->last_end || search->best.strength > 0;
}

double gen2_preamble_search_due(const gen2_preamble_search *search)
{
    if (!gen2_preamble_search_open(search))
        return INFINITY;
    /* One step more than is searched, for the fit to move into. */
    return (double)(search->steps + STEPS) * search->step;
}

static void accumulate(row *sum, float weight, const gen2_sample *values)
{
    for (size_t i = 0; i < STEPS / 2; i++) {
        pair next;
        memcpy(&next, values + 2 * i, sizeof next);
        sum->pairs[i] += weight * next;
    }
}

static void extend_sums(gen2_preamble_search *search, const gen2_integrator *integrator)
{
    gen2_sample rebase = search->sums[NEWEST];
    search->base += rebase;
    for (size_t i = 0; i < NEWEST; i++)
        search->sums[i] = search->sums[i + STEPS] - rebase;
    double first = (double)search->steps * search->step;
    for (int i = 0; i < STEPS; i++)
        search->sums[NEWEST + i] =
            (gen2_sample)(gen2_integral(integrator, first + i * search->step) - search->base);
}

static void extend_stream(const gen2_preamble_search *search, gen2_symbol_stream *stream)
{
    unsigned corners = 2 * search->pattern->cycles;
    row values = {0};
    for (unsigned corner = 0; corner <= corners; corner++) {
        float weight = corner % 2 ? 2.0F : corner == 0 || corner == corners ? -1.0F : -2.0F;
        accumulate(&values, weight, &search->sums[NEWEST - stream->corner_lags[corner]]);
    }
    memcpy(&stream->values[search->steps % GEN2_SEARCH_RING], &values, sizeof values);
    if (search->steps % GEN2_SEARCH_RING == 0)
        memcpy(&stream->values[GEN2_SEARCH_RING], &values, sizeof values);
}

/* Where a clock's stream holds the symbol that is `back` before the one ending at step `end`. */
static size_t place_of(const gen2_trial_clock *clock, size_t end, size_t back)
{
    size_t lag = (back * clock->symbol_steps + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS;
    return (end - lag) % GEN2_SEARCH_RING;
}

/* Two steps a quarter period apart, amid the period being searched. Their summed power hardly
 * depends on the subcarrier's phase, and costs a quarter of a whole row. */
static pair quadrature_pair(const gen2_preamble_search *search, const gen2_trial_clock *clock,
                            size_t back)
{
    const gen2_sample *at = &clock->stream->values[place_of(clock, search->steps + 3, back)];
    return (pair){crealf(at[0]), cimagf(at[0]), crealf(at[STEPS / 4]), cimagf(at[STEPS / 4])};
}

static float total(pair values)
{
    return values[0] + values[1] + values[2] + values[3];
}

static float probe(const gen2_preamble_search *search, const gen2_trial_clock *clock)
{
    const gen2_pattern *pattern = search->pattern;
    pair sum = {0};
    for (size_t back = 0; back < pattern->length; back++)
        sum += pattern->signs[pattern->length - 1 - back] * quadrature_pair(search, clock, back);
    return total(sum * sum);
}

/* Most clocks can be passed over for a while, because there is no steady tone at theirs. */
static bool has_pilot(const gen2_preamble_search *search, gen2_trial_clock *clock)
{
    const gen2_pattern *pattern = search->pattern;
    if (search->steps < clock->pilot_check)
        return clock->has_pilot;
    pair sum = {0}, power = {0};
    for (size_t i = 0; i < pattern->pilot_length; i++) {
        pair next = quadrature_pair(search, clock, pattern->length - 1 - i);
        sum += next;
        power += next * next;
    }
    clock->pilot_check = search->steps + (size_t)PILOT_CHECK_SYMBOLS * pattern->cycles * STEPS;
    clock->has_pilot =
        total(sum * sum) >= LEAST_PILOT_LIKENESS * pattern->pilot_length * total(power);
    return clock->has_pilot;
}

/* Ends the search early if no clock has had a steady tone by when the latest pilot would give one.
 */
static void listen_for_tone(gen2_preamble_search *search)
{
    const gen2_pattern *pattern = search->pattern;
    size_t symbols = pattern->coding == GEN2_FM0 ? TONE_BITS : 2 * TONE_BITS;
    double strength = pattern->coding == GEN2_FM0 ? FM0_TONE_STRENGTH : MILLER_TONE_STRENGTH;
    for (size_t i = 0; i < search->clock_count; i += pattern->length / symbols) {
        const gen2_trial_clock *clock = &search->clocks[i];
        pair sum = {0};
        for (size_t back = 0; back < symbols; back++)
            if ((back * clock->symbol_steps >> FRACTION_BITS) < search->steps)
                sum += quadrature_pair(search, clock, back);
        if (total(sum * sum) * pattern->length >
            strength * search->noise_power * clock->period * (double)symbols) {
            search->pilot_deadline = INFINITY;
            return;
        }
    }
    if ((double)(search->steps + STEPS) > search->pilot_deadline)
        search->last_end = 0;
}

static row correlate(const gen2_preamble_search *search, const gen2_trial_clock *clock)
{
    const gen2_pattern *pattern = search->pattern;
    row sum = {0};
    for (size_t back = 0; back < pattern->length; back++)
        accumulate(&sum, pattern->signs[pattern->length - 1 - back],
                   &clock->stream->values[place_of(clock, search->steps, back)]);
    return sum;
}

static double likeness(const gen2_pattern *pattern, const gen2_trial_clock *clock, size_t end,
                       gen2_vector correlation)
{
    double signal = 0, known = 0;
    for (size_t back = 0; back < pattern->length; back++) {
        double along = gen2_dot(clock->stream->values[place_of(clock, end, back)], correlation);
        signal += along * along;
        known += fabsf(pattern->signs[back]);
    }
    return gen2_power(correlation) * gen2_power(correlation) / (signal * known);
}

/* The strongest match among the steps of one period. */
typedef struct peak {
    const gen2_trial_clock *clock;
    size_t end;
    gen2_vector correlation;
    double strength;
} peak;

static void climb(const gen2_preamble_search *search, const gen2_trial_clock *clock, peak *highest)
{
    row sum = correlate(search, clock);
    double scale = 1 / (search->noise_power * clock->period);
    for (size_t i = 0; i < STEPS; i++) {
        double strength = gen2_power(sum.values[i]) * scale, end = (double)(search->steps + i);
        if (strength > highest->strength && end >= clock->first_end && end <= clock->last_end)
            *highest = (peak){clock, search->steps + i, sum.values[i], strength};
    }
}

/* Leaves `highest` alone unless some clock whose window is open beats it. */
static void try_clocks(gen2_preamble_search *search, peak *highest)
{
    const gen2_trial_clock *end = search->clocks + search->clock_count, *likeliest = NULL;
    double now = (double)search->steps;
    while (search->first_clock < search->clock_count &&
           search->clocks[search->first_clock].last_end < now)
        search->first_clock++;
    float most = 0;
    for (gen2_trial_clock *clock = search->clocks + search->first_clock;
         clock < end && clock->first_end < now + STEPS; clock++) {
        if (!has_pilot(search, clock))
            continue;
        /* FM0's pattern changes sign too often for the probe. */
        if (search->pattern->coding == GEN2_FM0) {
            climb(search, clock, highest);
            continue;
        }
        float power = probe(search, clock) / (float)(clock->period * clock->period);
        if (power > most) {
            most = power;
            likeliest = clock;
        }
    }
    if (likeliest)
        climb(search, likeliest, highest);
}

static void consider(gen2_preamble_search *search, const peak *found)
{
    const gen2_pattern *pattern = search->pattern;
    const gen2_trial_clock *clock = found->clock;
    double alike = likeness(pattern, clock, found->end, found->correlation);
    if (!(alike > LEAST_LIKENESS))
        return;
    /* The stream's own clock sets how far a symbol's middle is from its end. */
    double last_middle = (double)found->end - clock->stream->corner_lags[2 * pattern->cycles] / 2.0;
    double start =
        last_middle * search->step - (pattern->length - 0.5) * pattern->cycles * clock->period;
    search->best = (gen2_sighting){{start, clock->period}, found->strength};
    /* Half of a Miller symbol early, the match is already good. */
    search->periods_to_hold = alike > SURE_LIKENESS ? pattern->coding / 4 + (pattern->coding > 1)
                                                    : (unsigned)(DOUBT_BITS * pattern->coding);
}

gen2_sighting gen2_preamble_search_advance(gen2_preamble_search *search,
                                           const gen2_integrator *integrator, double least)
{
    extend_sums(search, integrator);
    for (size_t i = 0; i < search->stream_count; i++)
        extend_stream(search, &search->streams[i]);
    peak highest = {.strength =
                        gen2_max(least, gen2_max(search->threshold, search->best.strength))};
    if (isfinite(search->pilot_deadline) && search->steps / STEPS % search->pattern->cycles == 0)
        listen_for_tone(search);
    try_clocks(search, &highest);
    if (highest.clock)
        consider(search, &highest);
    search->steps += STEPS;

    if (!search->periods_to_hold)
        return gen2_preamble_search_release(search);
    search->periods_to_hold--;
    return (gen2_sighting){0};
}

gen2_sighting gen2_preamble_search_release(gen2_preamble_search *search)
{
    gen2_sighting best = search->best;
    search->best.strength = 0;
    search->periods_to_hold = 0;
    return best;
}
