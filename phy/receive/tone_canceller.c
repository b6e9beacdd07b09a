#include "phy/receive/tone_canceller.h"

#include <math.h>

enum {
    LEAST_CELLS = 4,
    MOST_CELLS = 640, /* ten periods of the finest cells */
};

static const double LINEWIDTH_HZ = 0.05; /* how fast a tone's phase is expected to wander */
/* A correction of phase is taken for an error of frequency that has lasted this long, or this many
 * times the time since the last one if that is longer. */
static const double FREQUENCY_TIME_S = 16e-3, FREQUENCY_STEPS = 4;

void gen2_tone_canceller_start(gen2_tone_canceller *canceller, double time)
{
    double elapsed = canceller->elapsed = time - canceller->time;
    canceller->time = time;
    for (size_t i = 0; i < canceller->count; i++) {
        gen2_steady_tone *tone = &canceller->tones[i];
        tone->next = tone->amplitude *= cexp(I * tone->turn * elapsed);
        tone->spin = cexp(I * tone->turn);
        tone->variance +=
            2 * M_PI * LINEWIDTH_HZ * elapsed / canceller->rate_hz * gen2_power(tone->amplitude);
    }
}

void gen2_tone_canceller_execute(gen2_tone_canceller *canceller, gen2_sample *samples, size_t count)
{
    for (size_t k = 0; k < canceller->count; k++) {
        gen2_vector next = canceller->tones[k].next, spin = canceller->tones[k].spin;
        for (size_t i = 0; i < count; i++, next *= spin)
            samples[i] -= (gen2_sample)next;
        canceller->tones[k].next = next;
    }
}

static void remove_mean(gen2_vector *values, size_t count)
{
    gen2_vector sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    for (size_t i = 0; i < count; i++)
        values[i] -= sum * (1 / (double)count);
}

/* A tone of amplitude 1 as the integrator's cells show it, less what passes for leakage. */
static void draw_tone(const gen2_steady_tone *tone, const gen2_integrator *integrator, size_t count,
                      gen2_vector *shape)
{
    gen2_vector cell = 0, step = 1;
    for (size_t i = 0; i < integrator->cell_samples; i++, step *= tone->spin)
        cell += step * (1 / (double)integrator->cell_samples);
    step *= integrator->spin;
    for (size_t i = 0; i < count; i++, cell *= step)
        shape[i] = cell;
    remove_mean(shape, count);
}

/* A Kalman step on the amplitude, whose change it returns and takes out of what is left. */
static gen2_vector fit_tone(gen2_steady_tone *tone, const gen2_vector *shape, size_t count,
                            gen2_vector *left)
{
    gen2_vector match = 0;
    double weight = 0, power = 0;
    for (size_t i = 0; i < count; i++) {
        match += left[i] * conj(shape[i]);
        weight += gen2_power(shape[i]);
        power += gen2_power(left[i]);
    }
    double noise = gen2_max(power - gen2_power(match) / weight, 0) / (double)(count - 2);
    double share = tone->variance / (tone->variance * weight + noise);
    if (!isfinite(power) || !isfinite(share))
        return 0;
    tone->variance = share * noise;
    for (size_t i = 0; i < count; i++)
        left[i] -= share * match * shape[i];
    return share * match;
}

void gen2_tone_canceller_correct(gen2_tone_canceller *canceller, const gen2_integrator *integrator)
{
    size_t count = integrator->cells;
    if (!canceller->count || count < LEAST_CELLS || count > MOST_CELLS)
        return;
    gen2_vector left[MOST_CELLS], shape[MOST_CELLS];
    for (size_t i = 0; i < count; i++)
        left[i] = gen2_cell(integrator, i);
    remove_mean(left, count);
    double lasted =
        gen2_max(FREQUENCY_TIME_S * canceller->rate_hz, FREQUENCY_STEPS * canceller->elapsed);
    for (size_t k = 0; k < canceller->count; k++) {
        gen2_steady_tone *tone = &canceller->tones[k];
        draw_tone(tone, integrator, count, shape);
        gen2_vector corrected = tone->amplitude + fit_tone(tone, shape, count, left);
        tone->next = corrected * cexp(I * tone->turn * (double)(count * integrator->cell_samples));
        tone->turn += carg(corrected * conj(tone->amplitude)) / lasted;
        tone->amplitude = corrected;
    }
}
