#include "auth/net/credentials.h"
#include "auth/net/server.h"
#include "auth/net/wire.h"
#include "jobs/job.h"
#include "util/line.h"
#include <string.h>

#define DEFAULT_TIMEOUT_S 10
#define DEFAULT_READER "reader"

typedef struct request {
    gen2_job *job;
    const char *database, *credentials, *address;
    uint64_t port;
    double timeout_s;
    gen2_text_list readers, hosts;
} request;

static gen2_status make_credentials(request *r)
{
    if (!r->readers.count && !r->hosts.count)
        r->readers.items[r->readers.count++] = DEFAULT_READER;
    gen2_credentials_request wanted = {r->credentials, r->hosts.items, r->hosts.count,
                                       r->readers.items, r->readers.count};
    gen2_error error;
    if (gen2_credentials_make(&wanted, &error) != GEN2_OK)
        return gen2_job_report(r->job, &error);
    if (!r->job->json)
        fprintf(r->job->out, "The server's credentials are in %s.\n", r->credentials);
    for (size_t i = 0; i < r->readers.count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s.pem", r->credentials, r->readers.items[i]);
        if (!r->job->json) {
            fprintf(r->job->out, "Give this file to one reader alone, for its --credentials: %s\n",
                    path);
            continue;
        }
        gen2_json_begin(r->job->out, "credentials");
        gen2_json_text(r->job->out, "reader", r->readers.items[i]);
        gen2_json_text(r->job->out, "file", path);
        gen2_json_end(r->job->out);
    }
    return GEN2_OK;
}

static void print_report(void *context, const gen2_server_report *report)
{
    const char *keys[] = {"reader", "verdict", "tag", "reason"};
    const char *values[] = {report->reader, report->verdict, report->tag, report->refusal};
    const request *r = context;
    bool json = r->job->json;
    if (json)
        gen2_json_begin(r->job->out, report->verdict ? "identify" : "refusal");
    for (size_t i = 0; i < GEN2_COUNT(keys); i++) {
        if (values[i] && json) {
            gen2_json_text(r->job->out, keys[i], values[i]);
        } else if (values[i]) {
            fputs(i ? "  " : "", r->job->out);
            gen2_print_plain(r->job->out, values[i]);
        }
    }
    if (json)
        gen2_json_end(r->job->out);
    else
        fputc('\n', r->job->out);
}

static void announce(const request *r, uint16_t port)
{
    char url[128];
    bool is_ipv6 = strchr(r->address, ':');
    snprintf(url, sizeof url, "https://%s%s%s:%u", is_ipv6 ? "[" : "", r->address,
             is_ipv6 ? "]" : "", port);
    if (r->job->json) {
        gen2_json_begin(r->job->out, "listening");
        gen2_json_text(r->job->out, "url", url);
        gen2_json_end(r->job->out);
    } else {
        fprintf(r->job->out, "Listening on %s until Ctrl-C\n", url);
    }
}

static gen2_status serve(request *r)
{
    r->job->live = true;
    gen2_error error = {0};
    gen2_backend *backend = gen2_backend_open(&(gen2_backend_config){.path = r->database}, &error);
    gen2_server_config config = {.backend = backend,
                                 .credentials = r->credentials,
                                 .address = r->address,
                                 .port = (uint16_t)r->port,
                                 .timeout_s = r->timeout_s,
                                 .report = print_report,
                                 .context = r};
    gen2_server *server = backend ? gen2_server_create(&config, &error) : NULL;
    if (server) {
        announce(r, gen2_server_port(server));
        gen2_server_run(server, &error);
    }
    gen2_server_destroy(server);
    gen2_backend_close(backend);
    return error.status == GEN2_OK ? GEN2_OK : gen2_job_report(r->job, &error);
}

static void add_options(gen2_job *job)
{
    request *r = job->state;
    *r = (request){.job = job,
                   .address = "127.0.0.1",
                   .port = GEN2_DEFAULT_PORT,
                   .timeout_s = DEFAULT_TIMEOUT_S};
    gen2_add_option(job, "credentials", GEN2_OPTION_TEXT, &r->credentials, "DIR",
                    "made by gen2 server init");
    gen2_add_option(job, "db", GEN2_OPTION_TEXT, &r->database, "FILE",
                    "the database made by gen2 enroll");
    gen2_add_option(job, "listen", GEN2_OPTION_TEXT, &r->address, "ADDRESS",
                    "the IP address (127.0.0.1)");
    gen2_add_option(job, "port", GEN2_OPTION_COUNT, &r->port, "N", "0 takes any free port (8443)");
    gen2_limit_option(job, 0, UINT16_MAX);
    gen2_add_option(job, "timeout-s", GEN2_OPTION_NUMBER, &r->timeout_s, "S",
                    "close a connection that brings no whole request in this time (10)");
    gen2_limit_option(job, 0.1, 3600);
    gen2_add_option(job, "reader", GEN2_OPTION_LIST, &r->readers, "NAME",
                    "init: make NAME.pem for a reader; may repeat (reader)");
    gen2_add_option(job, "host", GEN2_OPTION_LIST, &r->hosts, "NAME",
                    "init: a name or address by which readers reach the server; may repeat");
}

static gen2_status run(gen2_job *job)
{
    request *r = job->state;
    bool init = job->operands.count;
    if (init && strcmp(job->operands.items[0], "init") != 0)
        return gen2_job_refuse(job, "unexpected argument \"%s\"; see gen2 server --help",
                               job->operands.items[0]);
    if (!r->credentials)
        return gen2_job_refuse(job,
                               "give --credentials DIR; gen2 server init makes that directory");
    if (init)
        return make_credentials(r);
    if (r->readers.count || r->hosts.count)
        return gen2_job_refuse(job, "--reader and --host are for gen2 server init");
    return r->database ? serve(r)
                       : gen2_job_refuse(job, "give --db FILE; gen2 enroll makes that file");
}

const gen2_job_kind gen2_server_job = {
    .info = {.name = "server",
             .summary = "Serve the back end to readers over TLS",
             .operands = "[init]",
             .details =
                 "  gen2 server init --credentials lab\n"
                 "  gen2 server --credentials lab --db tags.db\n"
                 "  gen2 auth --server https://localhost --credentials lab/reader.pem ...\n\n"
                 "Run init again with --reader to add one. To shut a reader out, delete its\n"
                 ".allowed file from the directory."},
    .max_operands = 1,
    .state_size = sizeof(request),
    .add_options = add_options,
    .run = run,
};
