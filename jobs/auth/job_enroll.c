#include "auth/backend/backend.h"
#include "auth/backend/enroll.h"
#include "files/scenario/tag_file.h"
#include "jobs/auth/suite_options.h"
#include "jobs/job.h"
#include "util/line.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_COUNT 1e7
#define HIDDEN_EPC_WORDS 6
#define MOST_TAGS_NAMED 20 /* in the text for people */

typedef struct request {
    gen2_job *job;
    const char *database, *output, *directory;
    const char *const *labels;
    size_t label_count;
    uint64_t count; /* of tags numbered after each label; 0 is the label itself */
    gen2_bits epc;
    gen2_suite_choice suite;
    bool no_tag_file;
} request;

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
    memory.suite = r->suite.suite->tag;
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
static gen2_status create(const request *r, gen2_backend *backend, gen2_error *error)
{
    if (r->directory && mkdir(r->directory, 0700) != 0 && errno != EEXIST)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", r->directory,
                         strerror(errno));
    gen2_status status = gen2_backend_begin_batch(backend, error);
    if (status != GEN2_OK)
        return status;
    uint64_t made = 0;
    while (made < tag_count(r) && (status = create_tag(r, backend, made, error)) == GEN2_OK)
        made++;
    status = gen2_backend_end_batch(backend, status, error);
    if (status == GEN2_OK)
        print_created(r);
    while (status != GEN2_OK && !r->no_tag_file && made--) {
        tag_names names;
        name_tag(r, made, &names);
        unlink(names.path);
    }
    return status;
}

static gen2_status revoke_all(const request *r, gen2_backend *backend, gen2_error *error)
{
    gen2_status status = gen2_backend_begin_batch(backend, error);
    if (status != GEN2_OK)
        return status;
    for (size_t i = 0; i < r->label_count && status == GEN2_OK; i++)
        status = gen2_backend_revoke(backend, r->labels[i], error);
    status = gen2_backend_end_batch(backend, status, error);
    for (size_t i = 0; i < r->label_count && status == GEN2_OK; i++) {
        if (!r->job->json) {
            fprintf(r->job->out, "Revoked %s\n", r->labels[i]);
            continue;
        }
        gen2_json_begin(r->job->out, "revoked");
        gen2_json_text(r->job->out, "tag", r->labels[i]);
        gen2_json_end(r->job->out);
    }
    return status;
}

static void print_tag_json(void *context, const gen2_enrolled_tag *tag)
{
    gen2_json_begin(context, "tag");
    gen2_json_text(context, "tag", tag->label);
    gen2_json_text(context, "suite", tag->suite);
    if (*tag->epc)
        gen2_json_text(context, "epc", tag->epc);
    gen2_json_flag(context, "revoked", tag->revoked);
    gen2_json_integer(context, "identifications", tag->identifications);
    gen2_json_end(context);
}

static void print_tag_row(void *context, const gen2_enrolled_tag *tag)
{
    char row[512];
    snprintf(row, sizeof row, "%-6s %-8s %10" PRIu64 "  %-24s  %s", tag->suite,
             tag->revoked ? "revoked" : "active", tag->identifications,
             *tag->epc ? tag->epc : "(private)", tag->label);
    gen2_print_plain(context, row);
    fputc('\n', context);
}

static gen2_status list(const request *r, gen2_backend *backend, gen2_error *error)
{
    if (!r->job->json)
        fprintf(r->job->out, "%-6s %-8s %10s  %-24s  %s\n", "Suite", "State", "Identified", "EPC",
                "Label");
    return gen2_backend_list(backend, r->job->json ? print_tag_json : print_tag_row, r->job->out,
                             error);
}

static gen2_status check_creation(request *r)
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

static gen2_status check_no_creation_options(gen2_job *job)
{
    for (size_t i = 0; i < job->options.count; i++) {
        const gen2_option *option = &job->options.items[i];
        if (option->given && strcmp(option->info.name, "db") != 0)
            return gen2_job_refuse(job, "--%s is for gen2 enroll create", option->info.name);
    }
    return GEN2_OK;
}

static void add_options(gen2_job *job)
{
    request *r = job->state;
    r->job = job;
    gen2_add_option(job, "db", GEN2_OPTION_TEXT, &r->database, "FILE",
                    "the database; create makes it");
    gen2_add_option(job, "count", GEN2_OPTION_COUNT, &r->count, "N", "create LABEL-1 to LABEL-N");
    gen2_limit_option(job, 1, MAX_COUNT);
    gen2_suite_add_options(&r->suite, job);
    gen2_add_option(job, "epc", GEN2_OPTION_EPC, &r->epc, "EPC",
                    "the tag shows this EPC, and is not private");
    gen2_limit_option(job, 16, GEN2_MAX_EPC_BITS);
    gen2_add_option(job, "out", GEN2_OPTION_TEXT, &r->output, "FILE",
                    "the tag file (LABEL.tag.json)");
    gen2_letter_option(job, 'o');
    gen2_add_option(job, "dir", GEN2_OPTION_TEXT, &r->directory, "DIR", "put the tag files here");
    gen2_add_option(job, "no-tag-file", GEN2_OPTION_FLAG, &r->no_tag_file, NULL,
                    "for a chip that has its key already, or to fill a test fleet");
}

static bool has_verb(const gen2_job *job, const char *verb)
{
    return strcmp(job->operands.items[0], verb) == 0;
}

static gen2_status check(gen2_job *job)
{
    request *r = job->state;
    r->labels = &job->operands.items[1];
    r->label_count = job->operands.count - 1;
    bool creates = has_verb(job, "create"), lists = has_verb(job, "list");
    if ((!creates && !lists && !has_verb(job, "revoke")) || lists != (r->label_count == 0))
        return gen2_job_refuse(job, "usage: gen2 enroll %s --db FILE", job->kind->info.operands);
    if (!r->database)
        return gen2_job_refuse(job, "give the database with --db FILE");
    return creates ? check_creation(r) : check_no_creation_options(job);
}

static gen2_status run(gen2_job *job)
{
    const request *r = job->state;
    bool creates = has_verb(job, "create");
    gen2_error error = {0};
    gen2_backend *backend =
        gen2_backend_open(&(gen2_backend_config){.path = r->database, .create = creates}, &error);
    if (backend)
        (creates ? create : has_verb(job, "list") ? list : revoke_all)(r, backend, &error);
    gen2_backend_close(backend);
    return error.status == GEN2_OK ? GEN2_OK : gen2_job_report(job, &error);
}

const gen2_job_kind gen2_enroll_job = {
    .info =
        {.name = "enroll",
         .summary = "Create, list and revoke the back end's tags",
         .operands = "create LABEL... | list | revoke LABEL...",
         .details =
             "create gives each tag a secret, and writes it to the database and to a tag file,\n"
             "which provisions a simulated or emulated tag. It enrols all the tags or none, and\n"
             "never replaces a file.\n\n" GEN2_SUITE_WARNING},
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .state_size = sizeof(request),
    .add_options = add_options,
    .check = check,
    .run = run,
};
