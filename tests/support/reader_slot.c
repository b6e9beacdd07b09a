#include "support/reader_slot.h"

#include "phy/crc.h"
#include "phy/timing.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum {
    MAX_CHIPS = (GEN2_MAX_BITS + 24) * 16,
    PC_LENGTH_BITS = 5,
    WORD = 16,
};

typedef struct chip_list {
    size_t count, in_preamble;
    bool levels[MAX_CHIPS];
} chip_list;

static size_t expected_length(const void *context, const gen2_bits *bits)
{
    const slot_bench *bench = context;
    if (bench->length || bits->length < PC_LENGTH_BITS)
        return bench->length;
    return (size_t)(gen2_bits_get(bits, 0, PC_LENGTH_BITS) + 2) * WORD;
}

slot_bench *slot_bench_create(const char *link_name, double rate_hz, uint64_t seed)
{
    slot_bench *bench = calloc(1, sizeof *bench);
    if (!bench)
        abort();
    gen2_link *link = &bench->link;
    link->rate_hz = rate_hz;
    if (gen2_link_parse(link, link_name, NULL) || gen2_link_complete(link, NULL))
        abort();
    bench->ebn0_db = 30;
    bench->leakage_db = 34;
    bench->chunk = SIZE_MAX;
    bench->window.rule = (gen2_length_rule){expected_length, bench, true};
    bench->random = gen2_random_seeded(seed, 0);
    bench->receiver = gen2_reply_receiver_create(link, NULL);
    bench->tolerance = gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), true);
    bench->period = link->rate_hz / link->blf_hz;
    bench->phase = gen2_random_uniform(&bench->random, -M_PI, M_PI);
    return bench;
}

void slot_bench_destroy(slot_bench *bench)
{
    gen2_reply_receiver_destroy(bench->receiver);
    free(bench->samples);
    free(bench);
}

void slot_expect_rn16(slot_bench *bench, bool separate)
{
    bench->length = WORD;
    bench->window.rule.has_crc = false;
    bench->window.may_collide = true;
    bench->window.separate = separate;
}

static gen2_span t1_limits(const slot_bench *bench)
{
    return gen2_t1_limits(gen2_link_rtcal(&bench->link), bench->link.blf_hz, bench->tolerance);
}

slot_tag *slot_add_tag(slot_bench *bench, size_t bits)
{
    gen2_random *random = &bench->random;
    gen2_span t1 = t1_limits(bench);
    slot_tag *tag = &bench->tags[bench->tag_count++];
    *tag = (slot_tag){.step = cexpf(I * (float)gen2_random_uniform(random, -M_PI, M_PI))};
    tag->clock_error = gen2_random_uniform(random, -bench->tolerance, bench->tolerance);
    tag->delay_s = gen2_random_uniform(random, t1.min, fmax(t1.max, bench->longest_wait_s));
    if (bench->length == 0)
        gen2_bits_append(&tag->bits, (uint32_t)(bits / WORD - 2), PC_LENGTH_BITS);
    while (tag->bits.length < (bits == WORD ? WORD : bits - WORD))
        gen2_bits_append(&tag->bits, gen2_random_below(random, 2), 1);
    if (bits != WORD)
        gen2_crc16_append(&tag->bits);
    return tag;
}

static bool data_bit(const gen2_bits *bits, size_t index)
{
    return index == bits->length || gen2_bits_get(bits, index, 1);
}

static void encode_fm0(const gen2_bits *bits, bool trext, chip_list *chips)
{
    for (const char *chip = trext ? "101010101010101010101010110100100011" : "110100100011"; *chip;
         chip++)
        chips->levels[chips->count++] = *chip == '1';
    chips->in_preamble = chips->count;
    for (size_t i = 0; i <= bits->length; i++) {
        bool first = !chips->levels[chips->count - 1];
        chips->levels[chips->count++] = first;
        chips->levels[chips->count++] = data_bit(bits, i) ? first : !first;
    }
}

static void add_half_bit(chip_list *chips, unsigned m, bool positive)
{
    for (unsigned i = 0; i < m; i++)
        chips->levels[chips->count++] = (i % 2 == 0) == positive;
}

static void encode_miller(const gen2_bits *bits, bool trext, unsigned m, chip_list *chips)
{
    for (unsigned i = 0; i < (trext ? 32U : 8U); i++)
        add_half_bit(chips, m, true);
    for (const char *sign = "+++----++--+"; *sign; sign++)
        add_half_bit(chips, m, *sign == '+');
    chips->in_preamble = chips->count;
    bool positive = true, last = true;
    for (size_t i = 0; i <= bits->length; i++) {
        bool bit = data_bit(bits, i);
        positive ^= !bit && !last;
        add_half_bit(chips, m, positive);
        positive ^= bit;
        add_half_bit(chips, m, positive);
        last = bit;
    }
}

/* Adds a level between two times. Each sample is the mean over the interval that it is amid. */
static void add_level(gen2_sample *samples, double from, double to, gen2_sample level)
{
    for (long i = lround(from); (double)i - 0.5 < to; i++)
        samples[i] += level * (float)(fmin(to, (double)i + 0.5) - fmax(from, (double)i - 0.5));
}

static void add_reply(slot_bench *bench, slot_tag *tag, double command_end)
{
    static chip_list chips;
    chips.count = 0;
    if (bench->link.coding == GEN2_FM0)
        encode_fm0(&tag->bits, bench->window.trext, &chips);
    else
        encode_miller(&tag->bits, bench->window.trext, bench->link.coding, &chips);

    double time = command_end + tag->delay_s * bench->link.rate_hz, rise = time;
    tag->start = (double)bench->position + time;
    for (size_t i = 0; i < chips.count; i++) {
        if (i == chips.in_preamble)
            tag->preamble_end = (double)bench->position + time;
        double drifted = 1 + tag->drift * (double)i / (double)chips.count;
        time += bench->period / 2 / ((1 + tag->clock_error) * drifted);
        if (!chips.levels[i])
            rise = time;
        else if (i + 1 == chips.count || !chips.levels[i + 1])
            add_level(bench->samples, rise, time + tag->duty_error * bench->period, tag->step);
    }
    tag->end = (double)bench->position + time;
}

static void add_air(slot_bench *bench, double command_end)
{
    double rate = bench->link.rate_hz, recovery = t1_limits(bench).min * rate / 3;
    float leakage = powf(10, (float)bench->leakage_db / 20);
    double wander = sqrt(2 * M_PI * bench->linewidth_hz / rate);
    gen2_sample turn = cexpf(I * (float)bench->phase);
    for (size_t i = 0; i < bench->sample_count; i++) {
        gen2_sample sample = bench->samples[i] + leakage;
        if (bench->sag != 0 && (double)i > command_end)
            sample -= leakage * (float)(bench->sag * exp((command_end - (double)i) / recovery));
        if (bench->offset_hz != 0 || wander > 0) {
            bench->phase += 2 * M_PI * bench->offset_hz / rate;
            bench->phase += wander > 0 ? wander * gen2_random_normal(&bench->random) : 0;
            turn = (gen2_sample)cexp(I * bench->phase);
        }
        bench->samples[i] = sample * turn;
    }
    double bit_energy = 0.25 * bench->period * bench->link.coding;
    gen2_random_add_noise(&bench->random, bench->samples, bench->sample_count,
                          bit_energy / pow(10, bench->ebn0_db / 10));
}

void slot_render(slot_bench *bench)
{
    const double margin_bits = 48, slowest = 0.7;
    double rate = bench->link.rate_hz;
    /* The first slot comes after the carrier has settled, as a reader's does, and the receiver
     * is given the pauses that it asks for. */
    bool surveys = !bench->position || gen2_reply_receiver_air(bench->receiver).wants_survey;
    double command_end = (surveys ? ceil(GEN2_SURVEY_S * rate) : 0) + 0.3;
    if (surveys)
        gen2_reply_receiver_survey(bench->receiver, (double)bench->position + command_end);
    gen2_span t1 = t1_limits(bench);
    double latest_s = fmax(t1.max, bench->longest_wait_s), last_s = latest_s, bits = 0;
    for (size_t i = 0; i < bench->tag_count; i++) {
        bits = fmax(bits, bench->tags[i].bits.length);
        last_s = fmax(last_s, bench->tags[i].delay_s);
    }
    bench->sample_count =
        (size_t)(command_end + last_s * rate +
                 (bits + margin_bits) * bench->link.coding * bench->period / slowest);
    free(bench->samples);
    bench->samples = calloc(bench->sample_count, sizeof *bench->samples);
    if (!bench->samples)
        abort();
    for (size_t i = 0; i < bench->tag_count; i++)
        add_reply(bench, &bench->tags[i], command_end);
    add_air(bench, command_end);

    double origin = (double)bench->position + command_end;
    bench->window.quiet_from = origin + 0.25 * bench->link.tari_s * rate;
    bench->window.earliest = origin + t1.min * rate;
    bench->window.latest = origin + latest_s * rate;
    bench->tag_count = 0;
}

static void note(slot_outcome *outcome, size_t *bits_seen, double now)
{
    const gen2_reception *reception = outcome->reception;
    if (reception->state == GEN2_RECEPTION_LOCKED && isnan(outcome->locked_at)) {
        outcome->locked_at = now;
        outcome->end_at_lock = reception->end;
    }
    while (*bits_seen < reception->bits.length)
        outcome->bit_times[(*bits_seen)++] = now;
    if (reception->state >= GEN2_RECEPTION_DONE && isnan(outcome->ended_at))
        outcome->ended_at = now;
}

const slot_outcome *slot_receive(slot_bench *bench)
{
    slot_outcome *outcome = &bench->outcome;
    outcome->reception = gen2_reply_receiver_reception(bench->receiver);
    outcome->locked_at = outcome->ended_at = outcome->end_at_lock = NAN;
    gen2_reply_receiver_arm(bench->receiver, &bench->window);
    size_t bits_seen = 0;
    for (size_t done = 0; done < bench->sample_count;) {
        size_t left = bench->sample_count - done;
        done += gen2_reply_receiver_execute(bench->receiver, bench->samples + done,
                                            left < bench->chunk ? left : bench->chunk);
        note(outcome, &bits_seen, (double)(bench->position + done));
    }
    bench->position += bench->sample_count;
    return outcome;
}

int slot_run(slot_bench *bench)
{
    size_t tags = bench->tag_count;
    slot_render(bench);
    const gen2_reception *reception = slot_receive(bench)->reception;
    for (size_t i = 0; i < tags && reception->state == GEN2_RECEPTION_DONE; i++)
        if (gen2_bits_equal(&reception->bits, &bench->tags[i].bits))
            return (int)i;
    return -1;
}
