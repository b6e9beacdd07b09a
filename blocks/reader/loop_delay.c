#include "blocks/reader/loop_delay.h"

#include <complex.h>
#include <math.h>

#define LEVEL_SAMPLES 64
#define EDGE_LEVEL 0.55  /* of the carrier: halfway down at the nominal depth */
#define MOST_RIPPLE 0.08 /* above it, noise alone might reach the edge level */

gen2_edge_finder gen2_edge_finder_begin(uint64_t from, uint64_t until)
{
    return (gen2_edge_finder){.from = from, .until = until, .edge = NAN};
}

static void search(gen2_edge_finder *finder, float level, uint64_t time)
{
    double mean = finder->sum / LEVEL_SAMPLES, threshold = EDGE_LEVEL * mean;
    double variance = finder->sum_squares / LEVEL_SAMPLES - mean * mean;
    if (finder->count < LEVEL_SAMPLES || !(variance < MOST_RIPPLE * MOST_RIPPLE * mean * mean)) {
        finder->until = 0;
    } else if (level < threshold) {
        finder->edge = (double)time - (threshold - level) / (finder->previous - level);
        finder->until = 0;
    }
}

void gen2_edge_finder_execute(gen2_edge_finder *finder, const gen2_sample *samples, uint64_t first,
                              size_t count)
{
    uint64_t time = first + LEVEL_SAMPLES < finder->from ? finder->from - LEVEL_SAMPLES : first;
    for (; time < first + count && time < finder->until; time++) {
        gen2_sample sample = samples[time - first];
        float level = sqrtf(crealf(sample) * crealf(sample) + cimagf(sample) * cimagf(sample));
        if (time < finder->from) {
            finder->sum += level;
            finder->sum_squares += (double)level * level;
            finder->count++;
        } else {
            search(finder, level, time);
        }
        finder->previous = level;
    }
}
