#include "phy/receive/band_stop.h"

#include <liquid/liquid.h>
#include <math.h>
#include <string.h>

static const double SUBBAND_HZ = 25e3;
/* Together they give skirts 100 kHz wide, which fit between Miller at 250 kHz and a reader 500 kHz
 * away. */
static const double DELAY_S = 18e-6;
static const float STOPBAND_DB = 60;

size_t gen2_subband_count(double rate_hz)
{
    return (size_t)gen2_clamp(round(rate_hz / SUBBAND_HZ), 2, GEN2_MAX_SUBBANDS);
}

void gen2_band_stop_init(gen2_band_stop *filter, double rate_hz)
{
    size_t delay = (size_t)gen2_clamp(DELAY_S * rate_hz, 1, GEN2_MAX_FILTER_DELAY);
    *filter = (gen2_band_stop){.delay = delay, .length = 2 * delay + 1};
    float width = 1 / (float)gen2_subband_count(rate_hz);
    /* liquid_firdes_kaiser gives the same for four times the work, which every reader would pay. */
    float beta = kaiser_beta_As(STOPBAND_DB), scale = width / liquid_besseli0f(beta);
    for (size_t lag = 0; lag <= delay; lag++) {
        float reach = (float)lag / (float)delay;
        filter->prototype[delay - lag] = filter->prototype[delay + lag] =
            scale * sincf(width * (float)lag) * liquid_besseli0f(beta * sqrtf(1 - reach * reach));
    }
}

static void stop_subband(gen2_band_stop *filter, double turn)
{
    gen2_vector rotor = cexp(-I * turn * (double)filter->delay), spin = cexp(I * turn);
    for (size_t i = 0; i < filter->length; i++, rotor *= spin)
        filter->taps[i] -= (gen2_sample)(filter->prototype[i] * rotor);
}

void gen2_band_stop_set(gen2_band_stop *filter, const gen2_subbands *subbands)
{
    memset(filter->taps, 0, sizeof filter->taps);
    filter->taps[filter->delay] = 1;
    filter->active = false;
    for (size_t k = 0; k < subbands->count; k++) {
        if (!subbands->stopped[k])
            continue;
        stop_subband(filter, 2 * M_PI * (double)k / (double)subbands->count);
        filter->active = true;
    }
    /* The leakage is far stronger than anything else, and must pass unchanged. */
    filter->taps[filter->delay] += (gen2_sample)(1 - gen2_band_stop_response(filter, 0));
    filter->held = filter->length - 1;
    memset(filter->history, 0, filter->held * sizeof *filter->history);
}

/* The taps are conjugate about their middle, so one product serves two of them. The loop over the
 * samples is the inner one, which lets it vectorise without changing the order of any sum. */
static void convolve(const gen2_band_stop *filter, const gen2_sample *middle, size_t count,
                     gen2_sample *out)
{
    float even[2 * GEN2_FILTER_BLOCK], odd[2 * GEN2_FILTER_BLOCK];
    memset(even, 0, 2 * count * sizeof *even);
    memset(odd, 0, 2 * count * sizeof *odd);
    for (size_t lag = 1; lag <= filter->delay; lag++) {
        gen2_sample tap = filter->taps[filter->delay + lag];
        const float *before = (const float *)(middle - lag), *after = (const float *)(middle + lag);
        for (size_t i = 0; i < 2 * count; i++) {
            even[i] += crealf(tap) * (before[i] + after[i]);
            odd[i] += cimagf(tap) * (before[i] - after[i]);
        }
    }
    for (size_t i = 0; i < count; i++)
        out[i] = filter->taps[filter->delay] * middle[i] + (even[2 * i] - odd[2 * i + 1]) +
                 I * (even[2 * i + 1] + odd[2 * i]);
}

void gen2_band_stop_execute(gen2_band_stop *filter, const gen2_sample *in, size_t count,
                            gen2_sample *out)
{
    size_t needed = filter->length - 1;
    if ((filter->held + count) * sizeof *in > sizeof filter->history) {
        memmove(filter->history, filter->history + filter->held - needed, needed * sizeof *in);
        filter->held = needed;
    }
    memcpy(filter->history + filter->held, in, count * sizeof *in);
    if (out)
        convolve(filter, filter->history + filter->held - filter->delay, count, out);
    filter->held += count;
}

gen2_vector gen2_band_stop_response(const gen2_band_stop *filter, double turn)
{
    gen2_vector sum = 0, rotor = 1, spin = cexp(-I * turn);
    for (size_t i = 0; i < filter->length; i++, rotor *= spin)
        sum += filter->taps[i] * rotor;
    return sum;
}

double gen2_band_stop_roughness(const gen2_band_stop *filter)
{
    const gen2_sample *taps = filter->taps;
    double sum = 0;
    for (size_t i = 1; i + 1 < filter->length; i++)
        sum += gen2_power(taps[i - 1] - 2 * taps[i] + taps[i + 1]);
    return sum / 6;
}
