#include "blocks/reader/hopping.h"

#include "util/random.h"
#include <math.h>

#define HOPPING_STREAM 0x486F70

static const struct {
    double first_hz, spacing_hz;
    unsigned count;
    double dwell_s;
} PLANS[] = {
    [GEN2_REGION_NONE] = {0, 0, 1, INFINITY},
    [GEN2_REGION_FCC] = {902.75e6, 500e3, GEN2_MAX_CHANNELS, 0.4},
    [GEN2_REGION_ETSI] = {865.7e6, 600e3, 4, 4},
};

gen2_hopping gen2_hopping_plan(gen2_region region, uint64_t seed)
{
    if ((unsigned)region > GEN2_REGION_ETSI)
        region = GEN2_REGION_NONE;
    gen2_hopping hopping = {.count = PLANS[region].count, .dwell_s = PLANS[region].dwell_s};
    gen2_random random = gen2_random_seeded(seed, HOPPING_STREAM);
    for (unsigned i = 0; i < hopping.count; i++) {
        unsigned place = gen2_random_below(&random, i + 1);
        hopping.channels_hz[i] = hopping.channels_hz[place];
        hopping.channels_hz[place] = PLANS[region].first_hz + i * PLANS[region].spacing_hz;
    }
    return hopping;
}

double gen2_hopping_next(gen2_hopping *hopping)
{
    return hopping->channels_hz[hopping->next++ % hopping->count];
}

double gen2_region_first_frequency(gen2_region region, uint64_t seed)
{
    return gen2_hopping_plan(region, seed).channels_hz[0];
}
