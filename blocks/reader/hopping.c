#include "blocks/reader/hopping.h"

#include "util/error.h"
#include "util/random.h"
#include <math.h>
#include <string.h>

#define HOPPING_STREAM 0x486F70
#define SHORT_DWELL_S 0.4  /* the FCC's, and the strictest known: used where a region's is not */
#define LEAST_USEFUL_S 0.1 /* less of a dwell than this is not worth taking up */

#define UNCONFIRMED "its channels come from a reader maker's table and not from the regulator"
#define NEVER_LISTENS "the reader does not listen before it talks"

static const struct {
    struct {
        double first_hz;
        unsigned count;
    } bands[2];
    double spacing_hz, dwell_s;
    const char *caveat;
} PLANS[] = {
    [GEN2_REGION_NONE] = {{{0, 1}}, 0, INFINITY, NULL},
    [GEN2_REGION_FCC] = {{{902.75e6, 50}}, 500e3, SHORT_DWELL_S, NULL},
    [GEN2_REGION_ETSI] = {{{865.7e6, 4}}, 600e3, 4, NULL},
    [GEN2_REGION_ETSI_UPPER] = {{{916.3e6, 3}},
                                1200e3,
                                SHORT_DWELL_S,
                                "not every country allows this band"},
    [GEN2_REGION_CHINA] = {{{920.625e6, 16}}, 250e3, SHORT_DWELL_S, UNCONFIRMED},
    [GEN2_REGION_JAPAN] = {{{916.8e6, 4}},
                           1200e3,
                           SHORT_DWELL_S,
                           NEVER_LISTENS ", so it needs a licence; " UNCONFIRMED},
    [GEN2_REGION_KOREA] = {{{917.3e6, 6}},
                           600e3,
                           SHORT_DWELL_S,
                           NEVER_LISTENS ", but hops; " UNCONFIRMED},
    [GEN2_REGION_BRAZIL] = {{{902.75e6, 9}, {915.75e6, 24}}, 500e3, SHORT_DWELL_S, UNCONFIRMED},
    [GEN2_REGION_AUSTRALIA] = {{{920.75e6, 10}}, 500e3, SHORT_DWELL_S, UNCONFIRMED},
    [GEN2_REGION_INDIA] = {{{865.7e6, 3}}, 600e3, SHORT_DWELL_S, UNCONFIRMED},
};

static bool has_plan(gen2_region region)
{
    return (unsigned)region < GEN2_COUNT(PLANS);
}

gen2_status gen2_hopping_check(const gen2_reader_config *config, gen2_error *error)
{
    if (!(config->hop_position >= 0 && config->hop_position < 0x1p52))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the hop position must be 0, or an earlier reader's");
    if (config->region != GEN2_REGION_OWN)
        return has_plan(config->region) ? GEN2_OK
                                        : GEN2_FAIL(error, GEN2_ERR_INPUT, "no such region");
    if (!config->channels_hz || config->channel_count < 1 ||
        config->channel_count > GEN2_MAX_CHANNELS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a channel list holds 1 to %d frequencies",
                         GEN2_MAX_CHANNELS);
    for (size_t i = 0; i < config->channel_count; i++)
        if (!(config->channels_hz[i] >= 1e6 && config->channels_hz[i] <= 1e10))
            return GEN2_FAIL(error, GEN2_ERR_INPUT,
                             "a channel must be from 1 MHz to 10 GHz, such as 915M, not %.10g Hz",
                             config->channels_hz[i]);
    return GEN2_OK;
}

static void shuffle_region(gen2_hopping *hopping, gen2_region region, uint64_t seed)
{
    gen2_random random = gen2_random_seeded(seed, HOPPING_STREAM);
    hopping->dwell_s = PLANS[region].dwell_s;
    for (size_t band = 0; band < GEN2_COUNT(PLANS->bands); band++) {
        for (unsigned i = 0; i < PLANS[region].bands[band].count; i++) {
            unsigned place = gen2_random_below(&random, hopping->count + 1);
            hopping->channels_hz[hopping->count++] = hopping->channels_hz[place];
            hopping->channels_hz[place] =
                PLANS[region].bands[band].first_hz + i * PLANS[region].spacing_hz;
        }
    }
}

gen2_hopping gen2_hopping_plan(const gen2_reader_config *config)
{
    gen2_hopping hopping = {.dwell_s = SHORT_DWELL_S};
    if (config->region == GEN2_REGION_OWN) {
        hopping.count = (unsigned)config->channel_count;
        memcpy(hopping.channels_hz, config->channels_hz, hopping.count * sizeof(double));
    } else {
        shuffle_region(&hopping, config->region, config->seed);
    }
    hopping.position = config->region ? config->hop_position : 0;
    double left = ceil(hopping.position) - hopping.position;
    if (left > 0 && left * hopping.dwell_s < LEAST_USEFUL_S)
        hopping.wait_s = left * hopping.dwell_s;
    hopping.next = (uint64_t)hopping.position + (hopping.wait_s > 0);
    return hopping;
}

double gen2_hopping_next(gen2_hopping *hopping)
{
    return hopping->channels_hz[hopping->next++ % hopping->count];
}

double gen2_hopping_begin_dwell(gen2_hopping *hopping)
{
    double share = fmin(1, (double)hopping->next - hopping->position);
    hopping->position = (double)hopping->next;
    return share * hopping->dwell_s;
}

double gen2_hopping_position(const gen2_hopping *hopping, double left_s)
{
    if (isinf(hopping->dwell_s))
        return 0;
    return hopping->position - fmax(0, left_s) / hopping->dwell_s;
}

const char *gen2_region_caveat(gen2_region region)
{
    return has_plan(region) ? PLANS[region].caveat : NULL;
}

double gen2_region_first_frequency(gen2_region region, uint64_t seed)
{
    gen2_reader_config config = {.region = has_plan(region) ? region : GEN2_REGION_NONE,
                                 .seed = seed};
    return gen2_hopping_plan(&config).channels_hz[0];
}
