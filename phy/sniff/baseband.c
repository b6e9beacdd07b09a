#include "phy/sniff/baseband.h"

#include "phy/sniff/carrier.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define MIN_BLOCK 32
#define BLOCK_CYCLES 4
#define REACH 2 /* blocks to either side that say where the carrier is */
#define CENTRE_PROBES 1024
#define DISTURBED_POWER 6
/* Over this many cycles, noise makes the two sides differ by this share of their sum once in 500.
 */
#define LOPSIDED_CYCLES 32
#define LOPSIDED_SHARE 0.38F
#define LEAST_DC_TURN 1.0 /* over a stretch; with less, DC cannot be told from the carrier */
#define DC_MEMORY 0.9F
#define DC_JUMP 0.02F /* of the carrier */

/* The effort, as measured, of each call for sums, and of each sample prepared. */
#define CALL_WORK 40
static const unsigned VIEW_WORK[GEN2_VIEWS] = {[GEN2_VIEW_COHERENT] = 1,
                                               [GEN2_VIEW_SIFTED] = 8,
                                               [GEN2_VIEW_ENVELOPE] = 3,
                                               [GEN2_VIEW_MENDED] = 6};

bool gen2_baseband_init(gen2_baseband *baseband, size_t capacity, const gen2_kernels *kernels,
                        gen2_effort *effort)
{
    *baseband = (gen2_baseband){.kernels = kernels, .effort = effort};
    baseband->sums = malloc((capacity + 2) * sizeof(gen2_sample));
    baseband->means = malloc((capacity / MIN_BLOCK) * sizeof(gen2_sample));
    return baseband->sums && baseband->means && gen2_sifter_init(&baseband->sifter);
}

void gen2_baseband_free(gen2_baseband *baseband)
{
    free(baseband->sums);
    free(baseband->means);
    gen2_sifter_free(&baseband->sifter);
}

void gen2_baseband_load(gen2_baseband *baseband, const gen2_sample *samples, size_t count,
                        size_t margin)
{
    baseband->samples = samples;
    baseband->count = count;
    baseband->period = 0;
    baseband->margin = margin < count / 8 ? margin : count / 8;
    baseband->turn = gen2_carrier_turn(samples, count);
}

/* Whether, anywhere in the prepared view, one side of the carrier is louder than the other. */
static bool is_lopsided(const gen2_baseband *baseband)
{
    const double period = baseband->period, length = LOPSIDED_CYCLES * period;
    for (size_t part = 0; (double)(part + 1) * length < (double)baseband->count; part++) {
        gen2_sample sums[4 * LOPSIDED_CYCLES + 2];
        gen2_baseband_sums(baseband, (double)part * length, period / 4, 4 * LOPSIDED_CYCLES + 1,
                           sums);
        float both = 0, difference = 0;
        for (size_t i = 0; i < LOPSIDED_CYCLES; i++) {
            gen2_correlation c = gen2_correlate_cycles(sums + 4 * i, 4, 1);
            both += gen2_power(c.in_phase) + gen2_power(c.lateness);
            difference += 2 * cimagf(c.in_phase * conjf(c.lateness));
        }
        if (fabsf(difference) > LOPSIDED_SHARE * both)
            return true;
    }
    return false;
}

bool gen2_baseband_view_helps(const gen2_baseband *baseband, gen2_view view)
{
    if (view == GEN2_VIEW_ENVELOPE)
        return gen2_carrier_phase_is_noisy(baseband->samples, baseband->count, baseband->turn);
    if (view == GEN2_VIEW_SIFTED)
        return baseband->crowded || is_lopsided(baseband);
    return view == GEN2_VIEW_COHERENT || baseband->turn != 0;
}

/* A tag disturbs the estimate from one stretch of samples, so it is averaged with earlier ones. */
static void remove_dc(gen2_baseband *baseband, gen2_sample *turned)
{
    if (fabs(baseband->turn) * (double)baseband->count < LEAST_DC_TURN)
        return;
    gen2_tone tone = gen2_tone_fit(baseband->kernels, turned, baseband->count, -baseband->turn);
    if (gen2_power(tone.amplitude - baseband->dc) > DC_JUMP * DC_JUMP * gen2_power(turned[0]))
        baseband->dc_weight = 0;
    baseband->dc_weight = DC_MEMORY * baseband->dc_weight + tone.weight;
    baseband->dc += (tone.amplitude - baseband->dc) * (tone.weight / baseband->dc_weight);
    gen2_tone_subtract(turned, baseband->count, -baseband->turn, baseband->dc);
}

static const gen2_sample *coherent_view(gen2_baseband *baseband, gen2_sample *out)
{
    if (baseband->turn == 0)
        return baseband->samples;
    gen2_turn_samples(baseband->kernels, baseband->samples, baseband->count, -baseband->turn, out);
    remove_dc(baseband, out);
    return out;
}

static const gen2_sample *mended_view(const gen2_baseband *baseband, gen2_sample *out)
{
    /* Against the carrier, in multiples of its offset: DC, and the carrier's image. */
    static const int SPURS[] = {-1, -2, -1};
    const size_t count = baseband->count;
    double turn = baseband->turn;
    bool clipped = gen2_carrier_unclip(baseband->samples, count, &turn, out);
    gen2_turn_samples(baseband->kernels, clipped ? out : baseband->samples, count, -turn, out);
    for (size_t i = 0; i < GEN2_COUNT(SPURS); i++) {
        gen2_tone spur = gen2_tone_fit(baseband->kernels, out, count, SPURS[i] * turn);
        gen2_tone_subtract(out, count, SPURS[i] * turn, spur.amplitude);
    }
    return out;
}

static const gen2_sample *envelope_view(const gen2_baseband *baseband, gen2_sample *out)
{
    gen2_sample centre =
        gen2_carrier_circle(baseband->samples, baseband->count, CENTRE_PROBES).centre;
    for (size_t i = 0; i < baseband->count; i++)
        out[i] = sqrtf(gen2_power(baseband->samples[i] - centre));
    return out;
}

/* The straight line that best fits the means of the blocks around this one: its value at the
 * block's middle. */
static gen2_sample fitted_mean(const gen2_sample *means, ptrdiff_t blocks, ptrdiff_t block,
                               gen2_sample *slope)
{
    ptrdiff_t span = blocks < 2 * REACH + 1 ? blocks : 2 * REACH + 1;
    ptrdiff_t first = block < REACH ? 0 : block - REACH;
    first = first + span > blocks ? blocks - span : first;
    float middle = (float)(span - 1) / 2, spread = 0;
    gen2_sample mean = 0, moment = 0;
    for (ptrdiff_t i = 0; i < span; i++) {
        gen2_sample value = means[first + i] - means[first];
        mean += value;
        moment += value * ((float)i - middle);
        spread += ((float)i - middle) * ((float)i - middle);
    }
    *slope = span > 1 ? moment * (1 / spread) : 0;
    return means[first] + mean * (1 / (float)span) + *slope * ((float)(block - first) - middle);
}

/* The same, for a block with its full reach on both sides. */
static gen2_sample centred_mean(const gen2_sample *middle)
{
    gen2_sample sum = 0;
    for (int i = -REACH; i <= REACH; i++)
        sum += middle[i] - *middle;
    return *middle + sum * (1.0F / (2 * REACH + 1));
}

/* How many samples from one end stand out from those further in. A single-sideband command swings
 * the phase well before and after its envelope moves. */
static size_t disturbed(const gen2_sample *end, ptrdiff_t inward, ptrdiff_t margin)
{
    const ptrdiff_t probes = 16, spacing = inward * ((margin + probes - 1) / probes);
    if (margin < probes / 4)
        return 0;
    const gen2_sample *inner = end + inward * margin;
    gen2_sample mean = 0;
    float power = 0;
    for (ptrdiff_t i = 0; i < probes; i++) {
        mean += (inner[i * spacing] - inner[0]) / probes;
        power += gen2_power(inner[i * spacing] - inner[0]) / probes;
    }
    const float limit = DISTURBED_POWER * (power - gen2_power(mean));
    ptrdiff_t count = 0;
    while (count < margin && gen2_power(end[count * inward] - inner[0] - mean) > limit)
        count++;
    return count;
}

/* The carrier is taken as straight from the middle of one block to the middle of the next. */
static void integrate_less_carrier(gen2_baseband *baseband, const gen2_sample *in, size_t count,
                                   gen2_sample *sums)
{
    const gen2_kernels *kernels = baseband->kernels;
    const size_t block = baseband->block;
    const ptrdiff_t blocks = (ptrdiff_t)(count / block);
    const float per_sample = 1 / (float)block;
    kernels->means(in, block, (size_t)blocks, baseband->means);
    gen2_sample slope, level = fitted_mean(baseband->means, blocks, 0, &slope);
    size_t at = block / 2;
    kernels->integrate(in, at, level - slope / 2, slope * per_sample, sums);
    for (ptrdiff_t i = 1; i < blocks; i++, at += block) {
        gen2_sample next = i >= REACH && i + REACH < blocks
                               ? centred_mean(baseband->means + i)
                               : fitted_mean(baseband->means, blocks, i, &slope);
        kernels->integrate(in + at, block, level, (next - level) * per_sample, sums + at);
        level = next;
    }
    kernels->integrate(in + at, count - at, level, slope * per_sample, sums + at);
}

static void sift(gen2_baseband *baseband, gen2_sample *sums, size_t count)
{
    for (size_t i = count; i > 0; i--)
        sums[i] -= sums[i - 1];
    gen2_sift_sidebands(&baseband->sifter, sums + 1, count, baseband->period);
    baseband->kernels->integrate(sums + 1, count, 0, 0, sums);
}

void gen2_baseband_prepare(gen2_baseband *baseband, gen2_view view, double period)
{
    const size_t count = baseband->count;
    gen2_sample *sums = baseband->sums;
    const gen2_sample *in = view == GEN2_VIEW_ENVELOPE ? envelope_view(baseband, sums + 1)
                            : view == GEN2_VIEW_MENDED ? mended_view(baseband, sums + 1)
                                                       : coherent_view(baseband, sums + 1);
    const size_t first = disturbed(in, 1, (ptrdiff_t)baseband->margin);
    const size_t last = count - disturbed(in + count - 1, -1, (ptrdiff_t)baseband->margin);
    baseband->effort->credit -= (double)(count * VIEW_WORK[view]);
    baseband->view = view;
    baseband->period = period;
    baseband->first = first;
    baseband->last = last;
    baseband->block = (size_t)fmin(fmax(BLOCK_CYCLES * period, MIN_BLOCK), (double)(last - first));
    for (size_t i = 0; i <= first; i++)
        sums[i] = 0;
    integrate_less_carrier(baseband, in + first, last - first, sums + first);
    if (view == GEN2_VIEW_SIFTED)
        sift(baseband, sums + first, last - first);
    for (size_t i = last + 1; i <= count + 1; i++)
        sums[i] = sums[last];
}

static size_t block_at(const gen2_baseband *baseband, double position)
{
    size_t blocks = (baseband->last - baseband->first) / baseband->block;
    double block = (position - (double)baseband->first) / (double)baseband->block;
    return (size_t)gen2_clamp(block, 0, (double)blocks - 1);
}

gen2_sample gen2_baseband_carrier(const gen2_baseband *baseband, gen2_span span)
{
    const size_t first = block_at(baseband, span.min);
    const size_t count = block_at(baseband, gen2_max(span.max, span.min)) + 1 - first;
    return baseband->kernels->sum(baseband->means + first, count) / (float)count;
}

void gen2_baseband_sums(const gen2_baseband *baseband, double start, double step, size_t count,
                        gen2_sample *sums)
{
    const double end = (double)baseband->count, unit = 0x1p32;
    baseband->effort->credit -= (double)(CALL_WORK + count);
    for (; count && !(start >= 0); start += step, count--)
        *sums++ = 0;
    size_t inside = (count + 1) / 2 * 2;
    if (!(start + (double)inside * step < end))
        inside = start < end && step > 0 ? (size_t)((end - start) / step) / 2 * 2 : 0;
    if (inside)
        baseband->kernels->resample(baseband->sums, (int64_t)(start * unit), (int64_t)(step * unit),
                                    inside, sums);
    for (size_t i = inside; i < count; i++) {
        double position = fmax(fmin(start + (double)i * step, end), 0);
        const gen2_sample *at = baseband->sums + (size_t)position;
        sums[i] = at[0] + (at[1] - at[0]) * (float)(position - floor(position));
    }
}
