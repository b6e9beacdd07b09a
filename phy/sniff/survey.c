#include "phy/sniff/survey.h"

#include "phy/dsp/plane.h"
#include "util/error.h"

#include <liquid/liquid.h>
#include <math.h>
#include <stdlib.h>

#define SNAPSHOTS 16
/* Short enough to fit between two commands, and long enough to part neighbouring channels. */
#define SHORTEST_SNAPSHOT_S 48e-6
#define MAIN_LOBE_BINS 4     /* of the Blackman-Harris window, to either side */
#define NOISE_BINS 2.0       /* its equivalent noise bandwidth */
#define WINDOW_MEAN 0.35875F /* its gain */
/* PR-ASK at the shortest Tari moves all of a carrier's power 80 kHz to either side. */
#define HUMP_HZ 90e3

/* Ratios of powers. */
#define RANGE 3e-5F     /* 45 dB: under that lie the spurs of an 8-bit receiver */
#define TAG_LINE 4e-3F  /* 24 dB: a weaker line within a tag's reach is taken for a tag */
#define DEEPEST_DIP 0.1 /* a delimiter and a pulse leave a snapshot about 0.3 of the carrier */
#define PROMINENCE 6    /* over the spectrum beside it; a mean of 16 in noise does not reach 3 */
/* Over the quietest bin: under this, the noise in a line's hump would make it seem to last. */
#define OVER_NOISE 200
#define MIRROR_MISMATCH 4

/* A subcarrier's line dims at each reversal, and a command's at each pause. RMS, against its mean.
 */
#define LEAST_FLICKER 0.1
/* Two lines that differ by less than this share of that are in step: a correlation of 0.8, which
 * 16 independent pairs reach once in 10,000. */
#define IN_STEP_SHARE 0.63

static double bin_hz(const gen2_survey *survey)
{
    return survey->rate_hz / (double)survey->size;
}

static size_t wrapped(const gen2_survey *survey, ptrdiff_t bin)
{
    return (size_t)bin & (survey->size - 1);
}

static double distance_hz(const gen2_survey *survey, double a_hz, double b_hz)
{
    return fabs(remainder(a_hz - b_hz, survey->rate_hz));
}

/* The least power, against a carrier's, at which a line this far from it is another carrier. */
static float faintest_at(double apart_hz)
{
    if (apart_hz < GEN2_SAME_CARRIER_HZ)
        return 1;
    return apart_hz < GEN2_TAG_REACH_HZ ? TAG_LINE : RANGE;
}

bool gen2_survey_init(gen2_survey *survey, double rate_hz)
{
    const size_t size = gen2_fft_size(rate_hz * SHORTEST_SNAPSHOT_S);
    *survey = (gen2_survey){rate_hz, size, gen2_fft_of_size(size), gen2_fft_buffer(size),
                            .spectrum = gen2_fft_buffer(size)};
    survey->window = malloc((SNAPSHOTS + 5) * size * sizeof(float));
    if (!survey->fft || !survey->windowed || !survey->spectrum || !survey->window)
        return false;
    survey->mean = survey->window + size;
    survey->peak = survey->mean + size;
    survey->faintest = survey->peak + size;
    survey->powers = survey->faintest + 2 * size;
    for (unsigned i = 0; i < size; i++) {
        survey->window[i] = liquid_blackmanharris(i, (unsigned)size) / (WINDOW_MEAN * (float)size);
        survey->faintest[i] = survey->faintest[size + i] =
            faintest_at(distance_hz(survey, i * bin_hz(survey), 0));
    }
    return true;
}

void gen2_survey_free(gen2_survey *survey)
{
    free(survey->windowed);
    free(survey->spectrum);
    free(survey->window);
}

static const gen2_sample *snapshot_start(const gen2_survey *survey, unsigned index)
{
    return survey->samples + (survey->count - survey->size) * index / (SNAPSHOTS - 1);
}

/* A snapshot's power in each bin, in which a steady carrier shows at its own power. */
static const float *snapshot(gen2_survey *survey, unsigned index)
{
    float *restrict powers = survey->powers + index * survey->size;
    if (survey->taken >> index & 1)
        return powers;
    survey->taken |= 1U << index;
    const float *restrict in = (const float *)snapshot_start(survey, index);
    float *restrict out = (float *)survey->windowed;
    const float scale = survey->scale, *restrict window = survey->window;
    for (size_t i = 0, size = survey->size; i < size; i++) {
        out[2 * i] = in[2 * i] * scale * window[i];
        out[2 * i + 1] = in[2 * i + 1] * scale * window[i];
    }
    gen2_fft_forward(survey->fft, survey->windowed, survey->spectrum);
    const float *restrict parts = (const float *)survey->spectrum;
    for (size_t i = 0, size = survey->size; i < size; i++)
        powers[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
    return powers;
}

/* 0 for samples with nothing to survey: silence, damage, or an envelope, which has no Q. */
static float scale_for(const gen2_survey *survey)
{
    float real = 0, imaginary = 0;
    for (unsigned i = 0; survey->count >= survey->size && i < SNAPSHOTS; i++) {
        const gen2_sample *start = snapshot_start(survey, i);
        real += fabsf(crealf(start[1]));
        imaginary += fabsf(cimagf(start[1])) + fabsf(cimagf(start[2]));
    }
    return isnormal(real + imaginary) && imaginary > 0 ? 1 / (real + imaginary) : 0;
}

static double unscaled(const gen2_survey *survey, double power)
{
    return power / survey->scale / survey->scale;
}

/* The power of a carrier near the centre if one of a few snapshots shows nothing else, or 0. */
static float lone_centre_power(gen2_survey *survey)
{
    static const unsigned GLANCES[] = {SNAPSHOTS - 1, SNAPSHOTS / 2, 0, SNAPSHOTS / 4};
    const ptrdiff_t reach = (ptrdiff_t)(HUMP_HZ / bin_hz(survey));
    for (size_t i = 0; i < GEN2_COUNT(GLANCES); i++) {
        const float *powers = snapshot(survey, GLANCES[i]);
        size_t peak = 0;
        for (ptrdiff_t bin = -reach; bin <= reach; bin++)
            peak = powers[wrapped(survey, bin)] > powers[peak] ? wrapped(survey, bin) : peak;
        const float centre = powers[peak], *faintest = survey->faintest + survey->size - peak;
        unsigned others = 0;
        for (size_t bin = 0; bin < survey->size; bin++)
            others += powers[bin] > centre * faintest[bin];
        if (!others)
            return centre;
    }
    return 0;
}

static void take_all_snapshots(gen2_survey *survey)
{
    float *restrict mean = survey->mean, *restrict peak = survey->peak;
    for (size_t bin = 0; bin < survey->size; bin++)
        mean[bin] = peak[bin] = 0;
    for (unsigned i = 0; i < SNAPSHOTS; i++) {
        const float *restrict powers = snapshot(survey, i);
        for (size_t bin = 0, size = survey->size; bin < size; bin++) {
            mean[bin] += powers[bin] / SNAPSHOTS;
            peak[bin] = powers[bin] > peak[bin] ? powers[bin] : peak[bin];
        }
    }
}

static double power_around(gen2_survey *survey, unsigned index, double hz, double reach_hz)
{
    const float *powers = snapshot(survey, index);
    const ptrdiff_t last = lround((hz + reach_hz) / bin_hz(survey));
    double sum = 0;
    for (ptrdiff_t bin = lround((hz - reach_hz) / bin_hz(survey)); bin <= last; bin++)
        sum += powers[wrapped(survey, bin)];
    return sum / NOISE_BINS;
}

static bool is_summit(const gen2_survey *survey, ptrdiff_t bin)
{
    const float *peak = survey->peak;
    for (ptrdiff_t i = 1; i <= MAIN_LOBE_BINS; i++)
        if (peak[wrapped(survey, bin - i)] >= peak[bin] ||
            peak[wrapped(survey, bin + i)] > peak[bin])
            return false;
    return true;
}

static bool is_prominent(const gen2_survey *survey, ptrdiff_t bin)
{
    const ptrdiff_t reach = (ptrdiff_t)(GEN2_SAME_CARRIER_HZ / bin_hz(survey));
    double below = INFINITY, above = INFINITY;
    for (ptrdiff_t i = 1; i <= reach; i++) {
        below = gen2_min(survey->mean[wrapped(survey, bin - i)], below);
        above = gen2_min(survey->mean[wrapped(survey, bin + i)], above);
    }
    return survey->mean[bin] > PROMINENCE * gen2_max(below, above);
}

/* From the snapshot in which it is purest, and so unmodulated. The window's main lobe is nearly a
 * parabola in decibels. */
static gen2_line line_at(gen2_survey *survey, ptrdiff_t bin)
{
    const float *powers = snapshot(survey, 0);
    double purest = 0;
    for (unsigned i = 0; i < SNAPSHOTS; i++) {
        const float power = snapshot(survey, i)[bin];
        const double purity =
            power / power_around(survey, i, (double)bin * bin_hz(survey), HUMP_HZ);
        if (purity > purest && power > survey->peak[bin] / 2) {
            purest = purity;
            powers = snapshot(survey, i);
        }
    }
    const double below = log((double)powers[wrapped(survey, bin - 1)] / powers[bin]);
    const double above = log((double)powers[wrapped(survey, bin + 1)] / powers[bin]);
    const double shift = gen2_clamp((below - above) / (2 * (below + above)), -0.5, 0.5);
    return (gen2_line){remainder(((double)bin + shift) * bin_hz(survey), survey->rate_hz),
                       powers[bin] * exp(gen2_clamp((above - below) * shift / 4, 0, 1))};
}

static bool is_lasting(gen2_survey *survey, gen2_line line, double reach_hz)
{
    for (unsigned i = 0; i < SNAPSHOTS; i++)
        if (power_around(survey, i, line.hz, reach_hz) < DEEPEST_DIP * line.power)
            return false;
    return true;
}

/* A line's amplitude in each snapshot, against its mean, which is returned. */
static double follow_line(gen2_survey *survey, double hz, double levels[SNAPSHOTS])
{
    const double bin = floor(hz / bin_hz(survey)), along = hz / bin_hz(survey) - bin;
    double mean = 0;
    for (unsigned i = 0; i < SNAPSHOTS; i++) {
        const float *powers = snapshot(survey, i);
        levels[i] = sqrt(powers[wrapped(survey, (ptrdiff_t)bin)] * (1 - along) +
                         powers[wrapped(survey, (ptrdiff_t)bin + 1)] * along);
        mean += levels[i] / SNAPSHOTS;
    }
    for (unsigned i = 0; i < SNAPSHOTS; i++)
        levels[i] /= mean;
    return mean;
}

/* From `other`, or from 1 if that is NULL. */
static double rms_departure(const double *levels, const double *other)
{
    double squares = 0;
    for (unsigned i = 0; i < SNAPSHOTS; i++)
        squares += pow(levels[i] - (other ? other[i] : 1), 2);
    return sqrt(squares / SNAPSHOTS);
}

static bool is_sideband_of(gen2_survey *survey, gen2_line line, double carrier_hz)
{
    /* Half the sample rate from a carrier, a line is its own mirror image. */
    if (distance_hz(survey, line.hz, 2 * carrier_hz - line.hz) < GEN2_SAME_CARRIER_HZ)
        return false;
    double ours[SNAPSHOTS], mirror[SNAPSHOTS];
    const double ratio =
        follow_line(survey, line.hz, ours) / follow_line(survey, 2 * carrier_hz - line.hz, mirror);
    const double flicker = rms_departure(ours, NULL);
    return ratio * ratio < MIRROR_MISMATCH && ratio * ratio * MIRROR_MISMATCH > 1 &&
           flicker > LEAST_FLICKER && rms_departure(ours, mirror) < IN_STEP_SHARE * flicker;
}

static bool is_explained(gen2_survey *survey, gen2_line line, const gen2_line *stronger,
                         size_t count)
{
    for (const gen2_line *other = stronger; other < stronger + count; other++) {
        /* A line close to another carrier must last without that one's help. */
        const double apart_hz = distance_hz(survey, line.hz, other->hz);
        const double clear_hz = (apart_hz - MAIN_LOBE_BINS * bin_hz(survey)) / 2;
        if (line.power <= other->power * faintest_at(apart_hz) ||
            (clear_hz < HUMP_HZ && !is_lasting(survey, line, clear_hz)) ||
            is_sideband_of(survey, line, other->hz))
            return true;
    }
    return false;
}

/* A receiver's DC correction may have taken out the carrier that a line belongs to. */
static bool has_lost_its_carrier(gen2_survey *survey, gen2_line line)
{
    return fabs(line.hz) > GEN2_SAME_CARRIER_HZ && fabs(line.hz) < GEN2_TAG_REACH_HZ &&
           is_sideband_of(survey, line, 0);
}

/* Keeps the list in order of power, dropping the weakest when it is full. */
static size_t insert(gen2_line *lines, size_t count, size_t capacity, gen2_line line)
{
    size_t at = count;
    for (; at && lines[at - 1].power < line.power; at--)
        if (at < capacity)
            lines[at] = lines[at - 1];
    if (at < capacity)
        lines[at] = line;
    return count + (count < capacity);
}

static size_t find_carriers(gen2_survey *survey, gen2_line *carriers)
{
    take_all_snapshots(survey);
    double least = 0, quietest = INFINITY;
    for (size_t bin = 0; bin < survey->size; bin++) {
        least = gen2_max(RANGE * survey->peak[bin], least);
        quietest = gen2_min(survey->mean[bin], quietest);
    }
    least = gen2_max(OVER_NOISE * quietest, least);
    gen2_line lines[4 * GEN2_MAX_CARRIERS];
    size_t line_count = 0, count = 0;
    for (ptrdiff_t bin = 0; bin < (ptrdiff_t)survey->size; bin++) {
        if (survey->peak[bin] <= least || !is_summit(survey, bin) || !is_prominent(survey, bin))
            continue;
        gen2_line line = line_at(survey, bin);
        /* No receiver passes the very edge. A line there comes of reading the wrong format. */
        const bool inside = fabs(line.hz) < (survey->rate_hz - bin_hz(survey)) / 2;
        if (inside && isfinite(line.power) && is_lasting(survey, line, HUMP_HZ))
            line_count = insert(lines, line_count, GEN2_COUNT(lines), line);
    }
    if (line_count && has_lost_its_carrier(survey, lines[0]))
        carriers[count++] = (gen2_line){0, lines[0].power / TAG_LINE}; /* as a tag would have had */
    for (size_t i = 0; i < line_count && count < GEN2_MAX_CARRIERS; i++)
        if (!is_explained(survey, lines[i], carriers, count))
            carriers[count++] = lines[i];
    return count;
}

size_t gen2_survey_look(gen2_survey *survey, const gen2_sample *samples, size_t count, bool exact,
                        gen2_line lines[GEN2_MAX_CARRIERS])
{
    survey->samples = samples;
    survey->count = count;
    survey->taken = 0;
    survey->scale = scale_for(survey);
    if (survey->scale == 0)
        return 0;
    lines[0] = (gen2_line){0, exact ? 0 : lone_centre_power(survey)};
    const size_t found = isnormal(lines[0].power) ? 1 : find_carriers(survey, lines);
    for (size_t i = 0; i < found; i++)
        lines[i].power = unscaled(survey, lines[i].power);
    return found;
}

double gen2_survey_last_on(gen2_survey *survey, gen2_line carrier)
{
    for (unsigned i = SNAPSHOTS; survey->scale != 0 && i; i--)
        if (unscaled(survey, power_around(survey, i - 1, carrier.hz, HUMP_HZ)) >
            DEEPEST_DIP * carrier.power)
            return (double)i / SNAPSHOTS;
    return 0;
}
