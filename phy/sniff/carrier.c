#include "phy/sniff/carrier.h"

#include "phy/dsp/offset_estimator.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define PROBES 32 /* samples or pairs behind each estimate */
/* Below this turn over all the samples, the offset is only a slow change of level. */
#define SLIGHT_TURN 0.25
/* Where the carrier was taken out, a reply's sideband can pass for one, but holds only
 * 0.41. A tag that goes from nothing to its other level holds 0.5. */
#define CARRIER_SHARE 0.65
#define SHARE_REACH 1024
#define NOISY_PHASE_RATIO 2
#define CLIP_TOLERANCE 0.999F
#define UNCLIP_PASSES 8
#define CHUNK 64
#define CLIPPED_SHARE 50 /* one in so many at the peak is more than an unclipped carrier leaves */
#define CIRCLE_RIDGE 1e-3
#define ROUNDNESS 0.5          /* an arc of about two thirds of the circle */
#define MAX_CIRCLE_RIPPLE 0.05 /* of its radius; the loops of an SSB command have more */

/* The share of the samples' power that turns so, over times too short for phase noise to tell. */
static double share_turning(const gen2_sample *samples, size_t count, double turn)
{
    const size_t parts = 4, part = count / parts, reach = part < SHARE_REACH ? part : SHARE_REACH;
    const unsigned probes = PROBES / 2;
    gen2_sample back[PROBES / 2];
    for (unsigned probe = 0; probe < probes; probe++)
        back[probe] = cexpf((float)(-turn * (double)gen2_probe_at(probe, reach)) * I);
    double turning = 0, all = 0;
    for (const gen2_sample *from = samples; from < samples + parts * part; from += part) {
        gen2_sample sum = 0;
        for (unsigned probe = 0; probe < probes; probe++) {
            sum += from[gen2_probe_at(probe, reach)] * back[probe];
            all += gen2_power(from[gen2_probe_at(probe, reach)]);
        }
        turning += gen2_power(sum) / (float)probes;
    }
    return turning / all;
}

double gen2_carrier_turn(const gen2_sample *samples, size_t count)
{
    const double turn = gen2_offset_of(samples, count);
    return fabs(turn) * (double)count > SLIGHT_TURN &&
                   share_turning(samples, count, turn) > CARRIER_SHARE
               ? turn
               : 0;
}

bool gen2_carrier_phase_is_noisy(const gen2_sample *samples, size_t count, double turn)
{
    /* Phase noise is narrow, and hides under white noise from one sample to the next: compare sums
     * of several lengths. */
    for (size_t length = 1; length <= 64 && 8 * length < count; length *= 8) {
        gen2_sample back = cexpf((float)(-turn * (double)length) * I);
        float across = 0, around = 0;
        for (unsigned probe = 0; probe < PROBES; probe++) {
            const gen2_sample *at = samples + gen2_probe_at(probe, count - 2 * length);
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

gen2_circle gen2_carrier_circle(const gen2_sample *samples, size_t count, unsigned probes)
{
    /* On a circle about c, |x|^2 is linear in x with gradient 2c. The ridge holds c at 0 in any
     * direction that the samples hardly explore. */
    double complex mean = 0, square = 0, moment = 0;
    double power = 0, misfit = 0;
    for (unsigned probe = 0; probe < probes; probe++) {
        gen2_sample x = samples[gen2_probe_at(probe, count)];
        mean += x;
        power += gen2_power(x);
    }
    mean /= probes;
    power /= probes;
    double spread = CIRCLE_RIDGE * power * probes;
    for (unsigned probe = 0; probe < probes; probe++) {
        gen2_sample x = samples[gen2_probe_at(probe, count)];
        double complex offset = x - mean;
        spread += gen2_power(offset);
        square += offset * offset;
        moment += offset * (gen2_power(x) - power);
        misfit += (gen2_power(x) - power) * (gen2_power(x) - power);
    }
    const double determinant = spread * spread - gen2_power(square);
    const double complex centre =
        determinant > 0 ? (spread * moment - square * conj(moment)) / determinant : 0;
    const double radius = sqrt(power - 2 * gen2_dot(mean, centre) + gen2_power(centre));
    const double ripple =
        sqrt(fabs(misfit - 2 * gen2_dot(moment, centre)) / probes) / (2 * radius * radius);
    return (gen2_circle){centre, (float)radius,
                         .whole = cabs(square) < ROUNDNESS * spread && ripple < MAX_CIRCLE_RIPPLE &&
                                  cabs(mean - centre) < ROUNDNESS * radius,
                         .still = spread / probes < MAX_CIRCLE_RIPPLE * MAX_CIRCLE_RIPPLE * power};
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
    return at_peak > count / CLIPPED_SHARE ? CLIP_TOLERANCE * peak : 0;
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
