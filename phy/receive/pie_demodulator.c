#include "phy/receive/pie_demodulator.h"

#include "phy/timing.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>

/* An edge counts once it has passed both of these fractions of the carrier. Its time is
 * interpolated between the two crossings, so the depth need not be known in advance. */
#define LOWER 0.4
#define UPPER 0.65

/* The carrier is measured over windows, and believed when two in a row are smooth and agree. */
#define WINDOW_S 40e-6
#define MIN_WINDOW_SAMPLES 24
#define SMOOTH_VARIANCE 0.25 /* of the power, against its mean squared; noise alone has 1 */
#define STEADY_RATIO 1.05
#define NEW_LEVEL_RATIO 1.1

/* Noise makes a slow edge chatter, so an edge is the last for this part of a Tari. No legal pulse
 * is as short. */
#define HOLD_OFF_TARI 0.2
#define SHORTEST_TARI_S 6.25e-6

#define LONGEST_LOW_S 50e-6
#define SHORTEST_DELIMITER_S (GEN2_DELIMITER_S / 2)
#define LONGEST_TARI_S 50e-6
#define LONGEST_CALIBRATION 4 /* RTcal in Tari, and TRcal in RTcal */
#define TRCAL_PIVOT 0.88      /* in RTcal, between the longest data-1 and the shortest TRcal */

#define LONGEST_RECOVERY_S 500e-6

#define AVERAGE_S 1e-6
#define MAX_AVERAGED 64

typedef enum symbol_kind {
    IDLE,
    RECOVERING, /* after a skip */
    DELIMITER,
    DATA_0,
    RTCAL,
    TRCAL_OR_BIT,
    BIT,
} symbol_kind;

typedef struct crossings {
    double lower_s, upper_s;
} crossings;

typedef struct power_window {
    unsigned length, filled;
    double sum, sum_of_squares;
    double previous; /* the last window's amplitude, or 0 if it was of no use */
} power_window;

typedef struct moving_average {
    unsigned length, next;
    double complex sum;
    gen2_sample history[MAX_AVERAGED];
} moving_average;

struct gen2_pie_demodulator {
    double period_s;
    double clock; /* of the last sample taken, in samples, less the average's delay */
    gen2_sample last;
    float last_power, lower_power, upper_power;
    bool low;
    symbol_kind symbol;
    double soonest_s, deadline_s; /* for the next edge */
    double quiet_s, last_dip_s;
    crossings edge, fall;
    float floor_power;
    double low_total_s;
    unsigned pulses;
    double reported_amplitude;
    power_window window;
    gen2_pie_carrier carrier;
    moving_average average;
    gen2_pie_command command;
};

gen2_pie_demodulator *gen2_pie_demodulator_create(double rate_hz, bool noisy, gen2_error *error)
{
    if (!(rate_hz > 0 && rate_hz <= 1e9)) {
        gen2_error_set(error, GEN2_ERR_INPUT,
                       "the sample rate must be above 0 and at most 1 GS/s, not %g", rate_hz);
        return NULL;
    }
    gen2_pie_demodulator *self = gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->period_s = 1 / rate_hz;
    self->window.length = (unsigned)fmax(WINDOW_S * rate_hz, MIN_WINDOW_SAMPLES);
    self->average.length =
        noisy ? (unsigned)fmax(1, fmin(round(AVERAGE_S * rate_hz), MAX_AVERAGED)) : 1;
    self->clock = -1 - (self->average.length - 1) / 2.0;
    return self;
}

void gen2_pie_demodulator_destroy(gen2_pie_demodulator *demodulator)
{
    free(demodulator);
}

const gen2_pie_carrier *gen2_pie_demodulator_carrier(const gen2_pie_demodulator *demodulator)
{
    return &demodulator->carrier;
}

const gen2_pie_command *gen2_pie_demodulator_command(const gen2_pie_demodulator *demodulator)
{
    return &demodulator->command;
}

static double now_s(const gen2_pie_demodulator *self)
{
    return self->clock * self->period_s;
}

static void set_amplitude(gen2_pie_demodulator *self, double amplitude)
{
    self->carrier.amplitude = amplitude;
    self->lower_power = (float)(LOWER * LOWER * amplitude * amplitude);
    self->upper_power = (float)(UPPER * UPPER * amplitude * amplitude);
}

static gen2_pie_event go_idle(gen2_pie_demodulator *self, gen2_pie_event event)
{
    self->symbol = IDLE;
    self->low = false;
    self->window = (power_window){.length = self->window.length};
    return event;
}

static bool within_ratio(double a, double b, double ratio)
{
    return a < b * ratio && b < a * ratio;
}

static gen2_pie_event close_window(gen2_pie_demodulator *self)
{
    power_window *window = &self->window;
    double mean = window->sum / window->length, previous = window->previous;
    bool smooth = window->sum_of_squares / window->length < (1 + SMOOTH_VARIANCE) * mean * mean;
    double amplitude = smooth ? sqrt(mean) : 0;
    *window = (power_window){.length = window->length, .previous = amplitude};
    if (!within_ratio(amplitude, previous, STEADY_RATIO))
        return GEN2_PIE_NOTHING;
    /* The older window, because the newer may hold the beginning of an edge. */
    set_amplitude(self, previous);
    if (within_ratio(previous, self->reported_amplitude, NEW_LEVEL_RATIO))
        return GEN2_PIE_NOTHING;
    self->reported_amplitude = previous;
    self->carrier.since_s = now_s(self) - 3 * window->length * self->period_s;
    return GEN2_PIE_CARRIER;
}

static gen2_pie_event lose_carrier(gen2_pie_demodulator *self)
{
    set_amplitude(self, 0);
    self->reported_amplitude = 0;
    self->carrier.since_s = self->fall.upper_s;
    return go_idle(self, GEN2_PIE_CARRIER_OFF);
}

/* When the envelope passed this power, between the last sample and the present one. */
static double crossing_s(const gen2_pie_demodulator *self, float power, float threshold)
{
    double amplitude = sqrtf(power);
    double back = (amplitude - sqrtf(threshold)) / (amplitude - sqrtf(self->last_power));
    return now_s(self) - fmin(fmax(back, 0), 1) * self->period_s;
}

static double midpoint_s(const gen2_pie_demodulator *self, crossings edge)
{
    double middle = 1 - self->command.depth / 2;
    return edge.lower_s + (edge.upper_s - edge.lower_s) * (middle - LOWER) / (UPPER - LOWER);
}

static void hold_off(gen2_pie_demodulator *self)
{
    double tari_s = self->symbol > DATA_0 ? self->command.tari_s : SHORTEST_TARI_S;
    self->soonest_s = now_s(self) + HOLD_OFF_TARI * tari_s;
}

static gen2_pie_event expect(gen2_pie_demodulator *self, symbol_kind symbol, double longest_s)
{
    self->symbol = symbol;
    self->deadline_s = self->command.end_s + longest_s;
    hold_off(self);
    return GEN2_PIE_NOTHING;
}

static gen2_pie_event end_delimiter(gen2_pie_demodulator *self)
{
    gen2_pie_command *command = &self->command;
    command->depth = 1 - sqrtf(self->floor_power) / self->carrier.amplitude;
    command->start_s = midpoint_s(self, self->fall);
    command->end_s = midpoint_s(self, self->edge);
    command->delimiter_s = command->end_s - command->start_s;
    command->trcal_s = 0;
    command->bits.length = 0;
    self->low_total_s = 0;
    self->pulses = 0;
    if (command->delimiter_s < SHORTEST_DELIMITER_S)
        return go_idle(self, GEN2_PIE_BROKEN);
    return expect(self, DATA_0, LONGEST_TARI_S);
}

static gen2_pie_event end_symbol(gen2_pie_demodulator *self)
{
    gen2_pie_command *command = &self->command;
    double rise_s = midpoint_s(self, self->edge), length_s = rise_s - command->end_s;
    command->end_s = rise_s;
    self->low_total_s += rise_s - midpoint_s(self, self->fall);
    command->pw_s = self->low_total_s / ++self->pulses;
    if (self->symbol == DATA_0) {
        command->tari_s = length_s;
        return expect(self, RTCAL, LONGEST_CALIBRATION * length_s);
    }
    if (self->symbol == RTCAL) {
        command->rtcal_s = length_s;
        return expect(self, TRCAL_OR_BIT, LONGEST_CALIBRATION * length_s);
    }
    /* 6.3.1.2: half of RTcal is the pivot between a 0 and a 1. */
    if (self->symbol == TRCAL_OR_BIT && length_s > TRCAL_PIVOT * command->rtcal_s)
        command->trcal_s = length_s;
    else if (!gen2_bits_append(&command->bits, length_s > command->rtcal_s / 2, 1))
        return go_idle(self, GEN2_PIE_BROKEN);
    return expect(self, BIT, command->rtcal_s - command->tari_s);
}

static gen2_pie_event begin_pulse(gen2_pie_demodulator *self, float power)
{
    self->fall = (crossings){crossing_s(self, power, self->lower_power), self->edge.upper_s};
    self->low = true;
    self->floor_power = power;
    self->deadline_s = self->fall.lower_s + LONGEST_LOW_S;
    hold_off(self);
    if (self->symbol != IDLE)
        return GEN2_PIE_NOTHING;
    self->symbol = DELIMITER;
    self->command.start_s = (self->fall.lower_s + self->fall.upper_s) / 2;
    return GEN2_PIE_START;
}

static gen2_pie_event recover(gen2_pie_demodulator *self, float power)
{
    self->edge.upper_s = now_s(self);
    if (power < (self->lower_power + self->upper_power) / 2)
        self->last_dip_s = now_s(self);
    if (now_s(self) > self->last_dip_s + self->quiet_s || now_s(self) > self->deadline_s)
        self->symbol = IDLE;
    return GEN2_PIE_NOTHING;
}

static gen2_pie_event while_high(gen2_pie_demodulator *self, float power)
{
    if (self->symbol == RECOVERING)
        return recover(self, power);
    if (power < self->upper_power && self->last_power >= self->upper_power)
        self->edge.upper_s = crossing_s(self, power, self->upper_power);
    if (power < self->lower_power && now_s(self) >= self->soonest_s)
        return begin_pulse(self, power);
    if (self->symbol == IDLE) {
        self->window.sum += power;
        self->window.sum_of_squares += (double)power * power;
        return ++self->window.filled == self->window.length ? close_window(self) : GEN2_PIE_NOTHING;
    }
    if (now_s(self) <= self->deadline_s)
        return GEN2_PIE_NOTHING;
    bool whole = self->symbol == BIT && self->command.bits.length;
    return go_idle(self, whole ? GEN2_PIE_COMMAND : GEN2_PIE_BROKEN);
}

static gen2_pie_event while_low(gen2_pie_demodulator *self, gen2_sample sample, float power)
{
    /* PR-ASK passes through zero between two samples. */
    if (crealf(sample * conjf(self->last)) < 0)
        self->floor_power = 0;
    else if (power < self->floor_power)
        self->floor_power = power;
    if (power >= self->lower_power && self->last_power < self->lower_power)
        self->edge.lower_s = crossing_s(self, power, self->lower_power);
    if (power < self->upper_power || now_s(self) < self->soonest_s)
        return now_s(self) > self->deadline_s ? lose_carrier(self) : GEN2_PIE_NOTHING;
    self->edge.upper_s = crossing_s(self, power, self->upper_power);
    self->low = false;
    return self->symbol == DELIMITER ? end_delimiter(self) : end_symbol(self);
}

static float power_of(gen2_sample sample)
{
    return crealf(sample) * crealf(sample) + cimagf(sample) * cimagf(sample);
}

static gen2_sample smooth(moving_average *average, gen2_sample sample)
{
    average->sum += (double complex)sample - average->history[average->next];
    average->history[average->next] = sample;
    if (++average->next == average->length) {
        /* Summing afresh keeps a huge sample's rounding error from staying for good. */
        average->next = 0;
        average->sum = 0;
        for (unsigned i = 0; i < average->length; i++)
            average->sum += average->history[i];
    }
    return (gen2_sample)(average->sum / average->length);
}

size_t gen2_pie_demodulator_execute(gen2_pie_demodulator *demodulator, const gen2_sample *samples,
                                    size_t count, gen2_pie_event *event)
{
    gen2_pie_demodulator *self = demodulator;
    gen2_pie_event found = GEN2_PIE_NOTHING;
    size_t taken = 0;
    while (taken < count && found == GEN2_PIE_NOTHING) {
        gen2_sample sample = samples[taken++];
        if (self->average.length > 1)
            sample = smooth(&self->average, sample);
        float power = power_of(sample);
        self->clock++;
        found = self->low ? while_low(self, sample, power) : while_high(self, power);
        self->last = sample;
        self->last_power = power;
    }
    *event = found;
    return taken;
}

void gen2_pie_demodulator_skip(gen2_pie_demodulator *demodulator, uint64_t count, double quiet_s)
{
    demodulator->clock += (double)count;
    go_idle(demodulator, GEN2_PIE_NOTHING);
    demodulator->symbol = RECOVERING;
    demodulator->quiet_s = quiet_s;
    demodulator->last_dip_s = now_s(demodulator);
    demodulator->deadline_s = now_s(demodulator) + LONGEST_RECOVERY_S;
}
