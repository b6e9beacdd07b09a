#include "auth/backend/database.h"
#include "auth/net/credentials.h"
#include "auth/net/server.h"
#include "auth/net/wire.h"
#include "jobs/auth/wall_time.h"
#include "jobs/job.h"
#include "util/line.h"
#include <inttypes.h>
#include <string.h>

#define DEFAULT_TIMEOUT_S 10
#define STOP_CHECK_S 0.1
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
    /* Later, --host alone only renews the server's own file. */
    if (!r->readers.count && (!r->hosts.count || !gen2_credentials_exist(r->credentials)))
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

static void begin_line(gen2_job *job, const char *type, time_t when)
{
    gen2_time_text time = gen2_wall_time(when);
    if (job->json) {
        gen2_json_begin(job->out, type);
        gen2_json_text(job->out, "time", time.text);
    } else {
        fputs(time.text, job->out);
    }
}

/* People get the value alone, after its lead-in. */
static void add_text(gen2_job *job, const char *key, const char *lead_in, const char *text)
{
    if (*text && job->json) {
        gen2_json_text(job->out, key, text);
    } else if (*text) {
        fprintf(job->out, "  %s", lead_in);
        gen2_print_plain(job->out, text);
    }
}

static void end_line(gen2_job *job)
{
    if (job->json)
        gen2_json_end(job->out);
    else
        fputc('\n', job->out);
}

static void print_entry(gen2_job *job, const gen2_log_entry *entry)
{
    static const char *const types[] = {
        [GEN2_LOG_IDENTIFICATION] = "identify",
        [GEN2_LOG_REFUSED_REQUEST] = "refusal",
        [GEN2_LOG_REFUSED_HANDSHAKE] = "handshake_refused",
        [GEN2_LOG_OMISSION] = "omitted",
    };
    begin_line(job, types[entry->kind], entry->time);
    add_text(job, "address", "", entry->address);
    add_text(job, "reader", "", entry->reader);
    add_text(job, "verdict", "", entry->verdict);
    add_text(job, "tag", "", entry->tag);
    add_text(job, "reason",
             entry->kind == GEN2_LOG_REFUSED_HANDSHAKE ? "handshake refused: " : "refused: ",
             entry->reason);
    if (entry->omitted && job->json)
        gen2_json_integer(job->out, "count", entry->omitted);
    else if (entry->omitted)
        fprintf(job->out, "  %" PRIu64 " more events were not logged", entry->omitted);
    end_line(job);
}

static void announce(const request *r, uint16_t port)
{
    char url[128];
    bool is_ipv6 = strchr(r->address, ':');
    snprintf(url, sizeof url, "https://%s%s%s:%u", is_ipv6 ? "[" : "", r->address,
             is_ipv6 ? "]" : "", port);
    begin_line(r->job, "listening", time(NULL));
    add_text(r->job, "url", "Listening on ", url);
    fputs(r->job->json ? "" : " until Ctrl-C", r->job->out);
    end_line(r->job);
}

/* The server has a thread of its own, so it serves on while this one waits to print. */
static void run_server(request *r, const gen2_server_config *config, gen2_error *error)
{
    gen2_server *server = gen2_server_create(config, error);
    if (!server)
        return;
    r->job->live = true;
    announce(r, gen2_server_port(server));
    gen2_log_entry entry;
    while (!r->job->stopping)
        if (gen2_server_log_take(config->log, STOP_CHECK_S, &entry))
            print_entry(r->job, &entry);
    gen2_server_destroy(server);
    gen2_server_log_end(config->log);
    while (gen2_server_log_take(config->log, 0, &entry))
        print_entry(r->job, &entry);
}

static gen2_status serve(request *r)
{
    gen2_error error = {0};
    gen2_server_config config = {
        .backend = gen2_backend_open(&(gen2_backend_config){.path = r->database}, &error),
        .credentials = r->credentials,
        .address = r->address,
        .port = (uint16_t)r->port,
        .timeout_s = r->timeout_s};
    /* Every success is recorded, so a server that cannot write could only refuse. */
    if (config.backend && gen2_database_check_writable(r->database, &error) == GEN2_OK)
        config.log = gen2_server_log_create(&error);
    if (config.log)
        run_server(r, &config, &error);
    gen2_server_log_destroy(config.log);
    gen2_backend_close(config.backend);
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

static gen2_status check(gen2_job *job)
{
    const request *r = job->state;
    bool init = job->operands.count;
    if (init && strcmp(job->operands.items[0], "init") != 0)
        return gen2_job_refuse(job, "unexpected argument \"%s\"; see gen2 server --help",
                               job->operands.items[0]);
    if (!r->credentials)
        return gen2_job_refuse(job,
                               "give --credentials DIR; gen2 server init makes that directory");
    if (!init && (r->readers.count || r->hosts.count))
        return gen2_job_refuse(job, "--reader and --host are for gen2 server init");
    if (!init && !r->database)
        return gen2_job_refuse(job, "give --db FILE; gen2 enroll makes that file");
    return GEN2_OK;
}

static gen2_status run(gen2_job *job)
{
    return job->operands.count ? make_credentials(job->state) : serve(job->state);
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
                 ".allowed file from the directory.",
             .must_wind_down = true,
             .outlives_output = true},
    .max_operands = 1,
    .state_size = sizeof(request),
    .add_options = add_options,
    .check = check,
    .run = run,
};
