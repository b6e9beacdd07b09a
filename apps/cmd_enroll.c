#include "apps/app.h"
#include "apps/output.h"
#include "apps/suite_options.h"
#include "auth/backend/backend.h"
#include "auth/backend/enroll.h"
#include "files/scenario/tag_file.h"
#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_COUNT 1e7
#define HIDDEN_EPC_WORDS 6
#define MOST_TAGS_NAMED 20 /* in the text for people */

extern const app_command app_command_enroll;

typedef struct request {
    const char *database, *output, *directory;
    const char *const *labels;
    size_t label_count;
    uint64_t count; /* of tags numbered after each label; 0 is the label itself */
    gen2_bits epc;
    app_suite suite;
    bool no_tag_file, json;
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
    for (uint64_t i = 0; i < total && (r->json || total <= MOST_TAGS_NAMED); i++) {
        tag_names names;
        name_tag(r, i, &names);
        if (!r->json) {
            printf("Enrolled %s%s%s\n", names.label, r->no_tag_file ? "" : "; its tag file is ",
                   r->no_tag_file ? "" : names.path);
            continue;
        }
        app_json_begin(stdout, "enrolled");
        app_json_text(stdout, "tag", names.label);
        app_json_text(stdout, "suite", r->suite.suite->name);
        if (!r->no_tag_file)
            app_json_text(stdout, "file", names.path);
        app_json_end(stdout);
    }
    if (!r->json && total > MOST_TAGS_NAMED)
        printf("Enrolled %" PRIu64 " tags\n", total);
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
        if (!r->json) {
            printf("Revoked %s\n", r->labels[i]);
            continue;
        }
        app_json_begin(stdout, "revoked");
        app_json_text(stdout, "tag", r->labels[i]);
        app_json_end(stdout);
    }
    return status;
}

static void print_tag_json(void *context, const gen2_enrolled_tag *tag)
{
    app_json_begin(context, "tag");
    app_json_text(context, "tag", tag->label);
    app_json_text(context, "suite", tag->suite);
    if (*tag->epc)
        app_json_text(context, "epc", tag->epc);
    app_json_flag(context, "revoked", tag->revoked);
    app_json_integer(context, "identifications", tag->identifications);
    app_json_end(context);
}

static void print_tag_row(void *context, const gen2_enrolled_tag *tag)
{
    char row[512];
    snprintf(row, sizeof row, "%-6s %-8s %10" PRIu64 "  %-24s  %s", tag->suite,
             tag->revoked ? "revoked" : "active", tag->identifications,
             *tag->epc ? tag->epc : "(private)", tag->label);
    app_print_plain(context, row);
    fputc('\n', context);
}

static gen2_status list(const request *r, gen2_backend *backend, gen2_error *error)
{
    if (!r->json)
        printf("%-6s %-8s %10s  %-24s  %s\n", "Suite", "State", "Identified", "EPC", "Label");
    return gen2_backend_list(backend, r->json ? print_tag_json : print_tag_row, stdout, error);
}

static int check_creation(request *r)
{
    int status = app_suite_resolve(&r->suite, NULL);
    if (status != APP_PROCEED)
        return status;
    if (tag_count(r) > 1 && (r->output || r->epc.length || r->suite.secret.length))
        return app_usage_error("--out, --epc and a given secret are for one tag at a time");
    if ((r->output != NULL) + (r->directory != NULL) + r->no_tag_file > 1)
        return app_usage_error("give only one of --out, --dir and --no-tag-file");
    if (r->epc.length % 16)
        return app_usage_error("--epc needs whole 16-bit words: a multiple of 4 hex digits");
    for (size_t i = 0; i < r->label_count; i++) {
        gen2_error error;
        if (gen2_label_check(r->labels[i], &error) != GEN2_OK)
            return app_report(&error);
        if (!r->output && !r->no_tag_file && strchr(r->labels[i], '/'))
            return app_usage_error("a label with a / cannot name its tag file; give --out");
    }
    return APP_PROCEED;
}

static int check_no_creation_options(const app_options *options)
{
    for (size_t i = 0; i < options->count; i++) {
        const app_option *option = &options->items[i];
        if (option->given && strcmp(option->name, "db") != 0 && strcmp(option->name, "json") != 0)
            return app_usage_error("--%s is for gen2 enroll create", option->name);
    }
    return APP_PROCEED;
}

static void add_options(request *r, app_options *options)
{
    app_add(options, "db", APP_TEXT, &r->database, "FILE", "the database; create makes it");
    app_add(options, "count", APP_COUNT, &r->count, "N", "create LABEL-1 to LABEL-N");
    app_limit(options, 1, MAX_COUNT);
    app_suite_add_options(&r->suite, options);
    app_add(options, "epc", APP_HEX, &r->epc, "HEX", "the tag shows this EPC, and is not private");
    app_limit(options, 16, GEN2_MAX_EPC_BITS);
    app_add(options, "out", APP_TEXT, &r->output, "FILE", "the tag file (LABEL.tag.json)");
    app_letter(options, 'o');
    app_add(options, "dir", APP_TEXT, &r->directory, "DIR", "put the tag files here");
    app_add(options, "no-tag-file", APP_FLAG, &r->no_tag_file, NULL,
            "for a chip that has its key already, or to fill a test fleet");
    app_add(options, "json", APP_FLAG, &r->json, NULL, "print one JSON object a line");
}

static int run(int argc, char **argv)
{
    request r = {0};
    app_options options = {0};
    add_options(&r, &options);
    int status = app_parse(&options, &app_command_enroll, 1, SIZE_MAX, argc, argv);
    if (status != APP_PROCEED)
        return status;
    const char *verb = options.operands.items[0];
    r.labels = &options.operands.items[1];
    r.label_count = options.operands.count - 1;
    bool creates = strcmp(verb, "create") == 0;
    bool lists = strcmp(verb, "list") == 0;
    if ((!creates && !lists && strcmp(verb, "revoke") != 0) || lists != (r.label_count == 0))
        return app_usage_error("usage: gen2 enroll %s --db FILE", app_command_enroll.operands);
    if (!r.database)
        return app_usage_error("give the database with --db FILE");
    status = creates ? check_creation(&r) : check_no_creation_options(&options);
    if (status != APP_PROCEED)
        return status;

    signal(SIGXFSZ, SIG_IGN); /* so that a write past a size limit fails and is undone */
    gen2_error error = {0};
    gen2_backend *backend =
        gen2_backend_open(&(gen2_backend_config){.path = r.database, .create = creates}, &error);
    if (backend)
        (creates ? create : lists ? list : revoke_all)(&r, backend, &error);
    gen2_backend_close(backend);
    return error.status == GEN2_OK ? APP_DONE : app_report(&error);
}

const app_command app_command_enroll = {
    .name = "enroll",
    .operands = "create LABEL... | list | revoke LABEL...",
    .summary = "Create, list and revoke the back end's tags",
    .details = "create gives each tag a secret, and writes it to the database and to a tag file,\n"
               "which provisions a simulated or emulated tag. It enrols all the tags or none, and\n"
               "never replaces a file.\n\n" APP_SUITE_WARNING,
    .run = run,
};
