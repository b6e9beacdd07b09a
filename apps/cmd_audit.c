#include "apps/audit_report.h"
#include "apps/input.h"

#include <stdlib.h>

extern const app_command app_command_audit;

typedef struct listener {
    gen2_transcript transcript;
    gen2_error error;
} listener;

static bool take_event(void *context, const gen2_event *event)
{
    listener *l = context;
    return gen2_transcript_add(&l->transcript, event, &l->error) == GEN2_OK;
}

static void explain_what_was_left(const gen2_transcript *transcript, const char *name)
{
    if (!transcript->run_count)
        app_warn("%s holds no exchange of the paper's suite", name);
    if (transcript->aes_commands)
        app_warn("it holds AES authentication, from which this audit recovers nothing");
    if (transcript->other_suite_commands)
        app_warn("it holds Authenticate commands of an unknown suite, which were passed over");
    if (transcript->stray_secure_commands)
        app_warn("it holds SecureComm commands whose authentication was not heard, so they stay "
                 "encrypted");
}

static int audit(app_input *input, listener *l, bool json)
{
    int status = app_input_run(input, &(gen2_radio_observer){.context = l, .on_event = take_event});
    if (status != APP_PROCEED)
        return status;
    gen2_finding *findings =
        l->error.status == GEN2_OK ? gen2_audit(&l->transcript, &l->error) : NULL;
    if (!findings)
        return app_report(&l->error);
    app_print_audit(&l->transcript, findings, json);
    free(findings);
    explain_what_was_left(&l->transcript, input->name);
    return l->transcript.run_count ? APP_DONE : APP_FAILED;
}

static int run(int argc, char **argv)
{
    bool json = false;
    app_options options = {0};
    app_input input;
    app_input_add_options(&input, &options);
    app_add(&options, "json", APP_FLAG, &json, NULL, "print JSON Lines");
    int status = app_parse(&options, &app_command_audit, 1, 1, argc, argv);
    if (status == APP_PROCEED)
        status = app_input_open(&input, options.operands.items[0]);
    if (status != APP_PROCEED)
        return status;
    listener l = {0};
    status = audit(&input, &l, json);
    gen2_transcript_release(&l.transcript);
    app_input_close(&input);
    return status;
}

const app_command app_command_audit = {
    .name = "audit",
    .operands = "FILE",
    .summary = "Show what a recording of your own paper-suite experiment gives away",
    .details = "From the samples alone, recovers {ID, SSK} and K for each exchange and decrypts\n"
               "its session, or says how many pairs fit. The exit status is 1 if the recording\n"
               "holds no exchange of that suite.\n\n" APP_INPUT_DETAILS,
    .run = run,
};
