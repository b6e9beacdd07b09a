/* Where challenges and secrets come from. */
#ifndef GEN2_AUTH_BACKEND_ENTROPY_H
#define GEN2_AUTH_BACKEND_ENTROPY_H

#include "util/random.h"
#include <gen2/suite.h>

/* All zero is the operating system. */
typedef struct gen2_entropy_source {
    bool seeded;
    gen2_random random;
} gen2_entropy_source;

gen2_entropy_source gen2_entropy_seeded(uint64_t seed);
gen2_status gen2_entropy_draw(gen2_entropy_source *source, gen2_entropy *entropy,
                              gen2_error *error);

#endif
