#include "blocks/channel/channel.h"

#include "blocks/channel/front_end.h"
#include "blocks/channel/levels.h"
#include "blocks/tag/tag_group.h"
#include "util/error.h"
#include <stdlib.h>

#define LIGHT_M_S 299792458.0
#define NEAR_FIELD_M 0.25  /* a tag gets no stronger inside this distance */
#define REDUCED_RANGE 0.25 /* what Untraceable leaves of it */
#define WORST_CLOCK 0.5
#define FADING_STEPS 32 /* in one period of fading_hz */
#define SHORTEST_FADING_STEP_S 250e-6
#define MOTION_STEP_S 5e-6             /* moving tags' reflections follow this often, */
#define MOTION_STEPS_A_POWER_CHECK 200 /* and their power every millisecond */

typedef struct tag_path {
    gen2_random random; /* the tag's RN16s */
    double distance_m, phase;
    gen2_motion motion;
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
    uint64_t fading_step, next_fading;
    uint64_t motion_step, next_motion;
    uint64_t next_change; /* the earlier of the two */
    gen2_random fading;
    gen2_channel_stats stats;
    gen2_front_end front_end;
};

/* A tag at 2 m is 12 dB weaker than at 1 m, and half its step is 6 dB less again: that leaves it
 * an Eb/N0 of 30 dB at 640 kbit/s. */
gen2_air gen2_air_default(void)
{
    return (gen2_air){
        .leakage_db = -10,
        .leakage_deg = NAN,
        .backscatter_db = -35,
        .noise_db_hz = -141,
        .fading_hz = 2,
        .range_m = 8,
        .dc_db = NAN,
        .clip_db = NAN,
    };
}

static double distance_now_m(const gen2_channel *channel, const tag_path *path)
{
    if (!channel->motion_step)
        return path->distance_m;
    const gen2_motion *motion = &path->motion;
    double time_s = ((double)channel->now + (double)channel->motion_step / 2) / channel->rate_hz;
    return fabs(path->distance_m + motion->speed_m_s * time_s +
                motion->vibration_m * sin(2 * M_PI * motion->vibration_hz * time_s));
}

/* Free space: the amplitude falls with the distance on the way out, and again on the way back. */
static gen2_sample step_of(const gen2_channel *channel, const tag_path *path)
{
    double distance_m = distance_now_m(channel, path);
    double spread_m = fmax(distance_m, NEAR_FIELD_M);
    double round_trip =
        4 * M_PI * (distance_m + channel->air.cable_m) * channel->freq_hz / LIGHT_M_S;
    return phasor(amplitude_of(channel->air.backscatter_db + path->fade_db) / (spread_m * spread_m),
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
        double distance_m = fmax(distance_now_m(channel, path), NEAR_FIELD_M);
        gen2_tag_group_power(channel->tags, i, reach_m * one_way >= distance_m, time_s);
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

static void move(gen2_channel *channel)
{
    if (channel->now / channel->motion_step % MOTION_STEPS_A_POWER_CHECK == 0)
        power_tags(channel, (double)channel->now / channel->rate_hz);
    for (size_t i = 0; i < channel->reflection_count; i++) {
        reflection *each = &channel->reflections[i];
        each->step = step_of(channel, &channel->paths[each->tag]);
    }
    channel->next_motion += channel->motion_step;
}

static void change_paths(gen2_channel *channel)
{
    if (channel->now == channel->next_fading)
        fade(channel);
    if (channel->now == channel->next_motion)
        move(channel);
    channel->next_change =
        channel->next_fading < channel->next_motion ? channel->next_fading : channel->next_motion;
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
        received[i] = channel->front_end.leakage;
    for (size_t i = 0; i < channel->reflection_count; i++) {
        reflection *each = &channel->reflections[i];
        gen2_backscatter_modulator_add(&each->modulator, each->step, channel->now, received, count);
    }
    for (size_t i = 0; i < count; i++)
        received[i] *= transmitted[i];
}

void gen2_channel_execute(gen2_channel *channel, const gen2_sample *transmitted,
                          gen2_sample *received, size_t count)
{
    for (size_t done = 0; done < count;) {
        if (channel->now == channel->next_change)
            change_paths(channel);
        size_t part = count - done;
        if (part > channel->next_change - channel->now)
            part = (size_t)(channel->next_change - channel->now);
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
    gen2_front_end_execute(&channel->front_end, received, count);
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
    path->motion = tag->motion;
    if (tag->motion.speed_m_s != 0 || tag->motion.vibration_m != 0) {
        channel->motion_step = (uint64_t)ceil(MOTION_STEP_S * config->rate_hz);
        channel->next_motion = 0;
    }
    path->phase = isnan(tag->phase_deg) ? drawn_phase : tag->phase_deg * M_PI / 180;
    gen2_tag_clock clock = {.error = isnan(tag->clock_error) ? drawn_error : tag->clock_error,
                            .drift = tag->clock_drift,
                            .of_tolerance = isnan(tag->clock_error),
                            .wander = tag->clock_wander,
                            .blf_error = tag->blf_error,
                            .t1_error = tag->t1_error,
                            .random = gen2_random_seeded(config->seed, FIRST_CLOCK_STREAM + index)};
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
    channel->fading = gen2_random_seeded(config->seed, FADING_STREAM);
    channel->next_fading = channel->next_motion = UINT64_MAX;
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
    if (!channel->demodulator || gen2_front_end_init(&channel->front_end, &config->air,
                                                     config->rate_hz, config->seed, error))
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
    gen2_front_end_free(&channel->front_end);
    free(channel->paths);
    free(channel->reflections);
    free(channel);
}

void gen2_channel_tune(gen2_channel *channel, double freq_hz)
{
    channel->freq_hz = freq_hz;
    gen2_front_end_tune(&channel->front_end, freq_hz);
}

const gen2_tag_memory *gen2_channel_tag_memory(const gen2_channel *channel, size_t index)
{
    return &gen2_tag_group_core(channel->tags, index)->memory;
}

gen2_channel_stats gen2_channel_get_stats(const gen2_channel *channel)
{
    return channel->stats;
}
