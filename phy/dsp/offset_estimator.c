#include "phy/dsp/offset_estimator.h"

#include "phy/dsp/plane.h"
#include <math.h>
#include <string.h>

#define PROBES 32 /* pairs of samples behind each lag, where not all are taken */
#define LAG_GROWTH 6
#define MIN_COHERENCE 0.4F /* below it, a lag says nothing */

#define BLOCK_S 10e-6
#define MARGIN_BLOCKS 4
#define LEAST_BLOCKS 3
#define MEMORY_S 20e-3     /* of carrier heard */
#define SURE_COHERENCE 0.8 /* a few blocks of noise alone seldom reach it */
#define SURE_SIGMAS 4
#define LEAST_VARIANCE 1e-12 /* of a block's phase: the rounding of floats */

typedef struct correlation {
    gen2_sample product;
    float power;
} correlation;

static inline correlation correlate(const gen2_sample *samples, size_t count, size_t lag, bool all)
{
    correlation sum = {0};
    for (unsigned pair = 0; pair < (all ? count - lag : PROBES); pair++) {
        const gen2_sample *early = samples + (all ? pair : gen2_probe_at(pair, count - lag));
        sum.product += early[lag] * conjf(early[0]);
        sum.power += (gen2_power(early[0]) + gen2_power(early[lag])) / 2;
    }
    return sum;
}

/* Each lag measures what the shorter one before it left, more finely. The last, two thirds of the
 * stretch, is nearly as good as a fit to all of it. */
static inline double measure_turn(const gen2_sample *samples, size_t count, bool all)
{
    const size_t longest = count * 2 / 3;
    double turn = 0;
    for (size_t lag = 1;; lag = lag * LAG_GROWTH < longest ? lag * LAG_GROWTH : longest) {
        correlation sum = correlate(samples, count, lag, all);
        if (!(sum.power > 0 &&
              gen2_power(sum.product / sum.power) >= MIN_COHERENCE * MIN_COHERENCE))
            return turn;
        turn += remainder(cargf(sum.product) - turn * (double)lag, 2 * M_PI) / (double)lag;
        if (lag == longest)
            return turn;
    }
}

double gen2_offset_of(const gen2_sample *samples, size_t count)
{
    return measure_turn(samples, count, false);
}

gen2_offset_estimator gen2_offset_estimator_begin_plain(double rate_hz, double brief_s)
{
    unsigned length = (unsigned)fmax(1, fmin(BLOCK_S, brief_s) * rate_hz);
    return (gen2_offset_estimator){.block_length = length, .block_s = length / rate_hz};
}

gen2_offset_estimator gen2_offset_estimator_begin(double rate_hz)
{
    gen2_offset_estimator estimator = gen2_offset_estimator_begin_plain(rate_hz, BLOCK_S);
    estimator.margin = estimator.first = MARGIN_BLOCKS;
    return estimator;
}

/* The pool with the stretch under way. */
static gen2_offset_pool pooled(const gen2_offset_estimator *self)
{
    if (self->used < self->first + LEAST_BLOCKS + self->margin)
        return self->pool;
    const gen2_sample *blocks = self->blocks + self->first;
    size_t count = self->used - self->first - self->margin;
    correlation neighbours = correlate(blocks, count, 1, true);
    if (!isfinite(neighbours.power))
        return self->pool;
    /* The inverse of a fitted slope's variance, for points of variance 1. */
    double weight = (double)(count * (count * count - 1)) / 12;
    double kept = exp(-(double)count * self->block_s / MEMORY_S);
    const gen2_offset_pool *old = &self->pool;
    return (gen2_offset_pool){
        .weight = kept * old->weight + weight,
        .weighted_turn = kept * old->weighted_turn + weight * measure_turn(blocks, count, true),
        .power = kept * old->power + neighbours.power,
        .coherent_power = kept * old->coherent_power + sqrt(gen2_vector_power(neighbours.product)),
    };
}

/* The last blocks were left out as a margin, and turn out to be none. */
static void cut_stretch(gen2_offset_estimator *self)
{
    self->pool = pooled(self);
    memmove(self->blocks, self->blocks + self->used - self->margin,
            self->margin * sizeof *self->blocks);
    self->used = self->margin;
    self->first = 0;
}

void gen2_offset_estimator_add(gen2_offset_estimator *estimator, const gen2_sample *samples,
                               size_t count)
{
    gen2_sample sum = estimator->sum;
    unsigned filled = estimator->filled;
    for (size_t i = 0; i < count; i++) {
        sum += samples[i];
        if (++filled < estimator->block_length)
            continue;
        estimator->blocks[estimator->used++] = sum;
        if (estimator->used == GEN2_OFFSET_STRETCH_BLOCKS)
            cut_stretch(estimator);
        sum = 0;
        filled = 0;
    }
    estimator->sum = sum;
    estimator->filled = filled;
}

void gen2_offset_estimator_end_stretch(gen2_offset_estimator *estimator)
{
    estimator->pool = pooled(estimator);
    estimator->first = estimator->margin;
    estimator->used = estimator->filled = 0;
    estimator->sum = 0;
}

double gen2_offset_estimator_hz(const gen2_offset_estimator *estimator)
{
    gen2_offset_pool pool = pooled(estimator);
    return pool.weight > 0 ? pool.weighted_turn / pool.weight / (2 * M_PI * estimator->block_s)
                           : NAN;
}

double gen2_offset_estimator_sure_turn(const gen2_offset_estimator *estimator)
{
    const gen2_offset_pool *pool = &estimator->pool;
    if (!(pool->coherent_power > SURE_COHERENCE * pool->power))
        return 0;
    double turn = pool->weighted_turn / pool->weight;
    double variance = gen2_max(1 - pool->coherent_power / pool->power, LEAST_VARIANCE);
    return turn * turn * pool->weight > SURE_SIGMAS * SURE_SIGMAS * variance
               ? turn / estimator->block_length
               : 0;
}
