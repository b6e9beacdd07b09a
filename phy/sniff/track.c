#include "phy/sniff/track.h"

#include <complex.h>
#include <math.h>

#define QUARTERS 4
#define RUN_CYCLES 4 /* between corrections of the clock, unless a bit is longer */
#define MAX_RUN_CYCLES GEN2_MILLER8
#define STRONG_EVIDENCE 300
#define STOP_DEFICIT 2.5F /* in bits' worth of missing amplitude */
#define DRIFT 0.03
#define WANDER 0.004 /* of the frequency, at random, over a reply */
#define JITTER 0.002 /* cycles a bit */
#define MAX_STRETCH 1.15

/* A Kalman filter on a step's centre, its length, and the growth of that length. In samples. */
typedef struct clock_filter {
    double state[3];
    double covariance[3][3];
    double process[3];
    double measurement;
} clock_filter;

typedef struct follower {
    gen2_track *track;
    const gen2_baseband *baseband;
    clock_filter clock;
    gen2_sample channel;
    float channel_weight, channel_memory;
} follower;

static void clock_advance(clock_filter *clock, double steps)
{
    double(*p)[3] = clock->covariance, half = steps * steps / 2;
    clock->state[0] += steps * clock->state[1] + half * clock->state[2];
    clock->state[1] += steps * clock->state[2];
    for (int i = 0; i < 3; i++) {
        p[0][i] += steps * p[1][i] + half * p[2][i];
        p[1][i] += steps * p[2][i];
    }
    for (int i = 0; i < 3; i++) {
        p[i][0] += steps * p[i][1] + half * p[i][2];
        p[i][1] += steps * p[i][2];
        p[i][i] += clock->process[i] * fabs(steps);
    }
}

static void clock_correct(clock_filter *clock, double error, double steps)
{
    double(*p)[3] = clock->covariance, scale = steps / (steps * p[0][0] + clock->measurement);
    const double row[3] = {p[0][0], p[0][1], p[0][2]};
    for (int i = 0; i < 3; i++) {
        clock->state[i] += row[i] * scale * error;
        for (int j = 0; j < 3; j++)
            p[i][j] -= row[i] * row[j] * scale;
    }
}

static double squared(double value)
{
    return value * value;
}

/* Starts the clock at a step of the template, knowing what the acquisition does. */
static clock_filter clock_start(const gen2_acquisition *found, gen2_tag_model model, double step)
{
    const gen2_preamble *p = found->preamble;
    const double length = found->period * p->coding, cycles = p->chip_count / 2.0;
    const double bits = model.bits + p->bits, growth = DRIFT * length / bits;
    const double template_middle = (p->skipped_bits + p->bits) / 2.0;
    double noise = sqrt(found->noise * length / 2 / gen2_power(found->channel));
    clock_filter clock = {
        .state = {found->start + cycles / 2 * found->period, length, 0},
        .covariance = {{squared(found->period / 16), 0, 0},
                       {0, squared(length / (5 * cycles)), 0},
                       {0, 0, squared(growth) * fmax(model.agility / 4, 1)}},
        .process = {squared(JITTER * found->period) * model.agility,
                    squared(WANDER * length) / bits * model.agility,
                    squared(growth) / bits * model.agility},
        .measurement = squared(gen2_timing_error(p, (float)noise, 1)),
    };
    clock_advance(&clock, step + (p->coding == GEN2_FM0 ? 0 : 0.5) - template_middle);
    return clock;
}

/* Measures a run of steps where the clock, which stands at their middle, expects them, and corrects
 * clock and channel once. */
static void take_steps(follower *f, size_t first, unsigned count)
{
    gen2_track *track = f->track;
    const gen2_preamble *p = track->preamble;
    const double length = f->clock.state[1], period = length / p->coding;
    const gen2_sample inverse = conjf(f->channel) * (1 / gen2_power(f->channel));
    const gen2_sample to_cell = inverse * ((float)p->cells_per_bit / (float)length);
    gen2_sample sums[QUARTERS * MAX_RUN_CYCLES + 2], in_phase = 0, lateness = 0;
    gen2_baseband_sums(f->baseband, f->clock.state[0] - length * count / 2, period / QUARTERS,
                       QUARTERS * p->coding * count + 1, sums);
    const size_t first_cell = first * p->cells_per_bit, known = p->known_steps * p->cells_per_bit;
    float cells = 0;
    for (size_t i = 0, cell = first_cell; i < count * p->cells_per_bit; i++, cell++) {
        gen2_correlation c = gen2_correlate_cycles(sums + i * QUARTERS * p->cycles_per_cell,
                                                   QUARTERS, p->cycles_per_cell);
        track->cells[cell] = c.in_phase * to_cell;
        float sign =
            cell < known ? (float)p->signs[cell] : copysignf(1, crealf(track->cells[cell]));
        track->signs[cell] = (int8_t)sign;
        in_phase += sign * c.in_phase;
        lateness += sign * c.lateness;
        cells += sign * sign;
    }
    if (cells > 0) {
        const float steps = cells / (float)p->cells_per_bit;
        double error = gen2_timing_error(p, lateness, inverse) / steps, limit = period / 3;
        clock_correct(&f->clock, error > limit ? limit : error > -limit ? error : -limit, steps);
        f->channel_weight += f->channel_weight < f->channel_memory ? steps : 0;
        f->channel +=
            (in_phase * (1 / (float)length) - f->channel * steps) * (1 / f->channel_weight);
    }
    for (unsigned i = 0; i < count; i++)
        track->centres[first + i] = f->clock.state[0] + (i - (count - 1) / 2.0) * f->clock.state[1];
}

/* The part of a long pilot that the template left out is followed backwards. */
static void follow_pilot(follower backward, const gen2_acquisition *found, gen2_tag_model model)
{
    const gen2_preamble *p = found->preamble;
    backward.clock = clock_start(found, model, p->bits - 1);
    backward.channel_weight = backward.channel_memory; /* so that a missing pilot shows as such */
    for (size_t step = p->bits; step--; clock_advance(&backward.clock, -1))
        take_steps(&backward, step, 1);
}

/* Page's test for the reply's end: the deficit grows while steps have under half their amplitude.
 */
static float add_deficit(gen2_track *track, size_t step, float deficit)
{
    const unsigned cells = track->preamble->cells_per_bit;
    const gen2_sample *cell = track->cells + step * cells;
    float amplitude = (fabsf(crealf(cell[0])) + fabsf(crealf(cell[cells - 1]))) / 2;
    deficit += 0.5F - (amplitude < 1.5F ? amplitude : 1.5F);
    if (deficit > 0)
        return deficit;
    track->signal_steps = step + 1;
    return 0;
}

void gen2_track_follow(gen2_track *track, const gen2_baseband *baseband,
                       const gen2_acquisition *acquisition, gen2_tag_model model, size_t least_bits)
{
    const gen2_preamble *p = acquisition->preamble;
    const double length = acquisition->period * p->coding;
    unsigned run = p->coding < RUN_CYCLES && model.agility <= 1 ? RUN_CYCLES / p->coding : 1;
    follower f = {track,
                  baseband,
                  clock_start(acquisition, model, p->skipped_bits + (run - 1) / 2.0),
                  acquisition->channel,
                  (float)(p->bits - p->skipped_bits) / 3,
                  (float)model.channel_bits};
    track->preamble = p;
    track->signal_steps = p->known_steps;
    track->ran_out = false;
    if (p->skipped_bits)
        follow_pilot(f, acquisition, model);
    float deficit = 0;
    size_t step = p->skipped_bits;
    while (step + run <= GEN2_MAX_STEPS && !track->ran_out) {
        take_steps(&f, step, run);
        if (step < p->known_steps + model.channel_bits && deficit == 0)
            track->channel = f.channel;
        for (size_t end = step + run; step < end && !track->ran_out; step++) {
            if (step < p->known_steps)
                continue;
            deficit = add_deficit(track, step, deficit);
            track->ran_out = track->centres[step] + length / 2 > (double)baseband->count;
        }
        double stretch = f.clock.state[1] / length;
        if ((deficit > STOP_DEFICIT && step > p->known_steps + least_bits) ||
            (step > p->known_steps && !(stretch < MAX_STRETCH && stretch > 1 / MAX_STRETCH)))
            break;
        /* Once a strong tag's clock is locked, corrections can be fewer. */
        unsigned next = step >= p->known_steps && run > 1 && acquisition->evidence > STRONG_EVIDENCE
                            ? MAX_RUN_CYCLES / p->coding
                            : run;
        clock_advance(&f.clock, (run + next) / 2.0);
        run = next;
    }
    track->steps = step;
}
