#include "apps/llrp/command.h"

#include "apps/command_line.h"
#include "apps/llrp/server.h"
#include "util/error.h"
#include "util/json_writer.h"
#include "util/values.h"
#include <inttypes.h>
#include <poll.h>

#define DEFAULT_PORT 5084
#define DEFAULT_ADDRESS "127.0.0.1"

const gen2_job_info app_llrp_info = {
    .name = "llrp",
    .summary = "Be an LLRP reader, for clients such as sllurp",
    .details = "  gen2 llrp --tags 5\n"
               "  sllurp inventory -t 1 localhost\n\n"
               "The client chooses the filters, the session and the mode; --link is its default\n"
               "mode, and --tx-gain-db the most power that it may ask for.",
    .must_wind_down = true,
};

/* The host's options that its jobs do not inherit. The client's specs decide most of them. */
static const char *const WITHHELD[] = {"epc",
                                       "mask",
                                       "session",
                                       "q",
                                       "fixed-q",
                                       "target",
                                       "keep-flags",
                                       "duration-s",
                                       "truncate",
                                       "tid",
                                       "all-frames",
                                       "idle-s",
                                       "select-pause-us",
                                       "no-pipelining",
                                       "no-collision-recovery",
                                       NULL};

enum {
    PORT,
    LISTEN,
    ALLOW_PERMANENT,
    JSON,
};

static void print_listening(void *json, const llrp_endpoint *endpoint)
{
    if (!endpoint->is_loopback) {
        char warning[256];
        snprintf(warning, sizeof warning,
                 "%s is not loopback, and LLRP has no authentication: whoever reaches port %u can "
                 "turn the carrier on and rewrite tags",
                 endpoint->address, endpoint->port);
        app_warn(warning);
    }
    if (*(const bool *)json) {
        gen2_json_begin(stdout, "listening");
        gen2_json_text(stdout, "address", endpoint->address);
        gen2_json_integer(stdout, "port", endpoint->port);
        gen2_json_end(stdout);
    } else {
        printf("Listening on %s port %u until Ctrl-C\n", endpoint->address, endpoint->port);
    }
    fflush(stdout);
}

/* A log that nobody reads must not hold up the reader, so a line that would wait is left out. */
static bool can_print(FILE *out)
{
    return poll(&(struct pollfd){.fd = fileno(out), .events = POLLOUT}, 1, 0) > 0;
}

static void warn_without_waiting(const char *text)
{
    if (can_print(stderr))
        app_warn(text);
}

static void print_arrival(void *json, const llrp_endpoint *client)
{
    if (!can_print(stdout))
        return;
    if (*(const bool *)json) {
        gen2_json_begin(stdout, "connected");
        gen2_json_text(stdout, "address", client->address);
        gen2_json_end(stdout);
    } else {
        printf("A client connected from %s\n", client->address);
    }
    fflush(stdout);
}

static void print_departure(void *json, const llrp_counts *counts)
{
    if (!can_print(stdout))
        return;
    if (*(const bool *)json) {
        gen2_json_begin(stdout, "disconnected");
        gen2_json_integer(stdout, "reads", counts->reads);
        gen2_json_integer(stdout, "accesses", counts->accesses);
        gen2_json_integer(stdout, "reported", counts->reported);
        gen2_json_integer(stdout, "lost", counts->lost);
        gen2_json_end(stdout);
    } else {
        printf("The client left: %" PRIu64 " reads, %" PRIu64 " accesses, %" PRIu64
               " tag reports sent, %" PRIu64 " lost\n",
               counts->reads, counts->accesses, counts->reported, counts->lost);
    }
    fflush(stdout);
}

static void print_warning(void *context, const char *text)
{
    (void)context;
    app_warn(text);
}

static int serve(gen2_job *host, const app_option *own)
{
    uint64_t port = DEFAULT_PORT;
    if (own[PORT].given && (!gen2_parse_count(own[PORT].given, 0, &port) || port > UINT16_MAX))
        return app_usage_error("--port needs a number from 0 to 65535, not \"%s\"",
                               own[PORT].given);
    gen2_error error;
    llrp_device device;
    if (gen2_job_open(host, &(gen2_job_observer){.on_warning = print_warning}, &error) ||
        llrp_device_survey(&device, host, &error))
        return app_report(&error);
    if (device.modes[0].id)
        app_warn("the --link does not work at this latency, so the default is the first mode that "
                 "does");
    device.allows_permanent = own[ALLOW_PERMANENT].given;
    bool json = own[JSON].given;
    llrp_server_config config = {.host = host,
                                 .device = &device,
                                 .address = own[LISTEN].given ? own[LISTEN].given : DEFAULT_ADDRESS,
                                 .port = (uint16_t)port,
                                 .context = &json,
                                 .on_listening = print_listening,
                                 .on_arrival = print_arrival,
                                 .on_departure = print_departure,
                                 .on_warning = warn_without_waiting};
    return llrp_serve(&config, &error) ? app_report(&error) : APP_DONE;
}

int app_run_llrp(int argc, char **argv)
{
    app_option own[] = {
        [PORT] = {.info = {.name = "port", .value = "N", .help = "0 takes any free port (5084)"}},
        [LISTEN] = {.info = {.name = "listen",
                             .value = "ADDRESS",
                             .help = "the IP address (127.0.0.1)"}},
        [ALLOW_PERMANENT] = {.info = {.name = "allow-permanent",
                                      .help = "let clients kill tags and lock them for good"}},
        [JSON] = {.info = {.name = "json", .help = "print one JSON object a line"}},
    };
    gen2_error error;
    gen2_job *host = gen2_job_create("inventory", &error);
    if (!host)
        return app_report(&error);
    int status = app_parse(
        &(app_command_line){&app_llrp_info, host, WITHHELD, own, GEN2_COUNT(own)}, argc, argv);
    if (status == APP_PROCEED)
        status = serve(host, own);
    gen2_job_destroy(host);
    return status;
}
