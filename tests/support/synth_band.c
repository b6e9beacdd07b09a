#include "support/synth_band.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define MAX_EPCS 20000
#define RAMP_S 100e-6
#define SETTLING_S 1500e-6
#define OFF_S 1e-3
#define FREQUENCY_SLACK_HZ 3e3

synth_link synth_dense_link(unsigned m, double blf_hz)
{
    synth_link link = synth_link_for(m, blf_hz, 0);
    link.dr_64_3 = true;
    link.tari_s = 25e-6;
    link.data1_tari = 1.5;
    link.modulation = GEN2_PR_ASK;
    return link;
}

static double empty_wait_s(const synth_link *link)
{
    return fmax(2 * link->tari_s * (1 + link->data1_tari), 14 / link->blf_hz);
}

/* At the most. */
static double round_s(const synth_link *link, unsigned empty_slots)
{
    return 90 * link->tari_s + 240 * link->m / link->blf_hz + 400e-6 +
           empty_slots * (10 * link->tari_s + empty_wait_s(link));
}

static void add_empty_slots(synth *s, unsigned count)
{
    while (count--) {
        synth_command(s, GEN2_FRAME_QUERY_REP, (gen2_bits){.length = 4});
        synth_wait(s, empty_wait_s(&s->link));
    }
}

static double ramp(double time_s)
{
    return time_s < RAMP_S ? 0.5 - 0.5 * cos(M_PI * time_s / RAMP_S) : 1;
}

static void add_dwell(synth_recording *out, const synth_band *band, unsigned index, double hz,
                      double start_s, double end_s)
{
    const synth_reader *reader = &band->readers[index];
    synth_link link = reader->link;
    link.rate_hz = band->rate_hz;
    synth s =
        synth_begin(link, band->seed * 1000 + index * 100 + (uint64_t)(start_s * 1e6) * 100000);
    synth_wait(&s, start_s > 0 ? SETTLING_S : gen2_random_uniform(&s.random, 0, 300e-6));
    while (s.now_s + round_s(&link, reader->empty_slots) < end_s - start_s &&
           out->epc_count < MAX_EPCS) {
        synth_tag tag = synth_usual_tag(&s);
        tag.step *= (float)pow(10, reader->tag_gain_db / 20);
        tag.clock_error = synth_tolerance(&link) * gen2_random_uniform(&s.random, -1, 1);
        synth_round(&s, &tag, 6, gen2_random_uniform(&s.random, 8, 18));
        out->epcs[out->epc_count++] = (synth_epc_sent){s.frames[s.frame_count - 1].bits, hz, index};
        add_empty_slots(&s, gen2_random_below(&s.random, reader->empty_slots + 1));
    }
    synth_wait(&s, fmax(end_s - start_s - s.now_s, 0));
    synth_finish(&s, &(synth_channel){0});
    const size_t first = (size_t)(start_s * band->rate_hz);
    const double complex step = cexp(2 * M_PI * hz / band->rate_hz * I);
    double complex phasor =
        pow(10, reader->level_db / 20) * cexp(gen2_random_uniform(&s.random, -M_PI, M_PI) * I);
    for (size_t i = 0; i < s.count && first + i < out->count; i++, phasor *= step) {
        const double t = (double)i / band->rate_hz, left_s = end_s - start_s - t;
        if (left_s <= 0)
            break;
        out->samples[first + i] +=
            s.samples[i] * phasor * (start_s > 0 ? ramp(t) : 1) * ramp(left_s);
    }
    synth_free(&s);
}

static void pass_receiver(synth_recording *out, const synth_band *band)
{
    const double complex step = cexp(2 * M_PI * band->tone_hz / band->rate_hz * I);
    double complex tone = band->tone_level;
    float peak = 0;
    for (size_t i = 0; i < out->count; i++, tone *= step) {
        out->samples[i] += tone + band->image * conjf(out->samples[i]) + band->dc;
        peak = fmaxf(peak, band->bits ? cabsf(out->samples[i]) : 0);
    }
    synth_link link = band->readers[0].link;
    link.rate_hz = band->rate_hz;
    const synth_tag tag = {.step = 0.02 * pow(10, band->readers[0].level_db / 20)};
    gen2_random random = gen2_random_seeded(band->seed, 1);
    gen2_random_add_noise(&random, out->samples, out->count,
                          synth_noise_for(&link, &tag, band->ebn0_db));
    const float unit = ldexpf(1.2F * peak, 1 - (int)band->bits);
    float *parts = (float *)out->samples;
    for (size_t i = 0; band->bits && i < 2 * out->count; i++)
        parts[i] = (floorf(parts[i] / unit) + 0.5F) * unit;
}

synth_recording synth_band_record(const synth_band *band)
{
    synth_recording out = {.count = (size_t)(band->duration_s * band->rate_hz)};
    out.samples = calloc(out.count, sizeof *out.samples);
    out.epcs = malloc(MAX_EPCS * sizeof *out.epcs);
    if (!out.samples || !out.epcs)
        abort();
    for (unsigned i = 0; i < SYNTH_MAX_READERS && band->readers[i].link.m; i++) {
        const synth_reader *reader = &band->readers[i];
        const double dwell_s = (band->duration_s - reader->start_s + OFF_S) / (reader->hops + 1);
        for (unsigned hop = 0; hop <= reader->hops; hop++) {
            const double start_s = reader->start_s + hop * dwell_s;
            add_dwell(&out, band, i, reader->hz[hop] + band->tuning_error_hz, start_s,
                      start_s + dwell_s - OFF_S);
        }
    }
    pass_receiver(&out, band);
    return out;
}

void synth_recording_free(synth_recording *recording)
{
    free(recording->samples);
    free(recording->epcs);
}

/* Numbers are the sniffer's to choose, but each reader must keep one of its own. */
static bool keeps_number(uint32_t numbers[SYNTH_MAX_READERS], unsigned reader, uint32_t number)
{
    for (unsigned other = 0; other < SYNTH_MAX_READERS; other++)
        if (numbers[other] == number)
            return other == reader;
    const bool first = !numbers[reader];
    numbers[reader] = first ? number : numbers[reader];
    return first;
}

band_score sniffed_band_score(const sniffed *heard, const synth_recording *recording)
{
    band_score score = {.all_sent = recording->epc_count};
    uint32_t numbers[SYNTH_MAX_READERS] = {0};
    for (size_t i = 0; i < heard->count; i++)
        score.wrong += heard->events[i].frame.type == GEN2_FRAME_EPC &&
                       heard->events[i].frame.crc == GEN2_CRC_OK;
    for (const synth_epc_sent *epc = recording->epcs; epc < recording->epcs + recording->epc_count;
         epc++) {
        const gen2_event *event = heard->events, *end = event + heard->count;
        while (event < end && !(event->frame.crc == GEN2_CRC_OK &&
                                gen2_bits_equal(&event->frame.bits, &epc->bits)))
            event++;
        score.sent[epc->reader]++;
        if (event == end)
            continue;
        score.read[epc->reader]++;
        score.all_read++;
        score.wrong--;
        score.misplaced += fabs(event->frame.freq_hz - epc->hz) > FREQUENCY_SLACK_HZ ||
                           !keeps_number(numbers, epc->reader, event->frame.reader);
    }
    return score;
}
