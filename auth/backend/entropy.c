#include "auth/backend/entropy.h"

#include "util/error.h"
#include <errno.h>
#include <string.h>
#include <sys/random.h>

#define BACKEND_STREAM 0x6261636B656E64ULL /* "backend" */

gen2_entropy_source gen2_entropy_seeded(uint64_t seed)
{
    return (gen2_entropy_source){true, gen2_random_seeded(seed, BACKEND_STREAM)};
}

gen2_status gen2_entropy_draw(gen2_entropy_source *source, gen2_entropy *entropy, gen2_error *error)
{
    if (source->seeded) {
        for (size_t i = 0; i < sizeof entropy->bytes; i++)
            entropy->bytes[i] = (uint8_t)gen2_random_next(&source->random);
    } else if (getentropy(entropy->bytes, sizeof entropy->bytes) != 0) {
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "no entropy from the system: %s", strerror(errno));
    }
    return GEN2_OK;
}
