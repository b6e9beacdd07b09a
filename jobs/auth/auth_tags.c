#include "jobs/auth/auth_tags.h"

#include "blocks/tag/provision.h"
#include "files/scenario/tag_file.h"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool has_given_secret(const gen2_auth_tags *tags)
{
    return tags->suite.id || tags->suite.ssk || tags->suite.key;
}

/* A temporary back end's updates must not reach a file that a lasting one may know. */
static bool saves_files(const gen2_auth_tags *tags)
{
    return !tags->temporary && !tags->owns_scenario;
}

static gen2_tag_keeper *add_keeper(gen2_auth_tags *tags, size_t index, const char *path)
{
    gen2_tag_keeper *keeper = &tags->keepers[tags->keeper_count++];
    *keeper = (gen2_tag_keeper){tags->scenario, index, path, .first_failure = &tags->save_failure};
    return keeper;
}

static gen2_status add_file(gen2_auth_tags *tags, const char *path)
{
    gen2_scenario *scenario = tags->scenario;
    gen2_tag_keeper *keeper =
        saves_files(tags) ? add_keeper(tags, scenario->tag_count, path) : NULL;
    gen2_tag_memory memory;
    gen2_error error;
    if ((keeper && gen2_tag_keeper_claim(keeper, &error) != GEN2_OK) ||
        gen2_tag_file_load(path, &memory, &error) != GEN2_OK)
        return gen2_job_report(tags->job, &error);
    if (gen2_scenario_add_tag(scenario, NULL, memory.suite, &memory.secret, &error) != GEN2_OK) {
        gen2_provision_release(&memory);
        return gen2_job_report(tags->job, &error);
    }
    scenario->tags[scenario->tag_count - 1].memory = memory;
    if (keeper)
        gen2_tag_keeper_attach(keeper);
    return GEN2_OK;
}

static const gen2_suite *first_suite(const gen2_scenario *scenario)
{
    for (size_t i = 0; i < scenario->tag_count; i++)
        if (scenario->tags[i].memory.suite)
            return gen2_suite_find(gen2_suite_name(scenario->tags[i].memory.suite));
    return NULL;
}

static gen2_status enroll(gen2_auth_tags *tags, size_t index, gen2_backend *backend)
{
    gen2_tag_memory *memory = &tags->scenario->tags[index].memory;
    char label[32];
    snprintf(label, sizeof label, "tag-%zu", index + 1);
    bool is_named = tags->label && has_given_secret(tags) && index + 1 == tags->scenario->tag_count;
    gen2_enrollment tag = {.label = is_named ? tags->label : label,
                           .secret = memory->secret,
                           .parameter = (unsigned)tags->suite.n};
    gen2_error error;
    if (gen2_backend_enroll(backend, tags->suite.suite, &tag, &error) != GEN2_OK)
        return gen2_job_report(tags->job, &error);
    memory->secret = tag.secret;
    return GEN2_OK;
}

/* Tags that bring a secret go first, so that no secret made here can be one of theirs. */
static gen2_status enroll_all(gen2_auth_tags *tags, size_t blank_count, gen2_backend *backend)
{
    const gen2_tag_suite *side = tags->suite.suite->tag;
    gen2_placed_tag *placed = tags->scenario->tags;
    gen2_status status = GEN2_OK;
    for (size_t i = blank_count; i < tags->scenario->tag_count && status == GEN2_OK; i++)
        if (placed[i].memory.suite == side)
            status = enroll(tags, i, backend);
    for (size_t i = 0; i < blank_count && status == GEN2_OK; i++) {
        gen2_tag_memory_set_suite(&placed[i].memory, side);
        if (!tags->show_epc)
            gen2_tag_memory_make_private(&placed[i].memory);
        status = enroll(tags, i, backend);
    }
    return status;
}

static gen2_status check_sources(const gen2_auth_tags *tags, const gen2_rig *rig)
{
    bool named = has_given_secret(tags) || tags->files.count;
    if (!gen2_rig_simulated(rig)) {
        if (named == tags->temporary)
            return GEN2_OK;
        return gen2_job_refuse(tags->job,
                               "on a real radio, give --db or --server, or else the tag's secret: "
                               "--id and --ssk, --key or --tag-file");
    }
    if (rig->state_path && tags->files.count)
        return gen2_job_refuse(tags->job,
                               "a tag is kept in --state or in a --tag-file, not in both");
    if (tags->temporary)
        return GEN2_OK;
    if (gen2_job_given(tags->job, "tags") || !(named || rig->scenario_path || rig->state_path))
        return gen2_job_refuse(tags->job,
                               "with --db or --server, each simulated tag is a --tag-file from "
                               "gen2 enroll");
    return GEN2_OK;
}

static gen2_status make_scenario(gen2_auth_tags *tags, gen2_rig *rig)
{
    gen2_status status = gen2_rig_make_scenario(rig);
    tags->scenario = rig->shared->scenario;
    if (status != GEN2_OK || tags->scenario)
        return status;
    gen2_error error;
    tags->scenario = gen2_scenario_create(0, rig->seed, &error);
    tags->owns_scenario = true;
    return tags->scenario ? GEN2_OK : gen2_job_report(tags->job, &error);
}

gen2_status gen2_auth_tags_prepare(gen2_auth_tags *tags, gen2_rig *rig, gen2_backend *backend)
{
    bool resumes = rig->state_path && access(rig->state_path, F_OK) == 0;
    if (!gen2_job_given(tags->job, "tags"))
        rig->tags = tags->temporary && !has_given_secret(tags) && !tags->files.count;
    gen2_status status = check_sources(tags, rig);
    if (status != GEN2_OK || (status = make_scenario(tags, rig)) != GEN2_OK)
        return status;
    gen2_scenario *scenario = tags->scenario;
    size_t blank_count = resumes || rig->scenario_path ? 0 : scenario->tag_count;

    gen2_error error;
    size_t most_tags = scenario->tag_count + tags->files.count + has_given_secret(tags);
    tags->keepers = gen2_allocate(most_tags + 1, sizeof *tags->keepers, &error);
    if (!tags->keepers)
        return gen2_job_report(tags->job, &error);
    for (size_t i = 0; i < tags->files.count && status == GEN2_OK; i++)
        status = add_file(tags, tags->files.items[i]);
    if (status == GEN2_OK)
        status = gen2_suite_resolve(&tags->suite, tags->job, first_suite(scenario));
    if (status != GEN2_OK)
        return status;
    if (has_given_secret(tags) && !resumes &&
        gen2_scenario_add_tag(scenario, NULL, tags->suite.suite->tag, &tags->suite.secret, &error))
        return gen2_job_report(tags->job, &error);
    for (size_t i = 0; rig->state_path && saves_files(tags) && i < scenario->tag_count; i++)
        gen2_tag_keeper_attach(add_keeper(tags, i, rig->state_path));
    return tags->temporary ? enroll_all(tags, blank_count, backend) : GEN2_OK;
}

gen2_status gen2_auth_tags_report_saving(gen2_auth_tags *tags, gen2_job *job)
{
    if (tags->temporary && tags->files.count && !tags->owns_scenario)
        gen2_job_warn(job,
                      "without --db or --server the back end is temporary, so no tag file changed");
    gen2_error failure = tags->save_failure;
    tags->save_failure.status = GEN2_OK;
    if (failure.status == GEN2_OK)
        return GEN2_OK;
    return gen2_job_fail(job,
                         "%s; a tag refuses any change that cannot be saved, so none is locked out",
                         failure.message);
}

void gen2_auth_tags_release(gen2_auth_tags *tags)
{
    while (tags->keeper_count)
        gen2_tag_keeper_release(&tags->keepers[--tags->keeper_count]);
    free(tags->keepers);
    if (tags->owns_scenario && tags->scenario)
        gen2_scenario_destroy(tags->scenario);
}
