/* Seeded random numbers for simulation. Not for secrets. */
#ifndef GEN2_UTIL_RANDOM_H
#define GEN2_UTIL_RANDOM_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

typedef struct gen2_random {
    uint64_t state;
} gen2_random;

/* Different streams of one seed are independent, so each user of a seed takes its own. */
gen2_random gen2_random_seeded(uint64_t seed, uint64_t stream);

/* SplitMix64. */
static inline uint64_t gen2_random_next(gen2_random *random)
{
    uint64_t z = random->state += 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
}

/* In [low, high). */
double gen2_random_uniform(gen2_random *random, double low, double high);
/* In [0, limit). */
uint32_t gen2_random_below(gen2_random *random, uint32_t limit);
/* Zero mean, unit variance. */
double gen2_random_normal(gen2_random *random);
/* Adds circular Gaussian noise of this total (I plus Q) variance. */
void gen2_random_add_noise(gen2_random *random, gen2_sample *samples, size_t count,
                           double variance);

GEN2_END_DECLS
#endif
