#include "phy/dsp/offset_estimator.h"

#include <complex.h>
#include <math.h>

#define BLOCK_S 10e-6
#define LONGEST_STRETCH_S 2e-3 /* a longer one is cut up, so that it cannot outweigh all others */
#define MEMORY_S 20e-3         /* of carrier heard */

gen2_offset_estimator gen2_offset_estimator_begin(double rate_hz)
{
    unsigned length = (unsigned)fmax(1, BLOCK_S * rate_hz);
    return (gen2_offset_estimator){.block_length = length, .block_s = length / rate_hz};
}

/* The stretch's points are at times 0, 1, 2 and so on. */
static double stretch_time_time(const gen2_offset_estimator *self)
{
    return self->points * (self->points * self->points - 1) / 12;
}

static double stretch_time_phase(const gen2_offset_estimator *self)
{
    return self->moment - self->phase_sum * (self->points - 1) / 2;
}

static void pool_points(gen2_offset_estimator *self)
{
    double kept = exp(-self->points * self->block_s / MEMORY_S);
    self->time_time = kept * self->time_time + stretch_time_time(self);
    self->time_phase = kept * self->time_phase + stretch_time_phase(self);
    self->points = self->phase = self->phase_sum = self->moment = 0;
}

static void add_point(gen2_offset_estimator *self, gen2_sample block)
{
    float turn = cargf(block * conjf(self->previous));
    if (self->points > 0 && isfinite(turn))
        self->phase += turn;
    self->previous = block;
    self->phase_sum += self->phase;
    self->moment += self->points * self->phase;
    if (++self->points * self->block_s >= LONGEST_STRETCH_S)
        pool_points(self);
}

void gen2_offset_estimator_add(gen2_offset_estimator *estimator, const gen2_sample *samples,
                               size_t count)
{
    for (size_t i = 0; i < count; i++) {
        estimator->sum += samples[i];
        if (++estimator->filled < estimator->block_length)
            continue;
        gen2_sample *oldest = &estimator->recent[estimator->blocks % GEN2_OFFSET_MARGIN];
        if (estimator->blocks++ >= 2 * GEN2_OFFSET_MARGIN)
            add_point(estimator, *oldest);
        *oldest = estimator->sum;
        estimator->sum = 0;
        estimator->filled = 0;
    }
}

void gen2_offset_estimator_end_stretch(gen2_offset_estimator *estimator)
{
    pool_points(estimator);
    estimator->blocks = estimator->filled = 0;
    estimator->sum = 0;
}

double gen2_offset_estimator_hz(const gen2_offset_estimator *estimator)
{
    double time_time = estimator->time_time + stretch_time_time(estimator);
    double time_phase = estimator->time_phase + stretch_time_phase(estimator);
    return time_time > 0 ? time_phase / time_time / (2 * M_PI * estimator->block_s) : NAN;
}
