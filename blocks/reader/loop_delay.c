#include "blocks/reader/loop_delay.h"

#include "phy/dsp/plane.h"
#include <complex.h>
#include <math.h>

#define LEVEL_SAMPLES 64
#define EDGE_LEVEL 0.55  /* of the carrier: halfway down at the nominal depth */
#define MOST_RIPPLE 0.08 /* above it, noise alone might reach the edge level */
#define MAX_SPAN 32
/* Of the search, which lasts 500 us: so the average is shorter than a delimiter. */
#define SPAN_SHARE 0.02

gen2_edge_finder gen2_edge_finder_begin(uint64_t from, uint64_t until)
{
    return (gen2_edge_finder){.from = from, .until = until, .edge = NAN};
}

/* The amplitude of the mean of `span` samples, of which the last is `age` samples old. */
static float level_at(const gen2_edge_finder *finder, unsigned age, unsigned span)
{
    gen2_sample sum = 0;
    for (unsigned i = 1; i <= span; i++)
        sum += finder->recent[(finder->count - age - i) % GEN2_EDGE_HISTORY];
    return sqrtf(gen2_sample_power(sum)) / (float)span;
}

static bool take_level(gen2_edge_finder *finder, unsigned span)
{
    double sum = 0, sum_squares = 0;
    for (unsigned age = LEVEL_SAMPLES; age--;) {
        finder->previous = level_at(finder, age, span);
        sum += finder->previous;
        sum_squares += (double)finder->previous * finder->previous;
    }
    double mean = sum / LEVEL_SAMPLES, variance = sum_squares / LEVEL_SAMPLES - mean * mean;
    finder->threshold = EDGE_LEVEL * mean;
    finder->span = span;
    return variance < MOST_RIPPLE * MOST_RIPPLE * mean * mean;
}

static void remove_tones(gen2_edge_finder *finder, uint64_t end, unsigned count)
{
    for (unsigned age = 1; finder->receiver && age <= count; age++)
        finder->recent[(finder->count - age) % GEN2_EDGE_HISTORY] -=
            gen2_reply_receiver_tones_at(finder->receiver, (double)(end - age));
}

/* Averages no more than it must for the carrier to look steady. */
static bool begin_search(gen2_edge_finder *finder, uint64_t time)
{
    remove_tones(finder, time, finder->count);
    double longest = fmin(MAX_SPAN, fmax(1, SPAN_SHARE * (double)(finder->until - finder->from)));
    for (unsigned span = 1; span <= longest && finder->count + 1 >= LEVEL_SAMPLES + span; span *= 2)
        if (take_level(finder, span))
            return true;
    return false;
}

static void search(gen2_edge_finder *finder, uint64_t time)
{
    remove_tones(finder, time + 1, 1);
    float level = level_at(finder, 0, finder->span);
    if (level < finder->threshold) {
        finder->edge = (double)time - (finder->threshold - level) / (finder->previous - level) -
                       (finder->span - 1) / 2.0;
        finder->until = 0;
    }
    finder->previous = level;
}

void gen2_edge_finder_watch(gen2_edge_finder *finder, const gen2_sample *samples, uint64_t first,
                            size_t count)
{
    const uint64_t before = LEVEL_SAMPLES + MAX_SPAN;
    uint64_t time = first + before < finder->from ? finder->from - before : first;
    for (; time < first + count && time < finder->until; time++) {
        if (time >= finder->from && !finder->span && !begin_search(finder, time)) {
            finder->until = 0;
            return;
        }
        finder->recent[finder->count++ % GEN2_EDGE_HISTORY] = samples[time - first];
        if (finder->span)
            search(finder, time);
    }
}
