#include "blocks/channel/channel.h"

#include "blocks/channel/front_end.h"
#include "blocks/channel/levels.h"
#include "blocks/channel/placement.h"
#include "blocks/channel/reflection.h"
#include "util/error.h"
#include <stdlib.h>

#define REDUCED_RANGE 0.25 /* what Untraceable leaves of it */
#define FADING_STEPS 32    /* in one period of fading_hz */
#define SHORTEST_FADING_STEP_S 250e-6
#define MOTION_STEP_S 5e-6             /* moving tags' reflections follow this often, */
#define MOTION_STEPS_A_POWER_CHECK 200 /* and their power every millisecond */

enum {
    PAIR_BLOCK = 64,
};

struct gen2_channel {
    gen2_air air;
    double rate_hz, freq_hz;
    uint64_t now;
    gen2_pie_demodulator *demodulator;
    gen2_tag_group *tags;
    gen2_placement placement;
    size_t tag_count;
    bool ranges_changed;
    bool new_carrier;             /* no command has come since its level changed */
    gen2_reflection *reflections; /* at most one for each tag */
    size_t reflection_count;
    uint64_t fading_step, next_fading;
    uint64_t motion_step, next_motion;
    uint64_t next_change; /* the earlier of the two */
    gen2_random fading;
    gen2_channel_stats stats;
    bool paired; /* the second antenna is in use */
    gen2_front_end front_ends[GEN2_ANTENNAS];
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
        .second = {.spacing_m = GEN2_USUAL_SPACING_M, .leakage_db = NAN, .leakage_deg = NAN},
    };
}

/* Tags stand where they are in the middle of each step of their motion. */
static double motion_time_s(const gen2_channel *channel)
{
    return ((double)channel->now + (double)channel->motion_step / 2) / channel->rate_hz;
}

static void set_steps(const gen2_channel *channel, gen2_reflection *reply)
{
    for (size_t i = 0; i < (channel->paired ? GEN2_ANTENNAS : 1); i++)
        reply->steps[i] = gen2_path_step(&channel->placement.paths[reply->tag], &channel->air,
                                         channel->freq_hz, motion_time_s(channel), i > 0);
}

static void add_reflection(void *context, const gen2_tag_reply *reply)
{
    gen2_channel *channel = context;
    gen2_reflection *added = &channel->reflections[channel->reflection_count++];
    gen2_reflection_init(added, reply, channel->rate_hz);
    set_steps(channel, added);
    channel->stats.replies++;
}

/* Keeps their order, so that the sum rounds alike every time. */
static void drop_dead_reflections(gen2_channel *channel)
{
    size_t kept = 0;
    for (size_t i = 0; i < channel->reflection_count; i++) {
        const gen2_reflection *each = &channel->reflections[i];
        if (each->answer.end + 1 < (double)channel->now ||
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
        const gen2_path *path = &channel->placement.paths[i];
        double one_way = channel->fading_step ? amplitude_of(path->fade_db / 2) : 1;
        if (gen2_tag_core_range_reduced(gen2_tag_group_core(channel->tags, i)))
            one_way *= REDUCED_RANGE;
        double distance_m = gen2_path_loss_m(path, channel->freq_hz, motion_time_s(channel));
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
        gen2_path *path = &channel->placement.paths[i];
        path->fade_db = kept * path->fade_db + fresh_db * gen2_random_normal(&channel->fading);
    }
    power_tags(channel, (double)channel->now / channel->rate_hz);
    channel->next_fading += channel->fading_step;
}

static void move(gen2_channel *channel)
{
    if (channel->now / channel->motion_step % MOTION_STEPS_A_POWER_CHECK == 0)
        power_tags(channel, (double)channel->now / channel->rate_hz);
    for (size_t i = 0; i < channel->reflection_count; i++)
        set_steps(channel, &channel->reflections[i]);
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

static void hear_carrier(gen2_channel *channel)
{
    power_tags(channel, gen2_pie_demodulator_carrier(channel->demodulator)->since_s);
    channel->new_carrier = true;
}

static void hear_command(gen2_channel *channel)
{
    const gen2_pie_command *heard = gen2_pie_demodulator_command(channel->demodulator);
    /* The level first reported may be that of the ramp's last part, a few percent too low. */
    if (channel->new_carrier)
        power_tags(channel, gen2_pie_demodulator_carrier(channel->demodulator)->since_s);
    if (channel->ranges_changed)
        power_tags(channel, heard->start_s);
    channel->new_carrier = false;
    drop_dead_reflections(channel);
    const gen2_tag_hearing *hearing = gen2_tag_group_hear(channel->tags, heard);
    channel->ranges_changed = hearing->command.type == GEN2_FRAME_UNTRACEABLE;
    channel->stats.commands++;
    channel->stats.invalid_commands += hearing->parsed != GEN2_PARSE_OK;
    channel->stats.mistimed_commands += hearing->violations != 0;
    channel->stats.violations |= hearing->violations;
}

static void reflect(gen2_channel *channel, const gen2_sample *transmitted,
                    gen2_sample *restrict received, size_t count)
{
    gen2_sample leakage = channel->front_ends[0].leakage;
    if (!channel->reflection_count) {
        for (size_t i = 0; i < count; i++)
            received[i] = leakage * transmitted[i];
        return;
    }
    for (size_t i = 0; i < count; i++)
        received[i] = leakage;
    for (size_t i = 0; i < channel->reflection_count; i++) {
        gen2_reflection *each = &channel->reflections[i];
        gen2_reflection_add(each, each->steps[0], channel->now, received, count);
    }
    for (size_t i = 0; i < count; i++)
        received[i] *= transmitted[i];
}

/* A reflection can be run only once, so here its levels serve both antennas. */
static void reflect_pair(gen2_channel *channel, const gen2_sample *transmitted,
                         gen2_sample *const received[GEN2_ANTENNAS], size_t count)
{
    for (size_t antenna = 0; antenna < GEN2_ANTENNAS; antenna++)
        for (size_t i = 0; i < count; i++)
            received[antenna][i] = channel->front_ends[antenna].leakage;
    for (size_t k = 0; k < channel->reflection_count; k++) {
        gen2_reflection *each = &channel->reflections[k];
        gen2_sample levels[PAIR_BLOCK] = {0};
        gen2_reflection_add(each, 1, channel->now, levels, count);
        for (size_t antenna = 0; antenna < GEN2_ANTENNAS; antenna++)
            for (size_t i = 0; i < count; i++)
                received[antenna][i] += each->steps[antenna] * crealf(levels[i]);
    }
    for (size_t antenna = 0; antenna < GEN2_ANTENNAS; antenna++)
        for (size_t i = 0; i < count; i++)
            received[antenna][i] *= transmitted[i];
}

/* Inlined, so that one antenna pays nothing for the second. */
static inline __attribute__((always_inline)) void execute(gen2_channel *channel,
                                                          const gen2_sample *transmitted,
                                                          gen2_sample *received,
                                                          gen2_sample *second, size_t count)
{
    for (size_t done = 0; done < count;) {
        if (channel->now == channel->next_change)
            change_paths(channel);
        size_t part = second && count - done > PAIR_BLOCK ? PAIR_BLOCK : count - done;
        if (part > channel->next_change - channel->now)
            part = (size_t)(channel->next_change - channel->now);
        gen2_pie_event event;
        part = gen2_pie_demodulator_execute(channel->demodulator, transmitted + done, part, &event);
        if (second)
            reflect_pair(channel, transmitted + done,
                         (gen2_sample *[]){received + done, second + done}, part);
        else
            reflect(channel, transmitted + done, received + done, part);
        channel->now += part;
        done += part;
        if (event == GEN2_PIE_COMMAND)
            hear_command(channel);
        else if (event == GEN2_PIE_CARRIER || event == GEN2_PIE_CARRIER_OFF)
            hear_carrier(channel);
    }
    gen2_front_end_execute(&channel->front_ends[0], received, count);
    if (second)
        gen2_front_end_execute(&channel->front_ends[1], second, count);
}

void gen2_channel_execute_pair(gen2_channel *channel, const gen2_sample *transmitted,
                               gen2_sample *received, gen2_sample *second, size_t count)
{
    channel->paired = second != NULL;
    if (second)
        execute(channel, transmitted, received, second, count);
    else
        gen2_channel_execute(channel, transmitted, received, count);
}

void gen2_channel_rest(gen2_channel *channel, uint64_t count)
{
    uint64_t end = channel->now + count;
    gen2_pie_demodulator_skip(channel->demodulator, count, 0);
    while (channel->next_fading < end) {
        channel->now = channel->next_fading;
        fade(channel);
    }
    if (channel->motion_step)
        channel->next_motion = end;
    channel->now = channel->next_change = end;
}

void gen2_channel_execute(gen2_channel *channel, const gen2_sample *transmitted,
                          gen2_sample *received, size_t count)
{
    execute(channel, transmitted, received, NULL, count);
}

static void set_air(gen2_channel *channel, const gen2_channel_config *config)
{
    const gen2_air *air = &config->air;
    channel->air = *air;
    channel->rate_hz = config->rate_hz;
    channel->fading = gen2_random_seeded(config->seed, FADING_STREAM);
    channel->next_fading = channel->next_motion = UINT64_MAX;
    if (channel->placement.moves) {
        channel->motion_step = (uint64_t)ceil(MOTION_STEP_S * config->rate_hz);
        channel->next_motion = 0;
    }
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
    for (size_t i = 0; i < GEN2_ANTENNAS; i++)
        if (gen2_front_end_init(&channel->front_ends[i], &config->air, config->rate_hz,
                                config->seed, i > 0, error))
            return false;
    channel->tags = gen2_tag_group_create(&group, error);
    channel->reflections = gen2_allocate(config->tag_count + 1, sizeof(gen2_reflection), error);
    return channel->tags && channel->reflections &&
           !gen2_placement_init(&channel->placement, config, cargf(channel->front_ends[0].leakage),
                                channel->tags, error);
}

gen2_channel *gen2_channel_create(const gen2_channel_config *config, gen2_error *error)
{
    gen2_channel *channel = gen2_allocate(1, sizeof *channel, error);
    if (!channel || !allocate_parts(channel, config, error)) {
        gen2_channel_destroy(channel);
        return NULL;
    }
    set_air(channel, config);
    channel->tag_count = config->tag_count;
    return channel;
}

void gen2_channel_destroy(gen2_channel *channel)
{
    if (!channel)
        return;
    gen2_pie_demodulator_destroy(channel->demodulator);
    gen2_tag_group_destroy(channel->tags);
    for (size_t i = 0; i < GEN2_ANTENNAS; i++)
        gen2_front_end_free(&channel->front_ends[i]);
    gen2_placement_release(&channel->placement);
    free(channel->reflections);
    free(channel);
}

void gen2_channel_tune(gen2_channel *channel, double freq_hz)
{
    channel->freq_hz = freq_hz;
    for (size_t i = 0; i < GEN2_ANTENNAS; i++)
        gen2_front_end_tune(&channel->front_ends[i], freq_hz);
}

void gen2_channel_set_rx_gain(gen2_channel *channel, double gain_db)
{
    for (size_t i = 0; i < GEN2_ANTENNAS; i++)
        gen2_front_end_set_gain(&channel->front_ends[i], gain_db);
}

const gen2_tag_memory *gen2_channel_tag_memory(const gen2_channel *channel, size_t index)
{
    return &gen2_tag_group_core(channel->tags, index)->memory;
}

void gen2_channel_copy_memory(const gen2_channel *channel, size_t index, gen2_tag_memory *memory)
{
    gen2_placement_copy_memory(memory, gen2_channel_tag_memory(channel, index), memory->more_user);
}

gen2_channel_stats gen2_channel_get_stats(const gen2_channel *channel)
{
    gen2_channel_stats stats = channel->stats;
    stats.clipped_samples = channel->front_ends[0].clipped_samples;
    return stats;
}
