#include "apps/auth_tags.h"
#include "apps/output.h"
#include "apps/reader_run.h"
#include "auth/suites/builtin.h"
#include <gen2/reader_auth.h>
#include <inttypes.h>
#include <jansson.h>
#include <string.h>

extern const app_command app_command_auth;

typedef struct auth_run {
    app_reader reader;
    app_auth_tags tags;
    gen2_backend_config backend_config;
    gen2_authenticator_config session;
    uint64_t offset, read_words;
    gen2_authenticator *authenticator;
    /* By label, whether its session is over: a tag lost in its session is authenticated again. */
    json_t *authenticated;
    uint64_t refused, failed_operations;
} auth_run;

static void print_outcome(const gen2_outcome *outcome, bool mutual)
{
    const char *who = *outcome->label ? outcome->label : outcome->epc;
    char data[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&outcome->data, data);
    const char *detail = outcome->ok ? data : outcome->reason;
    if (outcome->ok && strcmp(outcome->operation, "auth") == 0)
        detail = mutual ? "tag and reader authenticated, secret renewed" : "tag authenticated";
    char line[sizeof data + 256];
    snprintf(line, sizeof line, "%-24s  %s %s%s%s", *who ? who : "(unknown tag)",
             outcome->operation, outcome->ok ? "ok" : "failed", *detail ? ": " : "", detail);
    app_print_plain(stdout, line);
    putchar('\n');
}

static const char *last_operation(const gen2_authenticator_config *session)
{
    if (session->quick_challenge)
        return "quick_challenge";
    if (session->read_words)
        return "read";
    return session->write_data.length ? "write" : "auth";
}

static bool all_sessions_over(json_t *authenticated)
{
    for (void *at = json_object_iter(authenticated); at;
         at = json_object_iter_next(authenticated, at))
        if (!json_is_true(json_object_iter_value(at)))
            return false;
    return true;
}

static bool on_event(void *context, const gen2_event *event)
{
    auth_run *run = context;
    if (run->reader.live.json && event->kind != GEN2_EVENT_FRAME)
        app_print_event_json(stdout, event);
    if (event->kind != GEN2_EVENT_OUTCOME)
        return true;
    const gen2_outcome *outcome = &event->outcome;
    if (!run->reader.live.json)
        print_outcome(outcome, run->session.suite == &gen2_paper_suite);
    bool is_auth = strcmp(outcome->operation, "auth") == 0;
    bool is_last = strcmp(outcome->operation, last_operation(&run->session)) == 0;
    if (!outcome->ok)
        ++*(is_auth ? &run->refused : &run->failed_operations);
    else if (is_last || !json_object_get(run->authenticated, outcome->label))
        json_object_set_new_nocheck(run->authenticated, outcome->label, json_boolean(is_last));
    return true;
}

static int summarise(auth_run *run)
{
    app_reader *reader = &run->reader;
    uint64_t authenticated = json_object_size(run->authenticated);
    /* Private tags all show the same empty EPC, so only their outcomes tell them apart. */
    if (authenticated || run->refused)
        reader->stats.unique = authenticated + run->refused;
    app_reader_begin_summary(reader);
    if (reader->live.json) {
        app_json_text(stdout, "suite", run->session.suite->name);
        app_json_integer(stdout, "authenticated", authenticated);
        app_json_integer(stdout, "refused", run->refused);
        app_json_integer(stdout, "failed_operations", run->failed_operations);
    } else {
        printf("%" PRIu64 " authenticated, %" PRIu64 " refused\n", authenticated, run->refused);
        if (run->session.suite == &gen2_paper_suite)
            puts("The paper's suite is for research: it protects nothing of value.");
    }
    app_reader_end_summary(reader);
    if (run->refused || run->failed_operations || (authenticated && reader->stats.abandoned_passes))
        return APP_FAILED;
    if (authenticated && all_sessions_over(run->authenticated))
        return APP_DONE;
    if (reader->stats.unique)
        app_warn("a tag was heard, but could not be held long enough");
    else
        app_reader_explain_nothing_read(reader);
    return APP_FAILED;
}

static int prepare(auth_run *run)
{
    app_live *live = &run->reader.live;
    gen2_backend_config *config = &run->backend_config;
    if ((config->url == NULL) != (config->credentials == NULL))
        return app_usage_error("--server and --credentials go together");
    config->seeded = app_live_simulated(live);
    config->seed = live->seed;
    run->tags.temporary = !config->path && !config->url;
    gen2_error error;
    run->session.backend = gen2_backend_open(config, &error);
    if (!run->session.backend)
        return app_report(&error);
    int status = app_auth_tags_prepare(&run->tags, live, run->session.backend);
    if (status != APP_PROCEED)
        return status;
    run->session.suite = run->tags.suite.suite;
    run->session.read_at = run->session.write_at = (uint32_t)run->offset;
    run->session.read_words = (uint32_t)run->read_words;
    run->authenticator = gen2_authenticator_create(&run->session, &error);
    return run->authenticator ? app_reader_create(&run->reader) : app_report(&error);
}

static int authenticate(auth_run *run)
{
    int status = prepare(run);
    if (status != APP_PROCEED)
        return status;
    gen2_reader_set_authenticator(run->reader.reader, run->authenticator);
    status =
        app_reader_run(&run->reader, &(gen2_radio_observer){.context = run, .on_event = on_event});
    int saved = app_auth_tags_save(&run->tags);
    int verdict = summarise(run);
    if (status != APP_PROCEED)
        return status;
    return saved != APP_PROCEED ? saved : verdict;
}

static void add_options(auth_run *run, app_options *options)
{
    gen2_backend_config *backend = &run->backend_config;
    app_suite_add_options(&run->tags.suite, options);
    app_add(options, "db", APP_TEXT, &backend->path, "FILE", "the database made by gen2 enroll");
    app_add(options, "server", APP_TEXT, &backend->url, "URL",
            "https://HOST[:PORT] of gen2 server");
    app_add(options, "credentials", APP_TEXT, &backend->credentials, "FILE",
            "this reader's, from gen2 server init");
    app_add(options, "tag-file", APP_LIST, &run->tags.files, "FILE",
            "simulate this enrolled tag, and keep its new secret there; may repeat");
    app_add(options, "write", APP_HEX, &run->session.write_data, "HEX",
            "then write these words to user memory, encrypted");
    app_limit(options, 16, 16 * GEN2_MAX_SESSION_WORDS);
    app_add(options, "read", APP_COUNT, &run->read_words, "WORDS",
            "then read this much user memory, encrypted");
    app_limit(options, 1, GEN2_MAX_SESSION_WORDS);
    app_add(options, "offset", APP_COUNT, &run->offset, "WORD", "where both start (0)");
    app_limit(options, 0, UINT32_MAX);
    app_add(options, "quick-challenge", APP_FLAG, &run->session.quick_challenge, NULL,
            "then check the tag again under the session key");
    app_reader_add_options(&run->reader, options);
}

static int run_auth(int argc, char **argv)
{
    auth_run run = {0};
    app_options options = {0};
    add_options(&run, &options);
    int status = app_parse(&options, &app_command_auth, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    run.authenticated = json_object();
    status = app_reader_close(&run.reader, authenticate(&run));
    gen2_authenticator_destroy(run.authenticator);
    gen2_backend_close(run.session.backend);
    app_auth_tags_release(&run.tags);
    json_decref(run.authenticated);
    return status;
}

const app_command app_command_auth = {
    .name = "auth",
    .operands = "",
    .summary = "Authenticate the tags in the field",
    .details =
        "Without --db or --server, a temporary back end enrols the simulated tags, or the\n"
        "secret given. Exits 1 if any tag is refused or none is found.\n\n" APP_SUITE_WARNING,
    .run = run_auth,
};
