#include "apps/app.h"
#include "apps/output.h"
#include "auth/net/credentials.h"
#include "auth/net/server.h"
#include "auth/net/wire.h"
#include "util/error.h"
#include <signal.h>
#include <string.h>

#define DEFAULT_TIMEOUT_S 10
#define DEFAULT_READER "reader"

extern const app_command app_command_server;

typedef struct request {
    const char *database, *credentials, *address;
    uint64_t port;
    double timeout_s;
    app_list readers, hosts;
    bool json;
} request;

static int make_credentials(request *r)
{
    if (!r->readers.count && !r->hosts.count)
        r->readers.items[r->readers.count++] = DEFAULT_READER;
    gen2_credentials_request wanted = {r->credentials, r->hosts.items, r->hosts.count,
                                       r->readers.items, r->readers.count};
    gen2_error error;
    if (gen2_credentials_make(&wanted, &error) != GEN2_OK)
        return app_report(&error);
    if (!r->json)
        printf("The server's credentials are in %s.\n", r->credentials);
    for (size_t i = 0; i < r->readers.count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s.pem", r->credentials, r->readers.items[i]);
        if (!r->json) {
            printf("Give this file to one reader alone, for its --credentials: %s\n", path);
            continue;
        }
        app_json_begin(stdout, "credentials");
        app_json_text(stdout, "reader", r->readers.items[i]);
        app_json_text(stdout, "file", path);
        app_json_end(stdout);
    }
    return APP_DONE;
}

static void print_report(void *context, const gen2_server_report *report)
{
    const char *keys[] = {"reader", "verdict", "tag", "reason"};
    const char *values[] = {report->reader, report->verdict, report->tag, report->refusal};
    bool json = ((const request *)context)->json;
    if (json)
        app_json_begin(stdout, report->verdict ? "identify" : "refusal");
    for (size_t i = 0; i < GEN2_COUNT(keys); i++) {
        if (values[i] && json) {
            app_json_text(stdout, keys[i], values[i]);
        } else if (values[i]) {
            fputs(i ? "  " : "", stdout);
            app_print_plain(stdout, values[i]);
        }
    }
    if (json)
        app_json_end(stdout);
    else
        putchar('\n');
    fflush(stdout);
}

static void announce(const request *r, uint16_t port)
{
    char url[128];
    bool is_ipv6 = strchr(r->address, ':');
    snprintf(url, sizeof url, "https://%s%s%s:%u", is_ipv6 ? "[" : "", r->address,
             is_ipv6 ? "]" : "", port);
    if (r->json) {
        app_json_begin(stdout, "listening");
        app_json_text(stdout, "url", url);
        app_json_end(stdout);
    } else {
        printf("Listening on %s until Ctrl-C\n", url);
    }
    fflush(stdout);
}

static int serve(request *r)
{
    /* A reader that hangs up, or a file that may grow no more, fails one request only. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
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
    return error.status == GEN2_OK ? APP_DONE : app_report(&error);
}

static void add_options(request *r, app_options *options)
{
    app_add(options, "credentials", APP_TEXT, &r->credentials, "DIR", "made by gen2 server init");
    app_add(options, "db", APP_TEXT, &r->database, "FILE", "the database made by gen2 enroll");
    app_add(options, "listen", APP_TEXT, &r->address, "ADDRESS", "the IP address (127.0.0.1)");
    app_add(options, "port", APP_COUNT, &r->port, "N", "0 takes any free port (8443)");
    app_limit(options, 0, UINT16_MAX);
    app_add(options, "timeout-s", APP_NUMBER, &r->timeout_s, "S",
            "close a connection that brings no whole request in this time (10)");
    app_limit(options, 0.1, 3600);
    app_add(options, "reader", APP_LIST, &r->readers, "NAME",
            "init: make NAME.pem for a reader; may repeat (reader)");
    app_add(options, "host", APP_LIST, &r->hosts, "NAME",
            "init: a name or address by which readers reach the server; may repeat");
    app_add(options, "json", APP_FLAG, &r->json, NULL, "print one JSON object a line");
}

static int run(int argc, char **argv)
{
    request r = {.address = "127.0.0.1", .port = GEN2_DEFAULT_PORT, .timeout_s = DEFAULT_TIMEOUT_S};
    app_options options = {0};
    add_options(&r, &options);
    int status = app_parse(&options, &app_command_server, 0, 1, argc, argv);
    if (status != APP_PROCEED)
        return status;
    bool init = options.operands.count;
    if (init && strcmp(options.operands.items[0], "init") != 0)
        return app_usage_error("unexpected argument \"%s\"; see gen2 server --help",
                               options.operands.items[0]);
    if (!r.credentials)
        return app_usage_error("give --credentials DIR; gen2 server init makes that directory");
    if (init)
        return make_credentials(&r);
    if (r.readers.count || r.hosts.count)
        return app_usage_error("--reader and --host are for gen2 server init");
    return r.database ? serve(&r) : app_usage_error("give --db FILE; gen2 enroll makes that file");
}

const app_command app_command_server = {
    .name = "server",
    .operands = "[init]",
    .summary = "Serve the back end to readers over TLS",
    .details = "  gen2 server init --credentials lab\n"
               "  gen2 server --credentials lab --db tags.db\n"
               "  gen2 auth --server https://localhost --credentials lab/reader.pem ...\n\n"
               "Run init again with --reader to add one. To shut a reader out, delete its\n"
               ".allowed file from the directory.",
    .run = run,
};
