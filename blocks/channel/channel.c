#include "blocks/channel/channel.h"

#include "blocks/tag/tag_group.h"
#include "util/error.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NOISE_BATCH 256
#define LIGHT_M_S 299792458.0
#define NEAR_FIELD_M 0.25  /* a tag gets no stronger inside this distance */
#define REDUCED_RANGE 0.25 /* what Untraceable leaves of it */
#define WORST_CLOCK 0.5
#define FADING_STEPS 32 /* in one period of fading_hz */
#define SHORTEST_FADING_STEP_S 250e-6

/* The seed's streams. They are far from the small numbers that its other users take. */
enum {
    NOISE_STREAM = 0x41490000,
    OSCILLATOR_STREAM,
    FADING_STREAM,
    FIRST_TAG_STREAM,
};

typedef struct tag_path {
    gen2_random random; /* the tag's RN16s */
    double distance_m, phase;
    double fade_db; /* of the round trip */
} tag_path;

typedef struct reflection {
    size_t tag;
    gen2_sample step;
    gen2_backscatter_modulator modulator;
} reflection;

struct gen2_channel {
    gen2_air air;
    double rate_hz, freq_hz;
    uint64_t now;
    gen2_pie_demodulator *demodulator;
    gen2_tag_group *tags;
    tag_path *paths;
    size_t tag_count;
    bool ranges_changed;
    reflection *reflections; /* at most one for each tag */
    size_t reflection_count;
    gen2_sample leakage;
    double noise_variance;
    double oscillator_phase, phase_step, phase_deviation;
    uint64_t fading_step, next_fading;
    gen2_random noise, oscillator, fading;
    gen2_channel_stats stats;
    size_t noise_left;
    gen2_sample noise_batch[NOISE_BATCH];
};

/* A tag at 2 m is 12 dB weaker than at 1 m, and half its step is 6 dB less again: that leaves it
 * an Eb/N0 of 30 dB at 640 kbit/s. */
gen2_air gen2_air_default(void)
{
    return (gen2_air){
        .leakage_db = -10,
        .backscatter_db = -35,
        .noise_db_hz = -141,
        .fading_hz = 2,
        .range_m = 8,
    };
}

static double amplitude_of(double db)
{
    return pow(10, db / 20);
}

static gen2_sample phasor(double amplitude, double phase)
{
    return (gen2_sample)(amplitude * cexp(I * phase));
}

/* Free space: the amplitude falls with the distance on the way out, and again on the way back. */
static gen2_sample step_of(const gen2_channel *channel, const tag_path *path)
{
    double distance_m = fmax(path->distance_m, NEAR_FIELD_M);
    double round_trip = 4 * M_PI * path->distance_m * channel->freq_hz / LIGHT_M_S;
    return phasor(amplitude_of(channel->air.backscatter_db + path->fade_db) /
                      (distance_m * distance_m),
                  path->phase - round_trip);
}

static void add_reflection(void *context, const gen2_tag_reply *reply)
{
    gen2_channel *channel = context;
    reflection *added = &channel->reflections[channel->reflection_count++];
    added->tag = reply->tag;
    added->step = step_of(channel, &channel->paths[reply->tag]);
    gen2_backscatter_modulator_init(&added->modulator, &reply->signal, channel->rate_hz);
    channel->stats.replies++;
}

/* Keeps their order, so that the sum rounds alike every time. */
static void drop_dead_reflections(gen2_channel *channel)
{
    size_t kept = 0;
    for (size_t i = 0; i < channel->reflection_count; i++) {
        const reflection *each = &channel->reflections[i];
        if (each->modulator.end + 1 < (double)channel->now ||
            !gen2_tag_group_powered(channel->tags, each->tag))
            continue;
        if (kept != i)
            channel->reflections[kept] = *each;
        kept++;
    }
    channel->reflection_count = kept;
}

static void power_tags(gen2_channel *channel, double time_s)
{
    double reach_m =
        gen2_pie_demodulator_carrier(channel->demodulator)->amplitude * channel->air.range_m;
    for (size_t i = 0; i < channel->tag_count; i++) {
        const tag_path *path = &channel->paths[i];
        double one_way = channel->fading_step ? amplitude_of(path->fade_db / 2) : 1;
        if (gen2_tag_core_range_reduced(gen2_tag_group_core(channel->tags, i)))
            one_way *= REDUCED_RANGE;
        gen2_tag_group_power(channel->tags, i,
                             reach_m * one_way >= fmax(path->distance_m, NEAR_FIELD_M), time_s);
    }
    drop_dead_reflections(channel);
}

/* Each tag's fade in decibels is a Gauss-Markov process whose corner is at fading_hz. */
static void fade(gen2_channel *channel)
{
    double step_s = (double)channel->fading_step / channel->rate_hz;
    double kept = channel->now ? exp(-2 * M_PI * channel->air.fading_hz * step_s) : 0;
    double fresh_db = channel->air.fading_db * sqrt(1 - kept * kept);
    for (size_t i = 0; i < channel->tag_count; i++) {
        tag_path *path = &channel->paths[i];
        path->fade_db = kept * path->fade_db + fresh_db * gen2_random_normal(&channel->fading);
    }
    power_tags(channel, (double)channel->now / channel->rate_hz);
    channel->next_fading += channel->fading_step;
}

static void hear_command(gen2_channel *channel)
{
    const gen2_pie_command *heard = gen2_pie_demodulator_command(channel->demodulator);
    if (channel->ranges_changed)
        power_tags(channel, heard->start_s);
    drop_dead_reflections(channel);
    const gen2_tag_hearing *hearing = gen2_tag_group_hear(channel->tags, heard);
    channel->ranges_changed = hearing->command.type == GEN2_FRAME_UNTRACEABLE;
    channel->stats.commands++;
    channel->stats.invalid_commands += hearing->parsed != GEN2_PARSE_OK;
    channel->stats.mistimed_commands += hearing->violations != 0;
    channel->stats.violations |= hearing->violations;
}

static void reflect(gen2_channel *channel, const gen2_sample *transmitted, gen2_sample *received,
                    size_t count)
{
    for (size_t i = 0; i < count; i++)
        received[i] = channel->leakage;
    for (size_t i = 0; i < channel->reflection_count; i++) {
        reflection *each = &channel->reflections[i];
        gen2_backscatter_modulator_add(&each->modulator, each->step, channel->now, received, count);
    }
    for (size_t i = 0; i < count; i++)
        received[i] *= transmitted[i];
}

/* An oscillator of this linewidth walks in phase, by a variance of 2 pi linewidth a second. */
static void turn(gen2_channel *channel, gen2_sample *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        double phase = channel->oscillator_phase;
        samples[i] *= cosf((float)phase) + I * sinf((float)phase);
        phase += channel->phase_step;
        if (channel->phase_deviation > 0)
            phase += channel->phase_deviation * gen2_random_normal(&channel->oscillator);
        channel->oscillator_phase = fabs(phase) > M_PI ? remainder(phase, 2 * M_PI) : phase;
    }
}

/* Noise is cheaper in batches than in the few samples that a call often has. */
static void add_noise(gen2_channel *channel, gen2_sample *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!channel->noise_left) {
            memset(channel->noise_batch, 0, sizeof channel->noise_batch);
            gen2_random_add_noise(&channel->noise, channel->noise_batch, NOISE_BATCH,
                                  channel->noise_variance);
            channel->noise_left = NOISE_BATCH;
        }
        samples[i] += channel->noise_batch[NOISE_BATCH - channel->noise_left--];
    }
}

void gen2_channel_execute(gen2_channel *channel, const gen2_sample *transmitted,
                          gen2_sample *received, size_t count)
{
    for (size_t done = 0; done < count;) {
        if (channel->now == channel->next_fading)
            fade(channel);
        size_t part = count - done;
        if (part > channel->next_fading - channel->now)
            part = (size_t)(channel->next_fading - channel->now);
        gen2_pie_event event;
        part = gen2_pie_demodulator_execute(channel->demodulator, transmitted + done, part, &event);
        reflect(channel, transmitted + done, received + done, part);
        channel->now += part;
        done += part;
        if (event == GEN2_PIE_COMMAND)
            hear_command(channel);
        else if (event == GEN2_PIE_CARRIER || event == GEN2_PIE_CARRIER_OFF)
            power_tags(channel, gen2_pie_demodulator_carrier(channel->demodulator)->since_s);
    }
    if (channel->phase_step != 0 || channel->phase_deviation > 0)
        turn(channel, received, count);
    add_noise(channel, received, count);
}

static uint16_t draw_rn16(void *random)
{
    return (uint16_t)gen2_random_next(random);
}

static void place_tag(gen2_channel *channel, const gen2_channel_config *config, size_t index)
{
    const gen2_placed_tag *tag = &config->tags[index];
    tag_path *path = &channel->paths[index];
    path->random = gen2_random_seeded(config->seed, FIRST_TAG_STREAM + index);
    double drawn_phase = gen2_random_uniform(&path->random, -M_PI, M_PI);
    double drawn_error = gen2_random_uniform(&path->random, -1, 1);
    path->distance_m = tag->distance_m;
    path->phase = isnan(tag->phase_deg) ? drawn_phase : tag->phase_deg * M_PI / 180;
    gen2_tag_clock clock = {.error = isnan(tag->clock_error) ? drawn_error : tag->clock_error,
                            .drift = tag->clock_drift,
                            .of_tolerance = isnan(tag->clock_error)};
    gen2_tag_platform platform = {.context = &path->random, .random = draw_rn16};
    if (config->random)
        platform = (gen2_tag_platform){.context = config->random_context, .random = config->random};
    gen2_tag_group_place(channel->tags, index, &tag->memory, platform, clock);
}

static void set_air(gen2_channel *channel, const gen2_channel_config *config)
{
    const gen2_air *air = &config->air;
    channel->air = *air;
    channel->rate_hz = config->rate_hz;
    channel->noise = gen2_random_seeded(config->seed, NOISE_STREAM);
    channel->oscillator = gen2_random_seeded(config->seed, OSCILLATOR_STREAM);
    channel->fading = gen2_random_seeded(config->seed, FADING_STREAM);
    channel->leakage = phasor(amplitude_of(air->leakage_db),
                              gen2_random_uniform(&channel->oscillator, -M_PI, M_PI));
    channel->noise_variance = pow(10, air->noise_db_hz / 10) * config->rate_hz;
    channel->phase_step = 2 * M_PI * air->carrier_offset_hz / config->rate_hz;
    channel->phase_deviation = sqrt(2 * M_PI * air->phase_noise_hz / config->rate_hz);
    channel->next_fading = UINT64_MAX;
    if (air->fading_db > 0) {
        const double never = 1e18;
        double step_s = fmax(1 / (FADING_STEPS * air->fading_hz), SHORTEST_FADING_STEP_S);
        channel->fading_step = (uint64_t)fmin(ceil(step_s * config->rate_hz), never);
        channel->next_fading = 0;
    }
}

static bool allocate_parts(gen2_channel *channel, const gen2_channel_config *config,
                           gen2_error *error)
{
    gen2_tag_group_config group = {.count = config->tag_count,
                                   .rate_hz = config->rate_hz,
                                   .extra_t1_s = config->extra_t1_s,
                                   .context = channel,
                                   .on_reply = add_reflection};
    channel->demodulator = gen2_pie_demodulator_create(config->rate_hz, false, error);
    if (!channel->demodulator)
        return false;
    channel->tags = gen2_tag_group_create(&group, error);
    channel->paths = gen2_allocate(config->tag_count + 1, sizeof *channel->paths, error);
    channel->reflections = gen2_allocate(config->tag_count + 1, sizeof(reflection), error);
    return channel->tags && channel->paths && channel->reflections;
}

static gen2_status check_tags(const gen2_channel_config *config, gen2_error *error)
{
    for (size_t i = 0; i < config->tag_count; i++) {
        const gen2_placed_tag *tag = &config->tags[i];
        if (!isfinite(tag->distance_m) || tag->distance_m < 0)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "tag %zu cannot be %g m away", i + 1,
                             tag->distance_m);
        if (fabs(tag->clock_error) > WORST_CLOCK || !(fabs(tag->clock_drift) <= WORST_CLOCK))
            return GEN2_FAIL(error, GEN2_ERR_INPUT,
                             "tag %zu's clock error and drift must be within %g either way", i + 1,
                             WORST_CLOCK);
    }
    return GEN2_OK;
}

gen2_channel *gen2_channel_create(const gen2_channel_config *config, gen2_error *error)
{
    if (check_tags(config, error))
        return NULL;
    gen2_channel *channel = gen2_allocate(1, sizeof *channel, error);
    if (!channel || !allocate_parts(channel, config, error)) {
        gen2_channel_destroy(channel);
        return NULL;
    }
    set_air(channel, config);
    channel->tag_count = config->tag_count;
    for (size_t i = 0; i < config->tag_count; i++)
        place_tag(channel, config, i);
    return channel;
}

void gen2_channel_destroy(gen2_channel *channel)
{
    if (!channel)
        return;
    gen2_pie_demodulator_destroy(channel->demodulator);
    gen2_tag_group_destroy(channel->tags);
    free(channel->paths);
    free(channel->reflections);
    free(channel);
}

void gen2_channel_tune(gen2_channel *channel, double freq_hz)
{
    channel->freq_hz = freq_hz;
}

const gen2_tag_memory *gen2_channel_tag_memory(const gen2_channel *channel, size_t index)
{
    return &gen2_tag_group_core(channel->tags, index)->memory;
}

gen2_channel_stats gen2_channel_get_stats(const gen2_channel *channel)
{
    return channel->stats;
}
