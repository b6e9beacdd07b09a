#include "phy/sniff/carrier.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define PROBES 32 /* samples or pairs behind each estimate */
#define LAG_GROWTH 6
#define MIN_COHERENCE 0.4F
#define NOISY_PHASE_RATIO 2
#define CLIP_TOLERANCE 0.999F
#define UNCLIP_PASSES 8
#define CHUNK 64

/* Spreads the probes over a range with no regular spacing for a subcarrier to beat against. */
static size_t probe_at(unsigned probe, size_t range)
{
    const uint32_t golden_fraction = 0x9E3779B9;
    return (size_t)((uint64_t)(uint32_t)(probe * golden_fraction) * range >> 32);
}

double gen2_carrier_turn(const gen2_sample *samples, size_t count)
{
    /* Each lag measures what the shorter one before it left, more finely. */
    const size_t longest = count * 2 / 3;
    double turn = 0;
    for (size_t lag = 1;; lag = lag * LAG_GROWTH < longest ? lag * LAG_GROWTH : longest) {
        gen2_sample product = 0;
        float power = 0;
        for (unsigned probe = 0; probe < PROBES; probe++) {
            const gen2_sample *early = samples + probe_at(probe, count - lag);
            product += early[lag] * conjf(early[0]);
            power += gen2_power(early[0]);
        }
        if (!(power > 0) || gen2_power(product / power) < MIN_COHERENCE * MIN_COHERENCE)
            return turn;
        turn += remainder(cargf(product) - turn * (double)lag, 2 * M_PI) / (double)lag;
        if (lag == longest)
            return turn;
    }
}

bool gen2_carrier_phase_is_noisy(const gen2_sample *samples, size_t count, double turn)
{
    /* Phase noise is narrow, and hides under white noise from one sample to the next: compare sums
     * of several lengths. */
    for (size_t length = 1; length <= 64 && 8 * length < count; length *= 8) {
        gen2_sample back = cexpf((float)(-turn * (double)length) * I);
        float across = 0, around = 0;
        for (unsigned probe = 0; probe < PROBES; probe++) {
            const gen2_sample *at = samples + probe_at(probe, count - 2 * length);
            gen2_sample early = 0, late = 0;
            for (size_t i = 0; i < length; i++) {
                early += at[i];
                late += at[length + i];
            }
            late *= back;
            float radial = sqrtf(gen2_power(late)) - sqrtf(gen2_power(early));
            across += radial * radial;
            around += gen2_power(late - early) - radial * radial;
        }
        if (around > NOISY_PHASE_RATIO * across)
            return true;
    }
    return false;
}

gen2_sample gen2_carrier_centre(const gen2_sample *samples, size_t count)
{
    /* On a circle about c, |x|^2 is linear in x with gradient 2c. The ridge holds c at 0 in any
     * direction that the samples hardly explore. */
    const unsigned probes = 32 * PROBES;
    const double ridge = 1e-3;
    double complex mean = 0, square = 0, moment = 0;
    double power = 0;
    for (unsigned probe = 0; probe < probes; probe++) {
        gen2_sample x = samples[probe_at(probe, count)];
        mean += x / (double)probes;
        power += gen2_power(x) / (double)probes;
    }
    double spread = ridge * power * probes;
    for (unsigned probe = 0; probe < probes; probe++) {
        gen2_sample x = samples[probe_at(probe, count)];
        double complex offset = x - mean;
        spread += creal(offset * conj(offset));
        square += offset * offset;
        moment += offset * (gen2_power(x) - power);
    }
    double determinant = spread * spread - creal(square * conj(square));
    return determinant > 0 ? (spread * moment - square * conj(moment)) / determinant : 0;
}

/* The level at which I and Q are clipped, or 0. */
static float clipping_level(const gen2_sample *samples, size_t count)
{
    const float *parts = (const float *)samples;
    float peak = 0;
    size_t at_peak = 0;
    for (size_t i = 0; i < 2 * count; i++)
        peak = fabsf(parts[i]) > peak ? fabsf(parts[i]) : peak;
    for (size_t i = 0; i < 2 * count; i++)
        at_peak += fabsf(parts[i]) > CLIP_TOLERANCE * peak;
    return at_peak > count / 50 ? CLIP_TOLERANCE * peak : 0;
}

/* Least squares for samples = carrier * exp(j * turn * i) + dc. */
static void fit_carrier_and_dc(const gen2_sample *samples, size_t count, double turn,
                               double complex *carrier, double complex *dc)
{
    const double complex step = cexp(-turn * I);
    double complex back = 1, mean = 0, product = 0, overlap = 0;
    for (size_t i = 0; i < count; i++, back *= step) {
        mean += samples[i] / (double)count;
        product += samples[i] * back / (double)count;
        overlap += back / (double)count;
    }
    *carrier = (product - mean * overlap) / (1.0001 - creal(overlap * conj(overlap)));
    *dc = mean - *carrier * conj(overlap);
}

bool gen2_carrier_unclip(const gen2_sample *in, size_t count, double *turn, gen2_sample *out)
{
    const float level = clipping_level(in, count);
    if (level == 0)
        return false;
    memcpy(out, in, count * sizeof *in);
    for (int pass = 0; pass < UNCLIP_PASSES; pass++) {
        double complex carrier, dc, drift = 0;
        fit_carrier_and_dc(out, count, *turn, &carrier, &dc);
        const double complex step = cexp(*turn * I);
        const double middle = (double)count / 2, size = creal(carrier * conj(carrier));
        for (size_t i = 0; i < count; i++, carrier *= step) {
            drift += (out[i] - dc) * conj(carrier) * ((double)i - middle);
            out[i] = (fabsf(crealf(in[i])) > level ? creal(carrier + dc) : crealf(in[i])) +
                     (fabsf(cimagf(in[i])) > level ? cimag(carrier + dc) : cimagf(in[i])) * I;
        }
        if (size > 0)
            *turn += 12 * cimag(drift) / (size * pow((double)count, 3));
    }
    return true;
}

/* A complex exponential, a chunk at a time: table[i] * phasor. */
typedef struct oscillator {
    gen2_sample table[CHUNK];
    double complex phasor, step;
} oscillator;

static void oscillator_start(oscillator *o, double turn)
{
    double complex one = cexp(turn * I);
    o->phasor = o->step = 1;
    for (size_t i = 0; i < CHUNK; i++) {
        o->table[i] = o->step;
        o->step *= one;
    }
}

void gen2_turn_samples(const gen2_kernels *kernels, const gen2_sample *in, size_t count,
                       double turn, gen2_sample *out)
{
    oscillator o;
    oscillator_start(&o, turn);
    for (size_t at = 0; at < count; at += CHUNK, o.phasor *= o.step)
        kernels->mix(in + at, o.table, o.phasor, count - at < CHUNK ? count - at : CHUNK, out + at);
}

gen2_tone gen2_tone_fit(const gen2_kernels *kernels, const gen2_sample *samples, size_t count,
                        double turn)
{
    const size_t chunks = count / CHUNK;
    if (chunks < 3)
        return (gen2_tone){0, 1};
    oscillator o;
    oscillator_start(&o, -turn);
    const gen2_sample table_sum = kernels->sum(o.table, CHUNK);
    double complex product = 0, level = 0, slope = 0, tone_level = 0, tone_slope = 0;
    double spread = 0, length = (double)chunks * CHUNK;
    for (size_t chunk = 0; chunk < chunks; chunk++, o.phasor *= o.step) {
        gen2_sample mixed[CHUNK];
        double ramp = (double)chunk - (double)(chunks - 1) / 2;
        gen2_sample sum = kernels->sum(samples + chunk * CHUNK, CHUNK);
        kernels->mix(samples + chunk * CHUNK, o.table, o.phasor, CHUNK, mixed);
        product += kernels->sum(mixed, CHUNK);
        level += sum;
        slope += sum * ramp;
        tone_level += table_sum * o.phasor;
        tone_slope += table_sum * o.phasor * ramp;
        spread += CHUNK * ramp * ramp;
    }
    /* Only the part of the tone that no straight line explains is evidence. */
    product -= level * tone_level / length + slope * tone_slope / spread;
    double weight = length * 1.0001 - creal(tone_level * conj(tone_level)) / length -
                    creal(tone_slope * conj(tone_slope)) / spread;
    return (gen2_tone){product / weight, (float)weight};
}

void gen2_tone_subtract(gen2_sample *samples, size_t count, double turn, gen2_sample amplitude)
{
    oscillator o;
    oscillator_start(&o, turn);
    for (size_t at = 0; at < count; at += CHUNK, o.phasor *= o.step) {
        gen2_sample factor = amplitude * o.phasor;
        for (size_t i = 0; i < CHUNK && at + i < count; i++)
            samples[at + i] -= o.table[i] * factor;
    }
}
