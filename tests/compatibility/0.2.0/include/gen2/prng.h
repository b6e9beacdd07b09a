/* The PRNG of Caballero-Gil, Caballero-Gil and Molina-Gil: a 16-bit LFSR, filtered and decimated.
 * Its state is 16 bits, so it is for research and keeps no secret. Freestanding. */
#ifndef GEN2_PRNG_H
#define GEN2_PRNG_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* Every seed enters the same cycle of this many output bits. */
#define GEN2_PRNG_PERIOD 32768

typedef struct gen2_prng {
    uint16_t state; /* bit i is stage x_i */
} gen2_prng;

/* Seed 0, which would never give a bit, is loaded as 1. */
GEN2_API gen2_prng gen2_prng_seeded(uint16_t seed);
/* The next `width` (0-32) bits, the first of them the most significant. */
GEN2_API uint32_t gen2_prng_bits(gen2_prng *prng, unsigned width);

GEN2_END_DECLS
#endif
