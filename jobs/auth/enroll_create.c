#include "auth/backend/backend.h"
#include "auth/backend/enroll.h"
#include "files/scenario/tag_file.h"
#include "jobs/auth/enroll.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HIDDEN_EPC_WORDS 6
#define MOST_TAGS_NAMED 20 /* in the text for people */

typedef gen2_enroll_request request;

typedef struct tag_names {
    char label[2 * GEN2_MAX_LABEL]; /* with room to see that it is too long */
    char path[PATH_MAX];
} tag_names;

static uint64_t tag_count(const request *r)
{
    return r->label_count * (r->count ? r->count : 1);
}

static void name_tag(const request *r, uint64_t index, tag_names *names)
{
    if (r->count)
        snprintf(names->label, sizeof names->label, "%s-%" PRIu64, r->labels[index / r->count],
                 index % r->count + 1);
    else
        snprintf(names->label, sizeof names->label, "%s", r->labels[index]);
    if (r->output)
        snprintf(names->path, sizeof names->path, "%s", r->output);
    else
        snprintf(names->path, sizeof names->path, "%s%s%s.tag.json",
                 r->directory ? r->directory : "", r->directory ? "/" : "", names->label);
}

/* Leaves no file behind if it fails, and never touches one that was there. */
static gen2_status provision(const request *r, gen2_backend *backend, const char *path,
                             const gen2_secret *secret, gen2_error *error)
{
    gen2_entropy entropy;
    if (gen2_backend_entropy(backend, &entropy, error) != GEN2_OK)
        return error->status;
    uint64_t serial;
    gen2_bits hidden_epc = {.length = 16 * HIDDEN_EPC_WORDS};
    memcpy(&serial, entropy.bytes, sizeof serial);
    gen2_tag_memory memory;
    gen2_tag_memory_init(&memory, r->epc.length ? &r->epc : &hidden_epc, serial);
    gen2_tag_memory_set_suite(&memory, r->suite.suite->tag);
    memory.secret = *secret;
    if (!r->epc.length)
        gen2_tag_memory_make_private(&memory);

    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", path, strerror(errno));
    close(fd);
    gen2_status status = gen2_tag_file_save(path, &memory, error);
    if (status != GEN2_OK)
        unlink(path);
    return status;
}

static gen2_status create_tag(const request *r, gen2_backend *backend, uint64_t index,
                              gen2_error *error)
{
    if (r->job->stopping)
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "interrupted, so no tag was enrolled");
    tag_names names;
    name_tag(r, index, &names);
    char epc[GEN2_MAX_EPC_BITS / 4 + 1];
    gen2_bits_to_hex(&r->epc, epc);
    gen2_enrollment tag = {.label = names.label,
                           .epc = epc,
                           .secret = r->suite.secret,
                           .parameter = (unsigned)r->suite.n};
    gen2_status status = gen2_backend_enroll(backend, r->suite.suite, &tag, error);
    if (status != GEN2_OK || r->no_tag_file)
        return status;
    return provision(r, backend, names.path, &tag.secret, error);
}

static void print_created(const request *r)
{
    uint64_t total = tag_count(r);
    for (uint64_t i = 0; i < total && (r->job->json || total <= MOST_TAGS_NAMED); i++) {
        tag_names names;
        name_tag(r, i, &names);
        if (!r->job->json) {
            fprintf(r->job->out, "Enrolled %s%s%s\n", names.label,
                    r->no_tag_file ? "" : "; its tag file is ", r->no_tag_file ? "" : names.path);
            continue;
        }
        gen2_json_begin(r->job->out, "enrolled");
        gen2_json_text(r->job->out, "tag", names.label);
        gen2_json_text(r->job->out, "suite", r->suite.suite->name);
        if (!r->no_tag_file)
            gen2_json_text(r->job->out, "file", names.path);
        gen2_json_end(r->job->out);
    }
    if (!r->job->json && total > MOST_TAGS_NAMED)
        fprintf(r->job->out, "Enrolled %" PRIu64 " tags\n", total);
}

/* The files are durable before the database commits, so no tag is ever enrolled without one. */
static gen2_status create_all(const request *r, gen2_backend *backend, gen2_error *error)
{
    gen2_status status = gen2_backend_begin_batch(backend, error);
    if (status != GEN2_OK)
        return status;
    uint64_t made = 0;
    while (made < tag_count(r) && (status = create_tag(r, backend, made, error)) == GEN2_OK)
        made++;
    status = gen2_backend_end_batch(backend, status, error);
    while (status != GEN2_OK && !r->no_tag_file && made--) {
        tag_names names;
        name_tag(r, made, &names);
        unlink(names.path);
    }
    return status;
}

gen2_status gen2_enroll_create(const request *r, gen2_backend *backend, gen2_error *error)
{
    bool made_directory = r->directory && mkdir(r->directory, 0700) == 0;
    if (r->directory && !made_directory && errno != EEXIST)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", r->directory,
                         strerror(errno));
    gen2_status status = create_all(r, backend, error);
    if (status == GEN2_OK)
        print_created(r);
    else if (made_directory)
        rmdir(r->directory);
    return status;
}

gen2_status gen2_enroll_check_creation(request *r)
{
    gen2_status status = gen2_suite_resolve(&r->suite, r->job, NULL);
    if (status != GEN2_OK)
        return status;
    if (tag_count(r) > 1 && (r->output || r->epc.length || r->suite.secret.length))
        return gen2_job_refuse(r->job, "--out, --epc and a given secret are for one tag at a time");
    if ((r->output != NULL) + (r->directory != NULL) + r->no_tag_file > 1)
        return gen2_job_refuse(r->job, "give only one of --out, --dir and --no-tag-file");
    if (r->epc.length % 16)
        return gen2_job_refuse(r->job,
                               "--epc needs whole 16-bit words: a multiple of 4 hex digits");
    for (size_t i = 0; i < r->label_count; i++) {
        gen2_error error;
        if (gen2_label_check(r->labels[i], &error) != GEN2_OK)
            return gen2_job_report(r->job, &error);
        if (!r->output && !r->no_tag_file && strchr(r->labels[i], '/'))
            return gen2_job_refuse(r->job, "a label with a / cannot name its tag file; give --out");
    }
    return GEN2_OK;
}
