#include "util/random.h"

#include <complex.h>
#include <math.h>

#define NOISE_BATCH 64

gen2_random gen2_random_seeded(uint64_t seed, uint64_t stream)
{
    gen2_random mixer = {seed};
    mixer.state = gen2_random_next(&mixer) ^ stream;
    return (gen2_random){gen2_random_next(&mixer)};
}

double gen2_random_uniform(gen2_random *random, double low, double high)
{
    return low + (high - low) * (double)(gen2_random_next(random) >> 11) * 0x1p-53;
}

uint32_t gen2_random_below(gen2_random *random, uint32_t limit)
{
    return (uint32_t)(((gen2_random_next(random) >> 32) * limit) >> 32);
}

/* Marsaglia's polar method, in passes that have no branch to mispredict. */
static void add_noise_batch(gen2_random *random, gen2_sample *samples, size_t count,
                            float deviation)
{
    float x[NOISE_BATCH], y[NOISE_BATCH], radius2[NOISE_BATCH];
    for (size_t i = 0; i < count;) {
        uint64_t draw = gen2_random_next(random);
        x[i] = (float)(int32_t)draw * 0x1p-31F;
        y[i] = (float)(int32_t)(draw >> 32) * 0x1p-31F;
        radius2[i] = x[i] * x[i] + y[i] * y[i];
        i += (radius2[i] < 1) & (radius2[i] > 0);
    }
    for (size_t i = 0; i < count; i++)
        samples[i] += deviation * ((x[i] + y[i] * I) * sqrtf(-logf(radius2[i]) / radius2[i]));
}

void gen2_random_add_noise(gen2_random *random, gen2_sample *samples, size_t count, double variance)
{
    float deviation = (float)sqrt(variance);
    for (size_t done = 0; done < count; done += NOISE_BATCH)
        add_noise_batch(random, samples + done,
                        count - done < NOISE_BATCH ? count - done : NOISE_BATCH, deviation);
}

double gen2_random_normal(gen2_random *random)
{
    gen2_sample noise = 0;
    add_noise_batch(random, &noise, 1, 1);
    return M_SQRT2 * crealf(noise);
}
