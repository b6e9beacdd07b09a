#include "blocks/tag/tag_radio.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define AMPLITUDE 0.7F /* leaves room for the overshoot of the radio's filters */
/* Longer than any idle stretch within a reply, and shorter than the reader's least T2. */
#define ECHO_QUIET_TPRI 2
/* A carrier this much stronger or weaker is another: before the reader starts, the receiver's own
 * DC offset passes for one. */
#define OTHER_CARRIER_RATIO 2

bool gen2_tag_radio_init(gen2_tag_radio *radio, double rate_hz, double latency_s, gen2_error *error)
{
    *radio = (gen2_tag_radio){
        .rate_hz = rate_hz,
        .latency = (uint64_t)llround(latency_s * rate_hz),
        .demodulator = gen2_pie_demodulator_create(rate_hz, true, error),
        .offset = gen2_offset_estimator_begin(rate_hz),
    };
    return radio->demodulator;
}

void gen2_tag_radio_release(gen2_tag_radio *radio)
{
    gen2_pie_demodulator_destroy(radio->demodulator);
}

double gen2_tag_radio_now_s(const gen2_tag_radio *radio)
{
    return (double)radio->heard / radio->rate_hz;
}

double gen2_tag_radio_earliest_s(const gen2_tag_radio *radio)
{
    return fmax((double)(radio->heard + radio->latency), (double)radio->sent) / radio->rate_hz;
}

bool gen2_tag_radio_replying(const gen2_tag_radio *radio)
{
    return radio->heard < radio->deaf_until;
}

static void follow_carrier(gen2_tag_radio *radio, gen2_pie_event event)
{
    double amplitude = gen2_pie_demodulator_carrier(radio->demodulator)->amplitude;
    gen2_offset_estimator_end_stretch(&radio->offset);
    radio->in_command = event == GEN2_PIE_START;
    if (event == GEN2_PIE_CARRIER) {
        if (!radio->carrier_on || amplitude > radio->amplitude * OTHER_CARRIER_RATIO ||
            amplitude < radio->amplitude / OTHER_CARRIER_RATIO)
            radio->offset = gen2_offset_estimator_begin(radio->rate_hz);
        radio->amplitude = amplitude;
    }
    radio->carrier_on = amplitude > 0;
}

void gen2_tag_radio_skip(gen2_tag_radio *radio, uint64_t count)
{
    radio->heard += count;
    radio->in_command = false;
    gen2_pie_demodulator_skip(radio->demodulator, count, ECHO_QUIET_TPRI * radio->tpri_s);
    gen2_offset_estimator_end_stretch(&radio->offset);
}

size_t gen2_tag_radio_receive(gen2_tag_radio *radio, const gen2_sample *samples, size_t count,
                              gen2_pie_event *event)
{
    *event = GEN2_PIE_NOTHING;
    if (gen2_tag_radio_replying(radio)) {
        bool deaf = radio->heard >= radio->deaf_from;
        uint64_t left = (deaf ? radio->deaf_until : radio->deaf_from) - radio->heard;
        count = left < count ? (size_t)left : count;
        if (deaf) {
            gen2_tag_radio_skip(radio, count);
            return count;
        }
    }
    count = gen2_pie_demodulator_execute(radio->demodulator, samples, count, event);
    radio->heard += count;
    if (radio->carrier_on && !radio->in_command)
        gen2_offset_estimator_add(&radio->offset, samples, count);
    if (*event != GEN2_PIE_NOTHING)
        follow_carrier(radio, *event);
    return count;
}

void gen2_tag_radio_send(gen2_tag_radio *radio, const gen2_backscatter *reply)
{
    double offset_hz = gen2_offset_estimator_hz(&radio->offset);
    gen2_backscatter_modulator_init(&radio->modulator, reply, radio->rate_hz);
    radio->deaf_from = (uint64_t)radio->modulator.start;
    radio->deaf_until = (uint64_t)radio->modulator.end + 2;
    radio->tpri_s = 1 / reply->blf_hz;
    radio->radians_a_sample = isnan(offset_hz) ? 0 : 2 * M_PI * offset_hz / radio->rate_hz;
}

void gen2_tag_radio_transmit(gen2_tag_radio *radio, gen2_sample *samples, size_t count)
{
    uint64_t first = radio->sent;
    radio->sent += count;
    memset(samples, 0, count * sizeof *samples);
    if (radio->sent <= radio->deaf_from || first >= radio->deaf_until)
        return;
    gen2_backscatter_modulator_add(&radio->modulator, AMPLITUDE, first, samples, count);
    for (size_t i = 0; i < count; i++) {
        double since = (double)(first + i) - (double)radio->deaf_from;
        if (crealf(samples[i]) > 0)
            samples[i] *= (gen2_sample)cexp(I * radio->radians_a_sample * since);
    }
}
