/* Anything strong and well away from the reply's band is left to the filter, since a reader that
 * is a bare carrier now will be sending a moment later. Within the band, a line is cancelled, and
 * only a modulated signal is worth the harm that a filter does there. */
#include "phy/receive/air_survey.h"

#include "util/error.h"

#include <liquid/liquid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_BINS = 16384, /* bounds the pause that a survey makes in the sample path */
    LOBE_BINS = 4,     /* to each side of a line, with this window and no padding */
    FLOOR_BINS = 12,   /* beyond each lobe, that show the floor around a line */
};

/* Ratios of powers. Noise reaches neither in a lifetime of surveys. */
static const double LINE_CONTRAST = 50, NEIGHBOUR_CONTRAST = 30;
/* Against the leakage. Fainter things may be the window's sidelobes, which are at -92 dB. */
static const double FAINTEST = 3e-8;
/* Against a neighbour's strongest sub-band: what is left of it then is well under a tag. */
static const double SKIRT = 1e-3;

/* Stopped to each side of a neighbour, and of its skirts. A reader with a Tari of 25 us keeps
 * within 50 kHz, and the filter's own skirt takes 50 more. */
static const double NEIGHBOUR_REACH_HZ = 100e3, SKIRT_REACH_HZ = 50e3;
static const double NEAREST_NEIGHBOUR_HZ = 175e3, NEAREST_STOP_HZ = 70e3;
static const double REPLY_BAND = 1.4; /* times the BLF: a fast tag's subcarrier and its sidebands */

gen2_status gen2_air_survey_init(gen2_air_survey *survey, const gen2_link *link, double longest_s,
                                 gen2_error *error)
{
    size_t length = (size_t)gen2_min(longest_s * link->rate_hz, MOST_BINS);
    size_t bins = gen2_fft_size((double)length);
    *survey = (gen2_air_survey){
        .rate_hz = link->rate_hz, .blf_hz = link->blf_hz, .length = length, .bins = bins};
    survey->window = malloc(length * sizeof *survey->window);
    survey->powers = malloc(bins * sizeof *survey->powers);
    survey->samples = gen2_fft_buffer(bins);
    survey->spectrum = gen2_fft_buffer(bins);
    survey->fft = gen2_fft_of_size(bins);
    if (!survey->window || !survey->powers || !survey->samples || !survey->spectrum || !survey->fft)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    memset(survey->samples, 0, bins * sizeof *survey->samples);
    for (size_t i = 0; i < length; i++) {
        double weight = survey->window[i] = liquid_blackmanharris((unsigned)i, (unsigned)length);
        survey->window_sum += weight;
        survey->window_power += weight * weight;
    }
    return GEN2_OK;
}

void gen2_air_survey_release(gen2_air_survey *survey)
{
    free(survey->samples);
    free(survey->spectrum);
    free(survey->powers);
    free(survey->window);
}

/* Bins and sub-bands are counted from the carrier's nominal place, to either side. */
typedef struct analysis {
    const gen2_air_survey *survey;
    gen2_air_findings *findings;
    long bins, lobe, carrier, subbands;
    double subband_hz;
    double floor, faintest; /* in a bin, and summed over bins */
    float levels[GEN2_MAX_SUBBANDS];
    bool taken[GEN2_MAX_SUBBANDS]; /* by a neighbour */
    bool suspect[GEN2_MAX_SUBBANDS];
} analysis;

static float power_at(const analysis *a, long bin)
{
    return a->survey->powers[bin & (a->bins - 1)];
}

static size_t place(const analysis *a, long subband)
{
    return (size_t)((subband + 2 * a->subbands) % a->subbands);
}

static long first_bin(const analysis *a, long subband)
{
    return (long)ceil(((double)subband - 0.5) * (double)a->bins / (double)a->subbands);
}

static double power_between(const analysis *a, long from, long to)
{
    double sum = 0;
    for (long bin = from; bin < to; bin++)
        sum += power_at(a, bin);
    return sum;
}

static long strongest_bin(const analysis *a, long from, long to)
{
    long best = from;
    for (long bin = from; bin < to; bin++)
        best = power_at(a, bin) > power_at(a, best) ? bin : best;
    return best;
}

static int by_size(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

static void measure_levels(analysis *a)
{
    float sorted[GEN2_MAX_SUBBANDS];
    for (long k = 0; k < a->subbands; k++)
        sorted[k] = a->levels[k] = (float)power_between(a, first_bin(a, k), first_bin(a, k + 1));
    qsort(sorted, (size_t)a->subbands, sizeof *sorted, by_size);
    a->floor = sorted[a->subbands / 2] * (double)a->subbands / (double)a->bins;
    double leakage = power_between(a, a->carrier - a->lobe, a->carrier + a->lobe + 1);
    a->faintest = FAINTEST * leakage;
    a->findings->noise = a->floor / a->survey->window_power;
    a->findings->leakage = leakage / a->survey->window_power / (double)a->bins;
}

static long subbands_in(const analysis *a, double hz)
{
    return lround(hz / a->subband_hz);
}

static bool in_reply_band(const analysis *a, long subband)
{
    return (double)labs(subband) * a->subband_hz < REPLY_BAND * a->survey->blf_hz;
}

/* A peak that stands out from the valley between it and the carrier, whose phase noise may have
 * wide skirts of its own. */
static bool is_neighbour(const analysis *a, long k, double *bar)
{
    long reach = subbands_in(a, NEIGHBOUR_REACH_HZ), side = k > 0 ? 1 : -1;
    double level = a->levels[place(a, k)], valley = level;
    double least = a->floor * (double)a->bins / (double)a->subbands;
    if (!(level > NEIGHBOUR_CONTRAST * least))
        return false;
    for (long other = k - reach; other <= k + reach; other++)
        if (a->levels[place(a, other)] > level)
            return false;
    for (long inner = side; inner != k; inner += side)
        valley = gen2_min(a->levels[place(a, inner)], valley);
    *bar = gen2_max(NEIGHBOUR_CONTRAST * least, gen2_max(a->faintest, SKIRT * level));
    if (level < *bar || level * sqrt(SKIRT) < valley)
        return false;
    if (!in_reply_band(a, k - side * (reach + 1)) || a->suspect[place(a, k)])
        return true;
    long from = first_bin(a, k - 1), to = first_bin(a, k + 2), line = strongest_bin(a, from, to);
    double beside =
        power_between(a, from, line - a->lobe) + power_between(a, line + a->lobe + 1, to);
    return beside > gen2_max(NEIGHBOUR_CONTRAST * least, SKIRT * SKIRT * level);
}

static void stop_around(analysis *a, long k, double reach_hz)
{
    long reach = subbands_in(a, reach_hz);
    for (long other = k - reach; other <= k + reach; other++)
        if (labs(other) >= subbands_in(a, NEAREST_STOP_HZ))
            a->taken[place(a, other)] = true;
}

static void stop_neighbour(analysis *a, long k, double bar)
{
    stop_around(a, k, NEIGHBOUR_REACH_HZ);
    for (long side = -1; side <= 1; side += 2)
        for (long other = k + side; labs(other) >= subbands_in(a, NEAREST_NEIGHBOUR_HZ) &&
                                    labs(other) < a->subbands && a->levels[place(a, other)] > bar;
             other += side)
            stop_around(a, other, SKIRT_REACH_HZ);
    double power = power_between(a, first_bin(a, k - 1), first_bin(a, k + 2)) /
                   a->survey->window_power / (double)a->bins;
    if (power <= a->findings->neighbour_power)
        return;
    a->findings->neighbour_power = power;
    a->findings->neighbour_hz = (double)k * a->subband_hz;
}

/* A tag moves along one line of the I/Q plane, and a filter keeps it there only if it treats both
 * sidebands alike. But within the reply's band, the clear one is needed. */
static void choose_stops(analysis *a)
{
    for (long k = subbands_in(a, NEAREST_NEIGHBOUR_HZ); 2 * k <= a->subbands; k++) {
        double bar;
        for (long side = -1; side <= 1; side += 2)
            if (k && is_neighbour(a, side * k, &bar))
                stop_neighbour(a, side * k, bar);
    }
    gen2_subbands *subbands = &a->findings->subbands;
    subbands->count = (size_t)a->subbands;
    for (long k = -a->subbands / 2; 2 * k < a->subbands; k++) {
        bool taken = a->taken[place(a, k)];
        subbands->stopped[place(a, k)] = taken || (a->taken[place(a, -k)] && !in_reply_band(a, k));
        a->findings->cuts_reply |= taken && in_reply_band(a, k);
    }
}

static bool is_line(const analysis *a, long bin)
{
    double power = power_at(a, bin);
    long subband = lround((double)(bin * a->subbands) / (double)a->bins), below = 0;
    if (labs(bin - a->carrier) <= a->lobe || a->findings->subbands.stopped[place(a, subband)] ||
        strongest_bin(a, bin - 2, bin + 3) != bin)
        return false;
    for (long away = a->lobe + 1; away <= a->lobe + FLOOR_BINS; away++)
        below += (LINE_CONTRAST * power_at(a, bin - away) < power) +
                 (LINE_CONTRAST * power_at(a, bin + away) < power);
    return below >= FLOOR_BINS;
}

/* The window's lobe is nearly Gaussian, so a parabola through three logarithms finds its top. */
static gen2_steady_tone measure_line(const analysis *a, long bin)
{
    const gen2_air_survey *survey = a->survey;
    double before = log(power_at(a, bin - 1) / (double)power_at(a, bin));
    double after = log(power_at(a, bin + 1) / (double)power_at(a, bin));
    double shift = (before - after) / (2 * (before + after));
    double a_bin = 2 * M_PI / (double)a->bins, middle = (double)(survey->length - 1) / 2;
    return (gen2_steady_tone){
        .turn = a_bin * ((double)bin + shift),
        .amplitude = survey->spectrum[bin & (a->bins - 1)] / survey->window_sum *
                     cexp(shift * (after - before) / 8 + I * a_bin * (double)bin * middle),
        .variance = a->floor / (survey->window_sum * survey->window_sum),
    };
}

/* Keeps the strongest, in order. */
static void keep_tone(gen2_air_findings *findings, gen2_steady_tone tone)
{
    if (!isfinite(gen2_power(tone.amplitude)))
        return;
    for (size_t i = 0; i < findings->tone_count; i++) {
        gen2_steady_tone kept = findings->tones[i];
        if (gen2_power(tone.amplitude) > gen2_power(kept.amplitude)) {
            findings->tones[i] = tone;
            tone = kept;
        }
    }
    if (findings->tone_count < GEN2_MAX_TONES)
        findings->tones[findings->tone_count++] = tone;
}

/* A reader that is between commands looks like a line. So what was filtered before stays filtered,
 * and so does a line that has been cancelled to no avail. */
static void recall_suspects(analysis *a, const gen2_air_findings *last, bool troubled)
{
    memcpy(a->suspect, last->subbands.stopped, sizeof a->suspect);
    for (size_t i = 0; troubled && i < last->tone_count; i++) {
        double subband = last->tones[i].turn / (2 * M_PI) * (double)a->subbands;
        a->suspect[place(a, (long)floor(subband))] = true;
        a->suspect[place(a, (long)ceil(subband))] = true;
    }
}

void gen2_air_survey_analyse(gen2_air_survey *survey, double turn, bool troubled,
                             gen2_air_findings *findings)
{
    for (size_t i = 0; i < survey->length; i++)
        survey->samples[i] *= survey->window[i];
    gen2_fft_forward(survey->fft, survey->samples, survey->spectrum);
    for (size_t i = 0; i < survey->bins; i++)
        survey->powers[i] = gen2_power(survey->spectrum[i]);

    analysis a = {
        .survey = survey,
        .findings = findings,
        .bins = (long)survey->bins,
        .lobe = lround((double)(LOBE_BINS * survey->bins) / (double)survey->length),
        .carrier = lround(turn / (2 * M_PI) * (double)survey->bins),
        .subbands = (long)gen2_subband_count(survey->rate_hz),
    };
    recall_suspects(&a, findings, troubled);
    *findings = (gen2_air_findings){.neighbour_hz = NAN, .neighbour_power = NAN};
    a.subband_hz = survey->rate_hz / (double)a.subbands;
    measure_levels(&a);
    choose_stops(&a);
    double least = gen2_max(LINE_CONTRAST * a.floor, a.faintest);
    for (long bin = -a.bins / 2; bin < a.bins / 2; bin++)
        if (power_at(&a, bin) > least && is_line(&a, bin))
            keep_tone(findings, measure_line(&a, bin));
}
