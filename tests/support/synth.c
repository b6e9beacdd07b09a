#include "support/synth.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define HILBERT_REACH_TARI 3

static double divide_ratio(const synth_link *link)
{
    return link->dr_64_3 ? 64.0 / 3 : 8;
}

static double rtcal_of(const synth_link *link)
{
    return link->tari_s * (1 + link->data1_tari);
}

synth_link synth_link_for(unsigned m, double blf_hz, double rate_hz)
{
    synth_link link = {rate_hz,
                       blf_hz,
                       m,
                       .trext = true,
                       .dr_64_3 = blf_hz > 170e3,
                       .data1_tari = 2,
                       .pw_tari = 0.5,
                       .delimiter_s = 12.5e-6,
                       .depth = 0.9,
                       .edge_tari = 0.15};
    link.tari_s = fmax(fmin(divide_ratio(&link) / blf_hz / 6, 25e-6), 6.25e-6);
    return link;
}

double synth_tolerance(const synth_link *link)
{
    double khz = link->blf_hz / 1e3;
    if (khz > 320)
        return !link->dr_64_3 ? 0.19 : khz < 640 ? 0.22 : 0.15;
    if (khz > 160)
        return khz > 256 && khz < 320 ? 0.12 : 0.10;
    return khz >= 107 ? 0.07 : link->dr_64_3 ? 0.05 : 0.04;
}

static void *grown(void *memory, size_t count, size_t size)
{
    memory = realloc(memory, count * size);
    if (!memory)
        abort();
    return memory;
}

/* Makes the samples up to this time exist, as plain carrier. */
static void extend(synth *s, double time_s)
{
    size_t count = (size_t)(time_s * s->link.rate_hz) + 2;
    if (count > s->capacity) {
        s->capacity = 2 * count;
        s->samples = grown(s->samples, s->capacity, sizeof *s->samples);
        s->backscatter = grown(s->backscatter, s->capacity, sizeof *s->backscatter);
    }
    for (; s->count < count; s->count++) {
        s->samples[s->count] = s->polarity;
        s->backscatter[s->count] = 0;
    }
}

static size_t sample_at(const synth *s, double time_s)
{
    return (size_t)ceil(time_s * s->link.rate_hz);
}

synth synth_begin(synth_link link, uint64_t seed)
{
    synth s = {.link = link, .random = gen2_random_seeded(seed, 0), .polarity = 1};
    synth_wait(&s, 300e-6);
    return s;
}

void synth_free(synth *s)
{
    free(s->samples);
    free(s->backscatter);
    free(s->frames);
}

void synth_wait(synth *s, double seconds)
{
    s->now_s += seconds;
    extend(s, s->now_s);
}

static void note_frame(synth *s, double start, double end, gen2_frame_type type, gen2_bits bits)
{
    if (s->frame_count % 256 == 0)
        s->frames = grown(s->frames, s->frame_count + 256, sizeof *s->frames);
    s->frames[s->frame_count++] = (synth_frame){start, end, type, bits};
}

/* Moves the reader's level by `change`, along a raised cosine centred on this time. */
static void add_edge(synth *s, double time_s, double length_s, float change)
{
    extend(s, time_s + length_s);
    for (size_t i = sample_at(s, time_s - length_s / 2); i < s->count; i++) {
        double along = fmin(((double)i / s->link.rate_hz - time_s) / length_s, 0.5);
        s->samples[i] += change * (float)(0.5 + 0.5 * sin(M_PI * along));
    }
    s->polarity += change;
}

void synth_power_cycle(synth *s, double ramp_s, double off_s)
{
    add_edge(s, s->now_s + ramp_s / 2, ramp_s, -s->polarity);
    add_edge(s, s->now_s + off_s + 1.5 * ramp_s, ramp_s, -1);
    synth_wait(s, off_s + 2 * ramp_s + 1500e-6);
}

static void add_pulse(synth *s, double fall_s, double rise_s, bool is_delimiter)
{
    const synth_link *link = &s->link;
    float high = s->polarity > 0 ? 1 : -1;
    bool reverses = link->modulation == GEN2_PR_ASK;
    float low = reverses ? 0 : high * (float)(1 - link->depth);
    /* In PR-ASK the two edges of a pulse join into one sweep through zero. */
    double edge_s = (reverses ? link->pw_tari : link->edge_tari) * link->tari_s;
    if (reverses && !is_delimiter) {
        add_edge(s, (fall_s + rise_s) / 2, fmin(3 * edge_s, link->tari_s), -2 * high);
        return;
    }
    add_edge(s, fall_s, edge_s, low - high);
    add_edge(s, rise_s, edge_s, (reverses ? -high : high) - low);
}

/* Adds the Hilbert transform in quadrature, which cancels one sideband. */
static void make_single_sideband(synth *s, double start_s, double end_s)
{
    const ptrdiff_t reach = (ptrdiff_t)(HILBERT_REACH_TARI * s->link.tari_s * s->link.rate_hz / 4);
    extend(s, end_s + 2 * (double)reach / s->link.rate_hz);
    for (ptrdiff_t i = (ptrdiff_t)sample_at(s, start_s) - reach;
         i < (ptrdiff_t)sample_at(s, end_s) + reach; i++) {
        double sum = 0;
        for (ptrdiff_t k = 1; k < reach; k += 2)
            sum += crealf(s->samples[i - k] - s->samples[i + k]) * 2 / (M_PI * (double)k) *
                   cos(M_PI / 2 * (double)k / (double)reach);
        s->samples[i] += (float)sum * I;
    }
}

static double add_symbol(synth *s, double start_s, double length_s)
{
    add_pulse(s, start_s + length_s - s->link.pw_tari * s->link.tari_s, start_s + length_s, false);
    return start_s + length_s;
}

void synth_command(synth *s, gen2_frame_type type, gen2_bits bits)
{
    const synth_link *link = &s->link;
    double start = s->now_s, t = start + link->delimiter_s;
    add_pulse(s, start, t, true);
    t = add_symbol(s, t, link->tari_s);
    t = add_symbol(s, t, rtcal_of(link));
    if (type == GEN2_FRAME_QUERY)
        t = add_symbol(s, t, divide_ratio(link) / link->blf_hz);
    for (size_t i = 0; i < bits.length; i++)
        t = add_symbol(s, t, link->tari_s * (gen2_bits_get(&bits, i, 1) ? link->data1_tari : 1));
    if (link->modulation == GEN2_SSB_ASK)
        make_single_sideband(s, start, t);
    note_frame(s, start, t, type, bits);
    s->now_s = s->command_end_s = t;
}

static size_t fm0_chips(const gen2_bits *bits, bool long_pilot, char *chips)
{
    size_t n = 0;
    for (; long_pilot && n < 24; n++)
        chips[n] = n % 2 == 0;
    for (const char *chip = "110100100011"; *chip; chip++)
        chips[n++] = *chip == '1';
    for (size_t i = 0; i <= bits->length; i++, n += 2) {
        bool one = i == bits->length || gen2_bits_get(bits, i, 1);
        chips[n] = !chips[n - 1];
        chips[n + 1] = one == chips[n];
    }
    return n;
}

static size_t miller_chips(const gen2_bits *bits, unsigned m, bool long_pilot, char *chips)
{
    size_t n = 0;
    for (; n < (long_pilot ? 32U : 8U) * m; n++)
        chips[n] = n % 2 == 0;
    bool plus = true, last = true;
    for (size_t i = 0; i < 6U + bits->length + 1; i++) {
        bool one =
            i < 6 ? "010111"[i] == '1' : i == 6U + bits->length || gen2_bits_get(bits, i - 6, 1);
        plus ^= !one && !last;
        for (unsigned chip = 0; chip < 2 * m; chip++) {
            plus ^= one && chip == m;
            chips[n++] = (chip % 2 == 0) == plus;
        }
        last = one;
    }
    return n;
}

/* Each sample is the mean over its own period. */
static void add_level(synth *s, double from_s, double to_s, gen2_sample level)
{
    double from = from_s * s->link.rate_hz + 0.5, to = to_s * s->link.rate_hz + 0.5;
    extend(s, to_s + 1 / s->link.rate_hz);
    if (s->link.point_sampled) {
        from = round(from);
        to = round(to);
    }
    for (size_t i = (size_t)from; (double)i < to; i++) {
        double first = (double)i > from ? (double)i : from;
        double last = (double)i + 1 < to ? (double)i + 1 : to;
        s->backscatter[i] += level * (float)(last - first);
    }
}

void synth_reply(synth *s, const synth_tag *tag, gen2_frame_type type, gen2_bits bits)
{
    const synth_link *link = &s->link;
    char *chips = grown(NULL, (bits.length + 23U) * 2 * link->m, 1);
    bool long_pilot = link->trext || tag->long_pilot;
    size_t count = link->m == 1 ? fm0_chips(&bits, long_pilot, chips)
                                : miller_chips(&bits, link->m, long_pilot, chips);
    /* A fast tag is early too. */
    double t1 = fmax(rtcal_of(link), 10 / link->blf_hz) * (1 - tag->clock_error);
    double start = s->command_end_s + t1 + tag->delay_s, t = start, edge = start;
    for (size_t i = 0; i < count; i++) {
        double along = ((double)i + 0.5) / (double)count;
        double wobble = tag->wobble != 0 ? tag->wobble * sin(2 * M_PI * along) : 0;
        double length = 0.5 / (link->blf_hz * (1 + tag->clock_error) *
                               (1 + tag->drift * (2 * along - 1) + wobble));
        t += length;
        double next = t + (chips[i] ? 1 : -1) * tag->duty_error * length;
        add_level(s, edge, next, tag->step * (float)(chips[i] - tag->idle));
        edge = next;
    }
    free(chips);
    note_frame(s, start, t, type, bits);
    s->now_s = fmax(s->now_s, t);
}

gen2_bits synth_random_bits(synth *s, unsigned count)
{
    gen2_bits bits = {0};
    while (count--)
        gen2_bits_append(&bits, gen2_random_below(&s->random, 2), 1);
    return bits;
}

static unsigned shift_register(const gen2_bits *bits, unsigned width, unsigned taps, unsigned value)
{
    for (size_t i = 0; i < bits->length; i++) {
        value = value << 1 ^ gen2_bits_get(bits, i, 1) << width;
        value ^= value >> width ? taps | 1U << width : 0;
    }
    return value;
}

gen2_bits synth_with_crc(gen2_bits bits)
{
    gen2_bits_append(&bits, shift_register(&bits, 16, 0x1021, 0xFFFF) ^ 0xFFFF, 16);
    return bits;
}

gen2_bits synth_query(const synth_link *link)
{
    gen2_bits bits = {0};
    gen2_bits_append(&bits, 0x8, 4);
    gen2_bits_append(&bits, link->dr_64_3, 1);
    gen2_bits_append(&bits, (uint32_t)__builtin_ctz(link->m), 2);
    gen2_bits_append(&bits, link->trext, 1);
    gen2_bits_append(&bits, 0, 9);
    gen2_bits_append(&bits, shift_register(&bits, 5, 0x09, 0x09), 5);
    return bits;
}

gen2_bits synth_ack(gen2_bits rn16)
{
    gen2_bits bits = {0};
    gen2_bits_append(&bits, 1, 2);
    gen2_bits_append_range(&bits, &rn16, 0, rn16.length);
    return bits;
}

gen2_bits synth_epc(synth *s, unsigned words)
{
    gen2_bits bits = {0}, epc = synth_random_bits(s, 16 * words);
    gen2_bits_append(&bits, words << 11, 16);
    gen2_bits_append_range(&bits, &epc, 0, epc.length);
    return synth_with_crc(bits);
}

void synth_round(synth *s, const synth_tag *tag, unsigned epc_words, double t2_tpri)
{
    gen2_bits rn16 = synth_random_bits(s, 16);
    synth_command(s, GEN2_FRAME_QUERY, synth_query(&s->link));
    synth_reply(s, tag, GEN2_FRAME_RN16, rn16);
    synth_wait(s, t2_tpri / s->link.blf_hz);
    synth_command(s, GEN2_FRAME_ACK, synth_ack(rn16));
    synth_reply(s, tag, GEN2_FRAME_EPC, synth_epc(s, epc_words));
    synth_wait(s, t2_tpri / s->link.blf_hz);
}

synth_tag synth_usual_tag(synth *s)
{
    return (synth_tag){.step = 0.02 * cexp(gen2_random_uniform(&s->random, -M_PI, M_PI) * I)};
}

double synth_noise_for(const synth_link *link, const synth_tag *tag, double ebn0_db)
{
    double samples_a_bit = link->m * link->rate_hz / (link->blf_hz * (1 + tag->clock_error));
    return pow(cabsf(tag->step) / 2, 2) * samples_a_bit / pow(10, ebn0_db / 10);
}

static float clipped(float value, double limit)
{
    return (float)fmax(fmin(value, limit), -limit);
}

void synth_finish(synth *s, const synth_channel *c)
{
    synth_wait(s, 300e-6);
    const double rate = s->link.rate_hz, wander = sqrt(2 * M_PI * c->linewidth_hz / rate);
    double phase = 0;
    for (size_t i = 0; i < s->count; i++) {
        gen2_sample x = s->samples[i] * (1 + s->backscatter[i]);
        if (c->offset_hz != 0 || wander > 0) {
            phase += 2 * M_PI * c->offset_hz / rate;
            phase += wander > 0 ? wander * gen2_random_normal(&s->random) : 0;
            x *= cexp(phase * I);
        }
        if (c->swing != 0)
            x *= (float)(1 + c->swing * sin(2 * M_PI * 50 * (double)i / rate));
        s->samples[i] = x + c->image * conjf(x) + c->dc;
    }
    if (c->noise > 0)
        gen2_random_add_noise(&s->random, s->samples, s->count, c->noise);
    for (size_t i = 0; i < s->count && (c->clip > 0 || c->envelope || c->gain != 0); i++) {
        gen2_sample x = s->samples[i];
        if (c->clip > 0)
            x = clipped(crealf(x), c->clip) + clipped(cimagf(x), c->clip) * I;
        s->samples[i] = (c->envelope ? cabsf(x) : x) * (float)(c->gain != 0 ? c->gain : 1);
    }
}
