/* The output is the carrier times the gains of the features (pulses and power ramps) under way. */
#include "phy/transmit/pie_modulator.h"

#include "phy/timing.h"
#include "phy/transmit/pie_pulse.h"
#include "util/error.h"

#include <complex.h>
#include <gen2/bits.h>
#include <math.h>
#include <stdlib.h>

enum {
    PREAMBLE_PULSES = 4,
    MAX_RAMPS = 16,
    QUEUE_SIZE = 4 * (GEN2_MAX_BITS + PREAMBLE_PULSES) + MAX_RAMPS,
};

static const double POWER_RAMP_S = 100e-6; /* 6.3.1.2 allows 1 to 500 us */
/* While SSB-ASK sends, its carrier moves down by this many cycles a Tari, which centres the one
 * sideband in the channel. It glides there and back, in phase throughout (6.3.1.2). */
static const double SSB_SHIFT_CYCLES_A_TARI = 0.92;
static const double SSB_GLIDE_TARI = 1;

typedef struct feature {
    double first, last;          /* it changes the samples between these times */
    const gen2_pie_pulse *pulse; /* NULL for a power ramp */
    double symbol_start, symbol_end;
    bool on; /* where a ramp leads */
} feature;

struct gen2_pie_modulator {
    double tari, data1, rtcal, trcal, power_ramp; /* in samples */
    double shift;                                 /* of the SSB carrier, in radians a sample */
    double glide;
    gen2_pie_pulse symbol_pulse, delimiter_pulse;

    double end;              /* the last rising edge */
    double busy_until;       /* of everything committed */
    double _Complex settled; /* the carrier's phase after everything committed */
    bool will_be_on;

    uint64_t position;
    double _Complex carrier; /* its phase after the features that have passed */
    bool on;
    size_t head, queued;
    feature queue[QUEUE_SIZE];
};

gen2_pie_modulator *gen2_pie_modulator_create(const gen2_link *link, gen2_error *error)
{
    gen2_link whole = *link;
    if (gen2_link_complete(&whole, error))
        return NULL;
    gen2_pie_modulator *modulator = gen2_allocate(1, sizeof *modulator, error);
    if (!modulator)
        return NULL;
    modulator->tari = whole.tari_s * whole.rate_hz;
    modulator->data1 = whole.data1_tari * modulator->tari;
    modulator->rtcal = gen2_link_rtcal(&whole) * whole.rate_hz;
    modulator->trcal = gen2_link_trcal(&whole) * whole.rate_hz;
    modulator->power_ramp = POWER_RAMP_S * whole.rate_hz;
    if (whole.modulation == GEN2_SSB_ASK) {
        modulator->shift = -2 * M_PI * SSB_SHIFT_CYCLES_A_TARI / modulator->tari;
        modulator->glide = SSB_GLIDE_TARI * modulator->tari;
    }
    gen2_pie_pulse_design_symbol(&modulator->symbol_pulse, &whole);
    gen2_pie_pulse_design_delimiter(&modulator->delimiter_pulse, &whole);
    modulator->settled = modulator->carrier = 1;
    return modulator;
}

void gen2_pie_modulator_destroy(gen2_pie_modulator *modulator)
{
    free(modulator);
}

double gen2_pie_modulator_lead(const gen2_pie_modulator *modulator)
{
    return fmax(modulator->symbol_pulse.reach, modulator->delimiter_pulse.reach);
}

double gen2_pie_modulator_end(const gen2_pie_modulator *modulator)
{
    return modulator->end;
}

double gen2_pie_modulator_deadline(const gen2_pie_modulator *modulator)
{
    const gen2_pie_pulse *pulse = &modulator->symbol_pulse;
    return modulator->end + modulator->tari - pulse->width - pulse->reach;
}

gen2_sample gen2_pie_modulator_carrier(const gen2_pie_modulator *modulator)
{
    return (gen2_sample)modulator->settled;
}

static feature *queued_feature(gen2_pie_modulator *modulator, size_t index)
{
    size_t place = modulator->head + index;
    return &modulator->queue[place < QUEUE_SIZE ? place : place - QUEUE_SIZE];
}

/* What a pulse leaves of the carrier's phase. */
static double _Complex lasting_turn(const gen2_pie_modulator *modulator, const feature *symbol)
{
    if (modulator->shift != 0)
        return cexp(I * modulator->shift * (symbol->symbol_end - symbol->symbol_start));
    return symbol->pulse->gain[symbol->pulse->points - 1];
}

static void commit(gen2_pie_modulator *modulator, feature next)
{
    if (modulator->queued == QUEUE_SIZE)
        return;
    *queued_feature(modulator, modulator->queued++) = next;
    modulator->busy_until = fmax(modulator->busy_until, next.last);
    if (next.pulse)
        modulator->settled *= lasting_turn(modulator, &next);
}

static void commit_symbol(gen2_pie_modulator *modulator, const gen2_pie_pulse *pulse, double length)
{
    double start = modulator->end, end = start + length;
    double first = end - pulse->width - pulse->reach;
    commit(modulator, (feature){.first = modulator->shift != 0 ? fmin(first, start) : first,
                                .last = end + pulse->reach,
                                .pulse = pulse,
                                .symbol_start = start,
                                .symbol_end = end});
    modulator->end = end;
}

double gen2_pie_modulator_power(gen2_pie_modulator *modulator, double at, bool on)
{
    double first = fmax(at, fmax(modulator->busy_until, (double)modulator->position));
    if (on != modulator->will_be_on)
        commit(modulator,
               (feature){.first = first, .last = first + modulator->power_ramp, .on = on});
    modulator->will_be_on = on;
    return first + modulator->power_ramp;
}

void gen2_pie_modulator_begin(gen2_pie_modulator *modulator, double at, bool query)
{
    modulator->end = at;
    commit_symbol(modulator, &modulator->delimiter_pulse, modulator->delimiter_pulse.width);
    commit_symbol(modulator, &modulator->symbol_pulse, modulator->tari);
    commit_symbol(modulator, &modulator->symbol_pulse, modulator->rtcal);
    if (query)
        commit_symbol(modulator, &modulator->symbol_pulse, modulator->trcal);
}

void gen2_pie_modulator_put(gen2_pie_modulator *modulator, bool bit)
{
    commit_symbol(modulator, &modulator->symbol_pulse, bit ? modulator->data1 : modulator->tari);
}

/* How long the SSB carrier has been shifted by a glide that began `since` samples ago. */
static double time_shifted(const gen2_pie_modulator *modulator, double since)
{
    double half = modulator->glide / 2;
    return half * gen2_smooth_ramp(since / half - 1);
}

static gen2_sample sample_at(gen2_pie_modulator *modulator, double time)
{
    gen2_sample sample = (gen2_sample)modulator->carrier;
    double level = modulator->on, shifted = 0;
    for (size_t i = 0; i < modulator->queued; i++) {
        const feature *next = queued_feature(modulator, i);
        if (time <= next->first)
            break;
        if (!next->pulse) {
            double done = gen2_smooth_step(2 * (time - next->first) / modulator->power_ramp - 1);
            level = next->on ? done : 1 - done;
            continue;
        }
        double pulse_first = next->symbol_end - next->pulse->width - next->pulse->reach;
        sample *= gen2_pie_pulse_gain(next->pulse, time - pulse_first);
        if (modulator->shift != 0)
            shifted += time_shifted(modulator, time - next->symbol_start) -
                       time_shifted(modulator, time - next->symbol_end);
    }
    if (shifted != 0)
        sample *= cexpf(I * (float)(modulator->shift * shifted));
    return sample * (float)level;
}

static void retire_passed(gen2_pie_modulator *modulator, double time)
{
    while (modulator->queued && queued_feature(modulator, 0)->last <= time) {
        const feature *passed = queued_feature(modulator, 0);
        if (passed->pulse)
            modulator->carrier *= lasting_turn(modulator, passed);
        else
            modulator->on = passed->on;
        /* An empty queue starts over, so that its memory stays in the cache. */
        modulator->head = --modulator->queued ? (modulator->head + 1) % QUEUE_SIZE : 0;
    }
}

void gen2_pie_modulator_render(gen2_pie_modulator *modulator, gen2_sample *samples, size_t count)
{
    while (count) {
        double time = (double)modulator->position;
        retire_passed(modulator, time);
        double steady = modulator->queued ? queued_feature(modulator, 0)->first - time : INFINITY;
        size_t run = steady < 1 ? 1 : steady < (double)count ? (size_t)steady : count;
        gen2_sample sample = sample_at(modulator, time);
        for (size_t i = 0; i < run; i++)
            samples[i] = sample;
        samples += run;
        count -= run;
        modulator->position += run;
    }
}
