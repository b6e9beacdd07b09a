#include "apps/auth_tags.h"

#include "files/scenario/scenario.h"
#include "files/scenario/tag_file.h"
#include "util/atomic_file.h"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool has_given_secret(const app_auth_tags *tags)
{
    return tags->suite.id || tags->suite.ssk || tags->suite.key;
}

/* A temporary back end's updates must not reach a file that a lasting one may know. */
static bool saves_files(const app_auth_tags *tags)
{
    return !tags->temporary && !tags->owns_scenario;
}

/* Two runs on one file would be two tags with one secret, and the last to save might hold the
 * secret that the back end has dropped. */
static int lock_file(app_auth_tags *tags, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return app_usage_error("cannot open %s: %s", path, strerror(errno));
    tags->locks[tags->lock_count++] = fd;
    struct stat file;
    bool locked = flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
    if (!locked || fstat(fd, &file) != 0 || file.st_nlink == 0)
        return app_usage_error("%s is given twice, or another run is using it", path);
    gen2_error error;
    return gen2_check_file_writable(path, &error) ? app_report(&error) : APP_PROCEED;
}

static int add_file(app_auth_tags *tags, const char *path)
{
    int status = saves_files(tags) ? lock_file(tags, path) : APP_PROCEED;
    if (status != APP_PROCEED)
        return status;
    gen2_scenario *scenario = tags->scenario;
    gen2_tag_memory memory;
    gen2_error error;
    if (gen2_tag_file_load(path, &memory, &error) != GEN2_OK ||
        gen2_scenario_add_tag(scenario, NULL, memory.suite, &memory.secret, &error) != GEN2_OK)
        return app_report(&error);
    scenario->tags[scenario->tag_count - 1].memory = memory;
    return APP_PROCEED;
}

static const gen2_suite *first_suite(const gen2_scenario *scenario)
{
    for (size_t i = 0; i < scenario->tag_count; i++)
        if (scenario->tags[i].memory.suite)
            return gen2_suite_find(gen2_suite_name(scenario->tags[i].memory.suite));
    return NULL;
}

static int enroll(app_auth_tags *tags, size_t index, gen2_backend *backend)
{
    gen2_tag_memory *memory = &tags->scenario->tags[index].memory;
    char label[32];
    snprintf(label, sizeof label, "tag-%zu", index + 1);
    gen2_enrollment tag = {
        .label = label, .secret = memory->secret, .parameter = (unsigned)tags->suite.n};
    gen2_error error;
    if (gen2_backend_enroll(backend, tags->suite.suite, &tag, &error) != GEN2_OK)
        return app_report(&error);
    memory->secret = tag.secret;
    return APP_PROCEED;
}

/* Tags that bring a secret go first, so that no secret made here can be one of theirs. */
static int enroll_all(app_auth_tags *tags, size_t blank_count, gen2_backend *backend)
{
    const gen2_tag_suite *side = tags->suite.suite->tag;
    gen2_placed_tag *placed = tags->scenario->tags;
    int status = APP_PROCEED;
    for (size_t i = blank_count; i < tags->scenario->tag_count && status == APP_PROCEED; i++)
        if (placed[i].memory.suite == side)
            status = enroll(tags, i, backend);
    for (size_t i = 0; i < blank_count && status == APP_PROCEED; i++) {
        placed[i].memory.suite = side;
        gen2_tag_memory_make_private(&placed[i].memory);
        status = enroll(tags, i, backend);
    }
    return status;
}

static int check_sources(const app_auth_tags *tags, const app_live *live)
{
    bool named = has_given_secret(tags) || tags->files.count;
    if (!app_live_simulated(live)) {
        if (named == tags->temporary)
            return APP_PROCEED;
        return app_usage_error("on a real radio, give --db or --server, or else the tag's secret: "
                               "--id and --ssk, --key or --tag-file");
    }
    if (live->state_path && tags->files.count)
        return app_usage_error("a tag is kept in --state or in a --tag-file, not in both");
    if (tags->temporary)
        return APP_PROCEED;
    if (app_given(live->options, "tags") || !(named || live->scenario_path || live->state_path))
        return app_usage_error("with --db or --server, each simulated tag is a --tag-file from "
                               "gen2 enroll");
    return APP_PROCEED;
}

static int make_scenario(app_auth_tags *tags, app_live *live)
{
    int status = app_live_make_scenario(live);
    tags->scenario = live->radio_config.scenario;
    if (status != APP_PROCEED || tags->scenario)
        return status;
    gen2_error error;
    tags->scenario = gen2_scenario_create(0, live->seed, &error);
    tags->owns_scenario = true;
    return tags->scenario ? APP_PROCEED : app_report(&error);
}

int app_auth_tags_prepare(app_auth_tags *tags, app_live *live, gen2_backend *backend)
{
    bool resumes = live->state_path && access(live->state_path, F_OK) == 0;
    if (!app_given(live->options, "tags"))
        live->tags = tags->temporary && !has_given_secret(tags) && !tags->files.count;
    int status = check_sources(tags, live);
    if (status != APP_PROCEED || (status = make_scenario(tags, live)) != APP_PROCEED)
        return status;
    gen2_scenario *scenario = tags->scenario;
    size_t blank_count = resumes || live->scenario_path ? 0 : scenario->tag_count;

    tags->first_file = scenario->tag_count;
    for (size_t i = 0; i < tags->files.count && status == APP_PROCEED; i++)
        status = add_file(tags, tags->files.items[i]);
    if (status == APP_PROCEED)
        status = app_suite_resolve(&tags->suite, first_suite(scenario));
    if (status != APP_PROCEED)
        return status;
    gen2_error error;
    if (has_given_secret(tags) && !resumes &&
        gen2_scenario_add_tag(scenario, NULL, tags->suite.suite->tag, &tags->suite.secret, &error))
        return app_report(&error);
    return tags->temporary ? enroll_all(tags, blank_count, backend) : APP_PROCEED;
}

int app_auth_tags_save(const app_auth_tags *tags)
{
    if (!saves_files(tags)) {
        if (tags->files.count && !tags->owns_scenario)
            app_warn("without --db or --server the back end is temporary, so no tag file changed");
        return APP_PROCEED;
    }
    int status = APP_PROCEED;
    for (size_t i = 0; i < tags->files.count; i++) {
        gen2_error error;
        const gen2_tag_memory *memory = &tags->scenario->tags[tags->first_file + i].memory;
        if (gen2_tag_file_save(tags->files.items[i], memory, &error) != GEN2_OK)
            status = app_report(&error);
    }
    return status;
}

void app_auth_tags_release(app_auth_tags *tags)
{
    while (tags->lock_count)
        close(tags->locks[--tags->lock_count]);
    if (tags->owns_scenario && tags->scenario)
        gen2_scenario_destroy(tags->scenario);
}
