#include "phy/random.h"

#include <complex.h>
#include <math.h>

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

/* Marsaglia's polar method; I and Q each have variance 1/2. */
static gen2_sample unit_noise(gen2_random *random)
{
    for (;;) {
        uint64_t draw = gen2_random_next(random);
        float x = (float)(int32_t)draw * 0x1p-31F, y = (float)(int32_t)(draw >> 32) * 0x1p-31F;
        float radius2 = x * x + y * y;
        if (radius2 < 1 && radius2 > 0)
            return (x + y * I) * sqrtf(-logf(radius2) / radius2);
    }
}

double gen2_random_normal(gen2_random *random)
{
    return M_SQRT2 * crealf(unit_noise(random));
}

void gen2_random_add_noise(gen2_random *random, gen2_sample *samples, size_t count, double variance)
{
    float deviation = (float)sqrt(variance);
    for (size_t i = 0; i < count; i++)
        samples[i] += deviation * unit_noise(random);
}
