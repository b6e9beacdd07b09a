#include "blocks/sniffer/history.h"

#include "phy/sniff/command_finder.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_RATE_HZ 32e6
#define CACHE_LINE 64
#define BLOCK_S 2e-3
/* Within these, squares of long sums neither overflow nor vanish. */
#define MIN_PEAK 0x1p-20F
#define MAX_PEAK 0x1p20F

bool gen2_history_init(gen2_history *history, double input_rate_hz, size_t most_samples,
                       const gen2_kernels *kernels)
{
    *history = (gen2_history){.kernels = kernels, .gain = 1, .stride = 1};
    history->merged = (unsigned)ceil(input_rate_hz / MAX_RATE_HZ);
    history->rate_hz = input_rate_hz / history->merged;
    history->block_size = GEN2_MIN_BLOCK;
    while (history->block_size < GEN2_MAX_BLOCK &&
           (double)history->block_size < BLOCK_S * history->rate_hz / 2)
        history->block_size *= 2;
    history->capacity = 4 * GEN2_MAX_BLOCK;
    while (history->capacity < most_samples && (double)history->capacity < history->rate_hz)
        history->capacity *= 2;
    history->samples =
        aligned_alloc(CACHE_LINE, (history->capacity + GEN2_MAX_BLOCK) * sizeof(gen2_sample));
    history->thinned = malloc(history->capacity / 4 * sizeof(gen2_sample));
    return history->samples && history->thinned;
}

void gen2_history_free(gen2_history *history)
{
    free(history->samples);
    free(history->thinned);
}

static gen2_sample *block_of(const gen2_history *history)
{
    return history->samples + history->count;
}

void gen2_history_restart(gen2_history *history, double time_s)
{
    memmove(history->samples, block_of(history), history->block_fill * sizeof(gen2_sample));
    history->count = history->dropped = history->merging_count = 0;
    history->merging = 0;
    history->stride = 1;
    history->origin_s = time_s;
}

static void append(gen2_history *history, const gen2_sample *samples, size_t count)
{
    int32_t peak = history->kernels->copy(samples, count, block_of(history) + history->block_fill);
    history->block_peak = peak > history->block_peak ? peak : history->block_peak;
    history->block_fill += count;
}

/* Blanks the samples that are not finite, and returns the peak of the rest. */
static float mend_block(gen2_history *history)
{
    float *parts = (float *)block_of(history), peak = 0;
    for (size_t i = 0; i < 2 * history->block_fill; i++) {
        parts[i] = isfinite(parts[i]) ? parts[i] : 0;
        peak = fmaxf(peak, fabsf(parts[i]));
    }
    return peak;
}

size_t gen2_history_fill(gen2_history *history, const gen2_sample *samples, size_t count)
{
    size_t room = history->block_size - history->block_fill, taken = 0;
    if (history->merged == 1) {
        taken = count < room ? count : room;
        append(history, samples, taken);
        return taken;
    }
    const float share = 1 / (float)history->merged;
    while (taken < count && history->block_fill < history->block_size) {
        history->merging += samples[taken++] * share;
        if (++history->merging_count == history->merged) {
            append(history, &history->merging, 1);
            history->merging = 0;
            history->merging_count = 0;
        }
    }
    return taken;
}

float gen2_history_gain_for_block(gen2_history *history)
{
    float peak;
    memcpy(&peak, &history->block_peak, sizeof peak);
    if (!isfinite(peak))
        peak = mend_block(history);
    double scaled = (double)peak * history->gain;
    if (peak == 0 || (scaled > MIN_PEAK && scaled < MAX_PEAK))
        return history->gain;
    return ldexpf(1, (int)fmax(fmin(-ilogbf(peak), 126), -126));
}

gen2_sample *gen2_history_scale_block(gen2_history *history)
{
    gen2_sample *block = block_of(history);
    for (size_t i = 0; history->gain != 1 && i < history->block_fill; i++)
        block[i] *= history->gain;
    return block;
}

static size_t halve(gen2_sample *samples, size_t count)
{
    for (size_t i = 0; i < count / 2; i++)
        samples[i] = (samples[2 * i] + samples[2 * i + 1]) / 2;
    return count / 2;
}

void gen2_history_keep_block(gen2_history *history)
{
    size_t count = history->block_fill;
    for (size_t stride = history->stride; stride > 1; stride /= 2)
        count = halve(block_of(history), count);
    history->count += count;
    history->block_fill = history->block_peak = 0;
    if (history->count + history->block_size <= history->capacity)
        return;
    size_t odd = history->count % 2;
    memmove(history->samples, history->samples + odd, (history->count - odd) * sizeof(gen2_sample));
    history->dropped += odd * history->stride;
    history->count = halve(history->samples, history->count - odd);
    history->stride *= 2;
}

static double time_of(const gen2_history *history, size_t index)
{
    return history->origin_s +
           ((double)(history->dropped + index * history->stride) - 0.5 / history->merged) /
               history->rate_hz;
}

static size_t index_of(const gen2_history *history, double time_s)
{
    double index = (time_s - time_of(history, 0)) * history->rate_hz / (double)history->stride;
    return (size_t)fmin(fmax(index + 0.5, 0), (double)history->count);
}

double gen2_history_end_s(const gen2_history *history)
{
    return time_of(history, history->count);
}

gen2_stretch gen2_history_stretch(const gen2_history *history, gen2_span time)
{
    size_t from = index_of(history, time.min), to = index_of(history, time.max);
    return (gen2_stretch){history->samples + from, to > from ? to - from : 0,
                          time_of(history, from), history->rate_hz / (double)history->stride,
                          history->gain};
}

gen2_stretch gen2_history_unaltered(const gen2_history *history, double time_s)
{
    gen2_stretch stretch = gen2_history_stretch(history, (gen2_span){time_s, INFINITY});
    const bool altered = history->merged > 1 || history->stride > 1 || history->gain != 1;
    stretch.count = altered ? 0 : stretch.count + history->block_fill;
    return stretch;
}

gen2_stretch gen2_history_thin(gen2_history *history, gen2_stretch stretch, double least_hz)
{
    while (stretch.rate_hz / 4 >= least_hz) {
        stretch.count /= 4;
        stretch.rate_hz /= 4;
        history->kernels->quarter(stretch.samples, stretch.count, history->thinned);
        stretch.samples = history->thinned;
    }
    return stretch;
}

void gen2_history_drop_before(gen2_history *history, double time_s)
{
    /* Moving only what is the smaller part keeps the cost a sample bounded. */
    const size_t line = CACHE_LINE / sizeof(gen2_sample); /* keeps the blocks aligned */
    size_t old = index_of(history, time_s) / line * line, rest = history->count - old;
    if (old < 3 * rest)
        return;
    memmove(history->samples, history->samples + old, rest * sizeof(gen2_sample));
    history->dropped += old * history->stride;
    history->count = rest;
    if (history->stride == 1 || rest * history->stride > history->capacity / 2)
        return;
    history->count *= history->stride;
    for (size_t i = history->count; i--;)
        history->samples[i] = history->samples[i / history->stride];
    history->stride = 1;
}
