#include "auth/suites/builtin.h"
#include "jobs/auth/auth_tags.h"
#include "jobs/output/events.h"
#include "jobs/reader/reader_job.h"
#include <gen2/reader_auth.h>
#include <inttypes.h>
#include <jansson.h>
#include <string.h>

typedef struct auth_run {
    gen2_reader_job reader;
    gen2_auth_tags tags;
    gen2_backend_config backend_config;
    gen2_authenticator_config session;
    uint64_t offset, read_words;
    gen2_authenticator *authenticator;
    /* By label, whether its session is over: a tag lost in its session is authenticated again. */
    json_t *authenticated;
    uint64_t refused, failed_operations;
    bool met_another_suite;
} auth_run;

static const char *what_was_proved(const gen2_suite *suite)
{
    if (suite == &gen2_paper_suite)
        return "tag and reader authenticated, secret renewed";
    return suite == &gen2_ascon_suite ? "tag and reader authenticated" : "tag authenticated";
}

static void print_outcome(gen2_job *job, const gen2_outcome *outcome, const gen2_suite *suite)
{
    const char *who = *outcome->label ? outcome->label : outcome->epc;
    char data[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&outcome->data, data);
    const char *detail = outcome->ok ? data : outcome->reason;
    if (outcome->ok && strcmp(outcome->operation, "auth") == 0)
        detail = what_was_proved(suite);
    char line[sizeof data + 256];
    snprintf(line, sizeof line, "%-24s  %s %s%s%s", *who ? who : "(unknown tag)",
             outcome->operation, outcome->ok ? "ok" : "failed", *detail ? ": " : "", detail);
    gen2_print_plain(job->out, line);
    fputc('\n', job->out);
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
    gen2_job *job = context;
    auth_run *run = job->state;
    if (event->kind != GEN2_EVENT_OUTCOME)
        return true;
    const gen2_outcome *outcome = &event->outcome;
    if (job->observer.style != GEN2_STYLE_TEXT)
        gen2_job_show(job, event, NULL);
    else
        print_outcome(job, outcome, run->session.suite);
    bool is_auth = strcmp(outcome->operation, "auth") == 0;
    bool is_last = strcmp(outcome->operation, last_operation(&run->session)) == 0;
    run->met_another_suite |= is_auth && outcome->cause == GEN2_CAUSE_TAG_ERROR &&
                              outcome->error_code == GEN2_TAG_NOT_SUPPORTED;
    if (!outcome->ok)
        ++*(is_auth ? &run->refused : &run->failed_operations);
    else if (is_last || !json_object_get(run->authenticated, outcome->label))
        json_object_set_new_nocheck(run->authenticated, outcome->label, json_boolean(is_last));
    return true;
}

static void explain_failures(gen2_job *job)
{
    const auth_run *run = job->state;
    if (run->refused || run->failed_operations)
        gen2_job_find(job, "%" PRIu64 " refused, and %" PRIu64 " operations in sessions failed",
                      run->refused, run->failed_operations);
    else if (run->reader.stats.unique && !job->stopping &&
             !(json_object_size(run->authenticated) && all_sessions_over(run->authenticated)))
        gen2_job_find(job, "a tag was heard, but could not be held long enough");
    if (run->met_another_suite)
        gen2_job_find(job, "a tag does not speak the %s suite; --suite chooses another",
                      run->session.suite->name);
}

static gen2_status summarise(gen2_job *job)
{
    auth_run *run = job->state;
    gen2_reader_job *reader = &run->reader;
    uint64_t authenticated = json_object_size(run->authenticated);
    /* Private tags all show the same empty EPC, so only their outcomes tell them apart. */
    if (authenticated || run->refused)
        reader->stats.unique = authenticated + run->refused;
    gen2_reader_job_begin_summary(reader);
    if (job->json) {
        gen2_json_text(job->out, "suite", run->session.suite->name);
        gen2_json_integer(job->out, "authenticated", authenticated);
        gen2_json_integer(job->out, "refused", run->refused);
        gen2_json_integer(job->out, "failed_operations", run->failed_operations);
    } else if (job->observer.style == GEN2_STYLE_TEXT) {
        fprintf(job->out, "%" PRIu64 " authenticated, %" PRIu64 " refused\n", authenticated,
                run->refused);
        if (run->session.suite == &gen2_paper_suite)
            fputs("The paper's suite is for research: it protects nothing of value. Use --suite "
                  "ascon.\n",
                  job->out);
    }
    explain_failures(job);
    gen2_job_end_summary(job);
    bool complete =
        !job->stopping && !reader->stats.abandoned_passes && all_sessions_over(run->authenticated);
    return authenticated && complete && !run->refused && !run->failed_operations ? GEN2_OK
                                                                                 : GEN2_ERR_FAILED;
}

static gen2_status check(gen2_job *job)
{
    const gen2_backend_config *config = &((auth_run *)job->state)->backend_config;
    if ((config->url == NULL) != (config->credentials == NULL))
        return gen2_job_refuse(job, "--server and --credentials go together");
    return GEN2_OK;
}

/* A job made on a host uses the host's back end, which knows the host's tags. */
static gen2_status open_backend(gen2_job *job)
{
    auth_run *run = job->state;
    gen2_rig *rig = &run->reader.rig;
    if (job->host)
        return rig->shared->backend
                   ? GEN2_OK
                   : gen2_job_refuse(
                         job,
                         "auth needs a back end with a suite: its host must be an opened auth job");
    gen2_backend_config *config = &run->backend_config;
    config->seeded = gen2_rig_simulated(rig);
    config->seed = rig->seed;
    run->tags.temporary = !config->path && !config->url;
    gen2_error error;
    rig->shared->backend = gen2_backend_open(config, &error);
    if (!rig->shared->backend)
        return gen2_job_report(job, &error);
    gen2_status status = gen2_auth_tags_prepare(&run->tags, rig, rig->shared->backend);
    rig->shared->suite = run->tags.suite.suite;
    return status;
}

static gen2_status prepare(gen2_job *job)
{
    auth_run *run = job->state;
    gen2_status status = open_backend(job);
    if (status)
        return status;
    run->session.backend = job->rig->shared->backend;
    run->session.suite = job->rig->shared->suite;
    run->session.read_at = run->session.write_at = (uint32_t)run->offset;
    run->session.read_words = (uint32_t)run->read_words;
    gen2_error error;
    run->authenticator = gen2_authenticator_create(&run->session, &error);
    return run->authenticator ? gen2_reader_job_create(&run->reader) : gen2_job_report(job, &error);
}

static gen2_status authenticate(gen2_job *job)
{
    auth_run *run = job->state;
    gen2_status status = gen2_rig_start_recording(job->rig);
    if (status)
        return status;
    run->authenticated = json_object();
    gen2_reader_set_authenticator(run->reader.reader, run->authenticator);
    gen2_job_begin_events(job);
    status = gen2_reader_job_run(&run->reader,
                                 &(gen2_radio_observer){.context = job, .on_event = on_event});
    auth_run *owner = job->host ? job->host->state : run;
    gen2_status saved = gen2_auth_tags_report_saving(&owner->tags, job);
    gen2_status verdict = summarise(job);
    return saved ? saved : status ? status : verdict;
}

static void release(gen2_job *job)
{
    auth_run *run = job->state;
    gen2_reader_job_release(&run->reader);
    gen2_authenticator_destroy(run->authenticator);
    gen2_auth_tags_release(&run->tags);
    json_decref(run->authenticated);
}

static void add_options(gen2_job *job)
{
    auth_run *run = job->state;
    run->tags.job = job;
    gen2_backend_config *backend = &run->backend_config;
    gen2_suite_add_options(&run->tags.suite, job);
    gen2_add_option(job, "db", GEN2_OPTION_TEXT, &backend->path, "FILE",
                    "the database made by gen2 enroll");
    gen2_add_option(job, "server", GEN2_OPTION_TEXT, &backend->url, "URL",
                    "https://HOST[:PORT] of gen2 server");
    gen2_add_option(job, "credentials", GEN2_OPTION_TEXT, &backend->credentials, "FILE",
                    "this reader's, from gen2 server init");
    gen2_add_option(job, "tag-file", GEN2_OPTION_LIST, &run->tags.files, "FILE",
                    "simulate this enrolled tag, and save each change to it there; may repeat");
    gen2_add_option(job, "label", GEN2_OPTION_TEXT, &run->tags.label, "NAME",
                    "what a temporary back end calls the tag whose secret is given");
    gen2_add_option(job, "show-epc", GEN2_OPTION_FLAG, &run->tags.show_epc, NULL,
                    "the tags of --tags keep their EPCs, and are not private");
    gen2_add_option(job, "write", GEN2_OPTION_HEX, &run->session.write_data, "HEX",
                    "then write these words to user memory, encrypted");
    gen2_limit_option(job, 16, 16 * GEN2_MAX_SESSION_WORDS);
    gen2_add_option(job, "read", GEN2_OPTION_COUNT, &run->read_words, "WORDS",
                    "then read this much user memory, encrypted");
    gen2_limit_option(job, 1, GEN2_MAX_SESSION_WORDS);
    gen2_add_option(job, "offset", GEN2_OPTION_COUNT, &run->offset, "WORD", "where both start (0)");
    gen2_limit_option(job, 0, UINT32_MAX);
    gen2_add_option(job, "quick-challenge", GEN2_OPTION_FLAG, &run->session.quick_challenge, NULL,
                    "paper: then check the tag again under the session key");
    gen2_reader_job_add_options(&run->reader, job);
}

const gen2_job_kind gen2_auth_job = {
    .info =
        {.name = "auth",
         .summary = "Authenticate the tags in the field",
         .details =
             "Without --db or --server, a temporary back end enrols the simulated tags, or the\n"
             "secret given. Exits 1 if any tag is refused or none is found.\n\n" GEN2_SUITE_WARNING,
         .has_csv = true,
         .must_wind_down = true},
    .state_size = sizeof(auth_run),
    .add_options = add_options,
    .check = check,
    .open = prepare,
    .run = authenticate,
    .release = release,
};
