#include "blocks/reader/probe.h"

#include <complex.h>
#include <math.h>

#define AMPLITUDE 0.9F /* the reader's */
#define RAMP_S 20e-6
#define MAX_LOOP_DELAY_S 500e-6
#define QUIET_S 1e-3
#define BLOCK_S 100e-6
#define MIN_BLOCK 16
#define DELAY_TOLERANCE_S 15e-6
#define FLOOR_POWER 1e-20

static float envelope(const gen2_probe *probe, uint64_t position)
{
    if (position <= probe->rise || position >= probe->fall + probe->ramp)
        return 0;
    uint64_t to_edge =
        position < probe->fall ? position - probe->rise : probe->fall + probe->ramp - position;
    if (to_edge >= probe->ramp)
        return AMPLITUDE;
    return AMPLITUDE * 0.5F * (1 - cosf((float)M_PI * (float)to_edge / (float)probe->ramp));
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    gen2_probe *probe = self;
    for (size_t i = 0; i < count; i++, probe->sent++)
        samples[i] = probe->sent < probe->end ? envelope(probe, probe->sent % probe->period) : 0;
}

static double power_of(double complex value)
{
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

static void add_to_level(gen2_probe_level *level, double complex sample, uint64_t block)
{
    level->sum += sample;
    level->power += power_of(sample);
    if (++level->filled < block)
        return;
    double count = level->filled;
    level->last_mean = level->sum / count;
    level->total_steady += power_of(level->last_mean);
    level->total_noise += (level->power - count * power_of(level->last_mean)) / (count - 1);
    level->blocks++;
    level->sum = level->power = level->filled = 0;
}

static void hear_loud(gen2_probe *probe, gen2_sample sample)
{
    float power = (float)power_of(sample);
    probe->peak_power = fmaxf(probe->peak_power, power);
    probe->loud_samples++;
    probe->clipped_samples += power >= GEN2_CLIPPING_LEVEL * GEN2_CLIPPING_LEVEL;
    add_to_level(&probe->on, sample - probe->off.last_mean, probe->block);
}

static gen2_edge_finder falling_edge_finder(const gen2_probe *probe)
{
    return gen2_edge_finder_begin(probe->fall, probe->period);
}

/* Where the finder puts the edge in a pulse that is not delayed at all. */
static double sent_edge(const gen2_probe *probe)
{
    gen2_edge_finder finder = falling_edge_finder(probe);
    for (uint64_t position = probe->rise; isnan(finder.edge) && position < probe->period;
         position++)
        gen2_edge_finder_execute(&finder, &(gen2_sample){envelope(probe, position)}, position, 1);
    return finder.edge;
}

static void end_period(gen2_probe *probe)
{
    double edge = probe->edge.edge;
    if (!isnan(edge)) {
        probe->edges++;
        probe->edge_sum += edge;
        probe->earliest_edge = fmin(probe->earliest_edge, edge);
        probe->latest_edge = fmax(probe->latest_edge, edge);
    }
    probe->edge = falling_edge_finder(probe);
    /* A block must not straddle two pulses, whose phases may differ. */
    probe->on.sum = probe->on.power = probe->on.filled = 0;
    probe->off.sum = probe->off.power = probe->off.filled = 0;
}

static void hear(gen2_probe *probe, gen2_sample sample, uint64_t position)
{
    if (position < probe->rise)
        add_to_level(&probe->off, sample, probe->block);
    if (position >= probe->loud && position < probe->fall)
        hear_loud(probe, sample);
    sample -= (gen2_sample)probe->off.last_mean;
    gen2_edge_finder_execute(&probe->edge, &sample, position, 1);
    if (position == probe->period - 1)
        end_period(probe);
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    gen2_probe *probe = self;
    for (size_t i = 0; i < count; i++, probe->heard++)
        if (probe->heard < probe->end && probe->heard % probe->period >= probe->quiet)
            hear(probe, samples[i], probe->heard % probe->period);
}

/* A pulse that has begun is allowed its falling edge. */
static void stop(void *self)
{
    gen2_probe *probe = self;
    uint64_t position = probe->sent % probe->period;
    uint64_t end = probe->sent + (position > probe->rise ? probe->period - position : 0);
    probe->end = end < probe->end ? end : probe->end;
}

static void interrupted(void *self)
{
    gen2_probe *probe = self;
    probe->disturbed |= probe->heard < probe->end;
    stop(probe);
}

static void skip(void *self, uint64_t count)
{
    interrupted(self);
    ((gen2_probe *)self)->heard += count;
}

static bool next_event(void *self, gen2_event *event)
{
    (void)self, (void)event;
    return false;
}

static bool finished(void *self)
{
    const gen2_probe *probe = self;
    return probe->heard >= probe->end;
}

void gen2_probe_init(gen2_probe *probe, double rate_hz, double period_s, unsigned pulses)
{
    *probe = (gen2_probe){
        .station = {probe, receive, transmit, skip, next_event, stop, finished,
                    .interrupted = interrupted},
        .rate_hz = rate_hz,
        .period = (uint64_t)(fmax(period_s, GEN2_PROBE_MIN_PERIOD_S) * rate_hz),
        .ramp = (uint64_t)ceil(RAMP_S * rate_hz),
        .block = (uint64_t)fmax(BLOCK_S * rate_hz, MIN_BLOCK),
        .earliest_edge = INFINITY,
    };
    uint64_t longest_echo = (uint64_t)(MAX_LOOP_DELAY_S * rate_hz) + probe->ramp;
    probe->fall = probe->period - longest_echo;
    probe->rise = probe->fall - (uint64_t)(GEN2_PROBE_PULSE_S * rate_hz);
    probe->loud = probe->rise + longest_echo;
    probe->quiet = probe->rise - (uint64_t)(QUIET_S * rate_hz);
    probe->end = pulses * probe->period;
    probe->edge = falling_edge_finder(probe);
}

static double mean_db(double total, unsigned count)
{
    return count ? 10 * log10(fmax(total / count, FLOOR_POWER)) : NAN;
}

gen2_probe_result gen2_probe_get_result(const gen2_probe *probe)
{
    double spread_s =
        probe->edges ? (probe->latest_edge - probe->earliest_edge) / probe->rate_hz : 0;
    gen2_probe_result result = {
        .on_time = !probe->disturbed && spread_s <= DELAY_TOLERANCE_S,
        .loop_delay_s = NAN,
        .leakage_db = mean_db(probe->on.total_steady, probe->on.blocks),
        .peak_db = mean_db(probe->peak_power, 1),
        .clipped_fraction = (double)probe->clipped_samples / fmax(1, (double)probe->loud_samples),
        .noise_db = mean_db(probe->off.total_noise, probe->off.blocks),
        .carrier_noise_db = mean_db(probe->on.total_noise, probe->on.blocks),
        .ambient_db = mean_db(probe->off.total_steady + probe->off.total_noise, probe->off.blocks),
    };
    if (!(result.leakage_db > result.noise_db))
        result.leakage_db = NAN;
    if (probe->clipped_samples)
        result.carrier_noise_db = NAN;
    if (probe->edges)
        result.loop_delay_s =
            fmax(0, probe->edge_sum / probe->edges - sent_edge(probe)) / probe->rate_hz;
    return result;
}
