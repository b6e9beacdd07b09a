#include "blocks/channel/placement.h"

#include "blocks/channel/levels.h"
#include "util/error.h"
#include <stdlib.h>
#include <string.h>

#define WORST_CLOCK 0.5

/* What a tag's core is given for a platform. */
typedef struct gen2_placed_host {
    gen2_random random; /* its RN16s */
    uint16_t (*replay)(void *context);
    bool (*commit)(void *context, const gen2_tag_memory *memory);
    void *replay_context, *commit_context;
} tag_host;

static uint16_t draw_rn16(void *context)
{
    tag_host *host = context;
    return host->replay ? host->replay(host->replay_context)
                        : (uint16_t)gen2_random_next(&host->random);
}

static bool commit_memory(void *context, const gen2_tag_memory *memory)
{
    const tag_host *host = context;
    return host->commit(host->commit_context, memory);
}

static size_t more_user_words(const gen2_tag_memory *memory)
{
    return memory->more_user ? memory->user_words - GEN2_MAX_USER_WORDS : 0;
}

void gen2_placement_copy_memory(gen2_tag_memory *to, const gen2_tag_memory *from,
                                uint16_t *more_user)
{
    *to = *from;
    if (from->more_user)
        to->more_user =
            memcpy(more_user, from->more_user, more_user_words(from) * sizeof *more_user);
}

static void place_tag(gen2_placement *self, const gen2_channel_config *config, double leakage_phase,
                      gen2_tag_group *group, size_t index, uint16_t *more_user)
{
    const gen2_placed_tag *tag = &config->tags[index];
    gen2_path *path = &self->paths[index];
    tag_host *host = &self->hosts[index];
    *host = (tag_host){gen2_random_seeded(config->seed, FIRST_TAG_STREAM + index), config->random,
                       tag->commit, config->random_context, tag->commit_context};
    double drawn_phase = gen2_random_uniform(&host->random, -M_PI, M_PI);
    double drawn_error = gen2_random_uniform(&host->random, -1, 1);
    path->distance_m = tag->distance_m;
    path->bearing = tag->bearing_deg * M_PI / 180;
    path->motion = tag->motion;
    path->resonance = tag->resonance;
    self->moves |= tag->motion.speed_m_s != 0 || tag->motion.vibration_m != 0;
    path->phase = isnan(tag->phase_deg) ? drawn_phase : tag->phase_deg * M_PI / 180 + leakage_phase;
    gen2_tag_clock clock = {.error = isnan(tag->clock_error) ? drawn_error : tag->clock_error,
                            .drift = tag->clock_drift,
                            .of_tolerance = isnan(tag->clock_error),
                            .wander = tag->clock_wander,
                            .blf_error = tag->blf_error,
                            .t1_error = tag->t1_error,
                            .random = gen2_random_seeded(config->seed, FIRST_CLOCK_STREAM + index)};
    gen2_tag_platform platform = {
        .context = host, .random = draw_rn16, .commit = tag->commit ? commit_memory : NULL};
    gen2_tag_memory memory;
    gen2_placement_copy_memory(&memory, &tag->memory, more_user);
    gen2_tag_group_place(group, index, &memory, platform, clock);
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

gen2_status gen2_placement_init(gen2_placement *placement, const gen2_channel_config *config,
                                double leakage_phase, gen2_tag_group *group, gen2_error *error)
{
    if (check_tags(config, error))
        return GEN2_ERR_INPUT;
    size_t words = 0;
    for (size_t i = 0; i < config->tag_count; i++)
        words += more_user_words(&config->tags[i].memory);
    placement->more_user = gen2_allocate(words + 1, sizeof *placement->more_user, error);
    placement->paths = gen2_allocate(config->tag_count + 1, sizeof *placement->paths, error);
    placement->hosts = gen2_allocate(config->tag_count + 1, sizeof *placement->hosts, error);
    if (!placement->more_user || !placement->paths || !placement->hosts)
        return GEN2_ERR_SYSTEM;
    uint16_t *more_user = placement->more_user;
    for (size_t i = 0; i < config->tag_count; i++) {
        place_tag(placement, config, leakage_phase, group, i, more_user);
        more_user += more_user_words(&config->tags[i].memory);
    }
    return GEN2_OK;
}

void gen2_placement_release(gen2_placement *placement)
{
    free(placement->more_user);
    free(placement->paths);
    free(placement->hosts);
}
