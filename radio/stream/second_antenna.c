/* Both channels are correlated with the known chips, a stretch at a time. Only the ratio of the two
 * is used, so an error in timing, which both share, cancels; and a reply too weak to decode on the
 * second channel is still measured there. */
#include "radio/stream/second_antenna.h"

#include "phy/backscatter.h"
#include "phy/dsp/plane.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>

/* Longer than the slowest reply and the wait for its event. */
#define HISTORY_S 0.25
/* By which each stretch may be early or late against the last, as the tag's clock drifts. */
#define SLIP_CHIPS 0.25

enum {
    MAX_HISTORY = 1 << 21,
    /* Long enough to average noise, and short enough that the tag's clock holds. */
    STRETCH_CHIPS = 32,
};

struct gen2_second_antenna {
    double rate_hz, freq_hz;
    size_t size;         /* a power of two */
    int64_t from, until; /* the samples at hand, without a gap or a hop */
    gen2_sample pairs[][2];
};

gen2_second_antenna *gen2_second_antenna_create(double rate_hz, gen2_error *error)
{
    size_t size = 1;
    while (size < MAX_HISTORY && (double)size < HISTORY_S * rate_hz)
        size *= 2;
    gen2_second_antenna *antenna =
        gen2_allocate(1, sizeof *antenna + size * sizeof *antenna->pairs, error);
    if (antenna) {
        antenna->rate_hz = rate_hz;
        antenna->size = size;
    }
    return antenna;
}

void gen2_second_antenna_destroy(gen2_second_antenna *antenna)
{
    free(antenna);
}

void gen2_second_antenna_add(gen2_second_antenna *antenna, const gen2_sample_block *block,
                             const gen2_sample *second)
{
    if ((int64_t)block->first != antenna->until || block->freq_hz != antenna->freq_hz)
        antenna->from = (int64_t)block->first;
    antenna->freq_hz = block->freq_hz;
    for (size_t i = 0; i < block->count; i++) {
        gen2_sample *pair = antenna->pairs[(block->first + i) & (antenna->size - 1)];
        pair[0] = block->samples[i];
        pair[1] = second[i];
    }
    antenna->until = (int64_t)(block->first + block->count);
    if (antenna->from < antenna->until - (int64_t)antenna->size)
        antenna->from = antenna->until - (int64_t)antenna->size;
}

bool gen2_second_antenna_concerns(const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    return event->kind == GEN2_EVENT_FRAME && gen2_frame_from_tag(frame->type) &&
           isfinite(frame->rssi_db) && frame->blf_hz > 0 && frame->coding;
}

bool gen2_second_antenna_awaits(const gen2_second_antenna *antenna, const gen2_event *event)
{
    return gen2_second_antenna_concerns(event) &&
           (event->t + event->frame.duration_s) * antenna->rate_hz > (double)antenna->until;
}

typedef struct stretch {
    double weights[STRETCH_CHIPS]; /* give the step, and are blind to a steady or turning leakage */
    double duty;                   /* the share of chips that are not idle */
    double chip_length;
    double complex turn; /* from one sample to the next, against the carrier's offset */
} stretch;

/* A channel's step from the tag's idle level to its other, and the idle level: the leakage. */
typedef struct levels {
    double complex step[2], idle[2];
} levels;

/* False at the end of the reply. */
static bool next_stretch(gen2_backscatter_encoder *encoder, stretch *made)
{
    const double middle = (STRETCH_CHIPS - 1) / 2.0;
    double *weights = made->weights, sum = 0, slope = 0, spread = 0, energy = 0;
    for (int i = 0; i < STRETCH_CHIPS; i++) {
        weights[i] = gen2_backscatter_next(encoder);
        if (weights[i] < 0)
            return false;
        sum += weights[i];
        slope += weights[i] * (i - middle);
        spread += (i - middle) * (i - middle);
    }
    made->duty = sum / STRETCH_CHIPS;
    for (int i = 0; i < STRETCH_CHIPS; i++) {
        weights[i] -= made->duty + slope / spread * (i - middle);
        energy += weights[i] * weights[i];
    }
    for (int i = 0; i < STRETCH_CHIPS; i++)
        weights[i] /= energy;
    return true;
}

/* All zero unless the whole stretch is at hand. */
static levels correlate(const gen2_second_antenna *antenna, const stretch *chips, double start)
{
    const double chip_length = chips->chip_length;
    levels found = {0};
    if (start < (double)antenna->from ||
        start + STRETCH_CHIPS * chip_length + 1 > (double)antenna->until)
        return found;
    double complex oscillator = 1;
    int64_t at = llround(start);
    for (int i = 0; i < STRETCH_CHIPS; i++) {
        int64_t end = llround(start + (i + 1) * chip_length);
        double count = (double)(end - at);
        double complex sums[2] = {0};
        for (; at < end; at++, oscillator *= chips->turn)
            for (int channel = 0; channel < 2; channel++)
                sums[channel] +=
                    oscillator * antenna->pairs[(size_t)at & (antenna->size - 1)][channel];
        for (int channel = 0; channel < 2; channel++) {
            found.step[channel] += chips->weights[i] * sums[channel] / count;
            found.idle[channel] += sums[channel] / (count * STRETCH_CHIPS);
        }
    }
    for (int channel = 0; channel < 2; channel++)
        found.idle[channel] -= chips->duty * found.step[channel];
    return found;
}

/* Moves `start` to where the first channel fits best. */
static levels follow(const gen2_second_antenna *antenna, const stretch *chips, double *start)
{
    const double expected = *start;
    levels best = correlate(antenna, chips, expected);
    for (int side = -1; side <= 1; side += 2) {
        double slipped = expected + side * SLIP_CHIPS * chips->chip_length;
        levels other = correlate(antenna, chips, slipped);
        if (gen2_vector_power(other.step[0]) > gen2_vector_power(best.step[0])) {
            best = other;
            *start = slipped;
        }
    }
    return best;
}

void gen2_second_antenna_measure(const gen2_second_antenna *antenna, gen2_event *event)
{
    if (!gen2_second_antenna_concerns(event))
        return;
    gen2_frame *frame = &event->frame;
    gen2_backscatter_encoder encoder =
        gen2_backscatter_begin(&frame->bits, frame->coding, frame->trext);
    /* Another reader's carrier may lie off the frequency that is tuned. */
    double offset_hz = isfinite(frame->freq_hz) ? frame->freq_hz - antenna->freq_hz : 0;
    stretch chips = {.chip_length = antenna->rate_hz / (2 * frame->blf_hz),
                     .turn = cexp(-2 * M_PI * I * offset_hz / antenna->rate_hz)};
    if (chips.chip_length < 1)
        return;
    double start = event->t * antenna->rate_hz;
    double complex steps = 0, leakages = 0;
    double power = 0;
    for (; next_stretch(&encoder, &chips); start += STRETCH_CHIPS * chips.chip_length) {
        levels found = follow(antenna, &chips, &start);
        steps += found.step[1] * conj(found.step[0]);
        leakages += found.idle[1] * conj(found.idle[0]);
        power += gen2_vector_power(found.step[0]);
    }
    if (steps == 0)
        return;
    frame->rssi2_db = frame->rssi_db + 20 * log10(cabs(steps) / power);
    frame->phase2_deg =
        remainder(frame->phase_deg + carg(steps * conj(leakages)) * 180 / M_PI, 360);
}
