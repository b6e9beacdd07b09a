#include "blocks/reader/receive_dc.h"

#include <string.h>

/* The mean's power against its variance, as the parts show that. Noise reaches it once in 100,000
 * silences, and a tone that turns once in a silence never does. */
static const double SURE_RATIO = 30;

void gen2_dc_remover_expect_silence(gen2_dc_remover *remover, uint64_t until, uint64_t length)
{
    remover->from = until - length / GEN2_DC_PARTS * GEN2_DC_PARTS;
    remover->until = until;
    remover->taken = 0;
    memset(remover->sums, 0, sizeof remover->sums);
}

const gen2_sample *gen2_dc_remover_clean(gen2_dc_remover *remover, const gen2_sample *samples,
                                         size_t *count)
{
    if (*count > GEN2_DC_BLOCK)
        *count = GEN2_DC_BLOCK;
    for (size_t i = 0; i < *count; i++)
        remover->cleaned[i] = samples[i] - remover->dc;
    return remover->cleaned;
}

static void conclude(gen2_dc_remover *remover)
{
    gen2_vector mean = 0;
    double scatter = 0;
    for (size_t part = 0; part < GEN2_DC_PARTS; part++)
        mean += remover->sums[part] / GEN2_DC_PARTS;
    for (size_t part = 0; part < GEN2_DC_PARTS; part++)
        scatter += gen2_power(remover->sums[part] - mean);
    if (gen2_power(mean) > SURE_RATIO * scatter / (GEN2_DC_PARTS * (GEN2_DC_PARTS - 1)))
        remover->dc += (gen2_sample)(mean * GEN2_DC_PARTS / (double)remover->taken);
}

void gen2_dc_remover_learn(gen2_dc_remover *remover, const gen2_sample *cleaned, uint64_t first,
                           size_t count)
{
    uint64_t length = remover->until - remover->from;
    for (uint64_t time = first < remover->from ? remover->from : first; time < first + count;
         time++) {
        remover->sums[(time - remover->from) * GEN2_DC_PARTS / length] += cleaned[time - first];
        if (++remover->taken == length) /* never, if samples were lost */
            conclude(remover);
    }
}
