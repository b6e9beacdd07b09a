#include "auth/backend/backend.h"
#include "auth/backend/database.h"
#include "blocks/tag/provision.h"
#include "files/scenario/tag_file.h"
#include "jobs/auth/enroll.h"
#include "jobs/auth/wall_time.h"
#include "util/line.h"
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define MAX_COUNT 1e7
#define SECRET_OPTIONS " suite id ssk n key "
#define COLUMNS(identifications) "%-6s %-8s %10" identifications "  %-20s  %-24s  %s"

typedef gen2_enroll_request request;

/* Listing. */

static void print_tag_json(FILE *out, const gen2_enrolled_tag *tag, const char *last_success)
{
    gen2_json_begin(out, "tag");
    gen2_json_text(out, "tag", tag->label);
    gen2_json_text(out, "suite", tag->suite);
    if (*tag->epc)
        gen2_json_text(out, "epc", tag->epc);
    gen2_json_flag(out, "revoked", tag->revoked);
    gen2_json_integer(out, "identifications", tag->identifications);
    if (tag->last_success)
        gen2_json_text(out, "last_success", last_success);
    gen2_json_end(out);
}

static void print_tag_row(FILE *out, const gen2_enrolled_tag *tag, const char *last_success)
{
    if (!tag->last_success)
        last_success = tag->identifications ? "not recorded" : "never";
    char row[512];
    snprintf(row, sizeof row, COLUMNS(PRIu64), tag->suite, tag->revoked ? "revoked" : "active",
             tag->identifications, last_success, *tag->epc ? tag->epc : "(private)", tag->label);
    gen2_print_plain(out, row);
    fputc('\n', out);
}

static void print_tag(void *context, const gen2_enrolled_tag *tag)
{
    gen2_job *job = context;
    if (!job->stopping)
        (job->json ? print_tag_json : print_tag_row)(job->out, tag,
                                                     gen2_wall_time(tag->last_success).text);
}

static gen2_status list(const request *r, gen2_backend *backend, gen2_error *error)
{
    if (!r->job->json)
        fprintf(r->job->out, COLUMNS("s") "\n", "Suite", "State", "Identified", "Last success",
                "EPC", "Label");
    gen2_status status = gen2_backend_list(backend, print_tag, r->job, error);
    if (status == GEN2_OK && r->job->stopping)
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "interrupted, so the list is not whole");
    return status;
}

/* Changing tags that are enrolled. */

typedef struct change {
    gen2_status (*apply)(const request *r, gen2_backend *backend, const char *label,
                         gen2_error *error);
    const char *event, *words;
} change;

static gen2_status revoke_one(const request *r, gen2_backend *backend, const char *label,
                              gen2_error *error)
{
    (void)r;
    return gen2_backend_revoke(backend, label, error);
}

static gen2_status reinstate_one(const request *r, gen2_backend *backend, const char *label,
                                 gen2_error *error)
{
    return gen2_backend_reinstate(backend, label, r->suite.suite, &r->suite.secret, error);
}

static gen2_status resync_one(const request *r, gen2_backend *backend, const char *label,
                              gen2_error *error)
{
    return gen2_backend_resync(backend, label, r->suite.suite, &r->suite.secret, error);
}

static gen2_status change_all(const request *r, gen2_backend *backend, const change *what,
                              gen2_error *error)
{
    gen2_status status = gen2_backend_begin_batch(backend, error);
    if (status != GEN2_OK)
        return status;
    for (size_t i = 0; i < r->label_count && status == GEN2_OK; i++)
        status = what->apply(r, backend, r->labels[i], error);
    status = gen2_backend_end_batch(backend, status, error);
    for (size_t i = 0; i < r->label_count && status == GEN2_OK; i++) {
        if (!r->job->json) {
            fprintf(r->job->out, "%s %s\n", what->words, r->labels[i]);
            continue;
        }
        gen2_json_begin(r->job->out, what->event);
        gen2_json_text(r->job->out, "tag", r->labels[i]);
        gen2_json_end(r->job->out);
    }
    return status;
}

static gen2_status read_tag_file(request *r)
{
    gen2_tag_memory memory;
    gen2_error error;
    if (gen2_tag_file_load(r->tag_file, &memory, &error) != GEN2_OK)
        return gen2_job_report(r->job, &error);
    gen2_provision_release(&memory);
    if (!memory.suite)
        return gen2_job_refuse(r->job, "%s holds no secret", r->tag_file);
    r->suite.suite = gen2_suite_find(gen2_suite_name(memory.suite));
    r->suite.secret = memory.secret;
    return GEN2_OK;
}

static gen2_status check_secret(request *r)
{
    gen2_status status = gen2_suite_resolve(&r->suite, r->job, NULL);
    if (status != GEN2_OK || !(r->tag_file || r->suite.secret.length))
        return status;
    if (r->tag_file && r->suite.secret.length)
        return gen2_job_refuse(r->job, "give the secret or --tag-file, not both");
    if (r->label_count > 1)
        return gen2_job_refuse(r->job, "a secret is for one tag at a time");
    return r->tag_file ? read_tag_file(r) : GEN2_OK;
}

static gen2_status check_resync(request *r)
{
    gen2_status status = check_secret(r);
    if (status == GEN2_OK && !r->suite.secret.length)
        return gen2_job_refuse(r->job,
                               "give what the tag now holds: --tag-file, or --id and --ssk");
    return status;
}

/* The verbs. */

typedef struct verb {
    const char *name;
    const char *options; /* besides --db, each between blanks */
    gen2_status (*check)(request *r);
    gen2_status (*run)(const request *r, gen2_backend *backend, gen2_error *error);
    change change; /* where there is no `run` */
} verb;

static const verb verbs[] = {
    {"create", SECRET_OPTIONS "count epc out dir no-tag-file ", gen2_enroll_check_creation,
     .run = gen2_enroll_create},
    {"list", "", .run = list},
    {"revoke", "", .change = {revoke_one, "revoked", "Revoked"}},
    {"reinstate", SECRET_OPTIONS "tag-file ", check_secret,
     .change = {reinstate_one, "reinstated", "Reinstated"}},
    {"resync", SECRET_OPTIONS "tag-file ", check_resync,
     .change = {resync_one, "resynced", "Back in step:"}},
};

static const verb *verb_of(const gen2_job *job)
{
    for (size_t i = 0; i < GEN2_COUNT(verbs); i++)
        if (strcmp(job->operands.items[0], verbs[i].name) == 0)
            return &verbs[i];
    return NULL;
}

static gen2_status check(gen2_job *job)
{
    request *r = job->state;
    r->labels = &job->operands.items[1];
    r->label_count = job->operands.count - 1;
    const verb *asked = verb_of(job);
    if (!asked || (asked->run == list) != (r->label_count == 0))
        return gen2_job_refuse(job, "usage: gen2 enroll %s --db FILE", job->kind->info.operands);
    if (!r->database)
        return gen2_job_refuse(job, "give the database with --db FILE");
    for (size_t i = 0; i < job->options.count; i++) {
        const gen2_option *option = &job->options.items[i];
        char word[64];
        snprintf(word, sizeof word, " %s ", option->info.name);
        if (option->given && option->target != &r->database && !strstr(asked->options, word))
            return gen2_job_refuse(job, "--%s is not for gen2 enroll %s", option->info.name,
                                   asked->name);
    }
    return asked->check ? asked->check(r) : GEN2_OK;
}

static gen2_status run(gen2_job *job)
{
    const request *r = job->state;
    const verb *asked = verb_of(job);
    bool creates = asked->run == gen2_enroll_create;
    bool makes_database = creates && access(r->database, F_OK) != 0;
    gen2_error error = {0};
    gen2_backend *backend =
        gen2_backend_open(&(gen2_backend_config){.path = r->database, .create = creates}, &error);
    if (backend && asked->run)
        asked->run(r, backend, &error);
    else if (backend)
        change_all(r, backend, &asked->change, &error);
    gen2_backend_close(backend);
    if (error.status != GEN2_OK && makes_database)
        gen2_database_remove_if_unused(r->database);
    return error.status == GEN2_OK ? GEN2_OK : gen2_job_report(job, &error);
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
    gen2_add_option(job, "tag-file", GEN2_OPTION_TEXT, &r->tag_file, "FILE",
                    "resync, reinstate: take the tag's secret from this file");
}

const gen2_job_kind gen2_enroll_job = {
    .info =
        {.name = "enroll",
         .summary = "Create, list, revoke and recover the back end's tags",
         .operands = "list | create|revoke|reinstate|resync LABEL...",
         .details =
             "create gives each tag a secret, and writes it to the database and to a tag file,\n"
             "which provisions a simulated or emulated tag. It enrols all the tags or none, and\n"
             "never replaces a file. reinstate undoes revoke. resync tells the database which\n"
             "pair a locked-out tag of the paper's suite now holds.\n\n" GEN2_SUITE_WARNING,
         .must_wind_down = true},
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .state_size = sizeof(request),
    .add_options = add_options,
    .check = check,
    .run = run,
};
