#include "jobs/sniff/input.h"
#include "jobs/study/audit_report.h"

#include <stdlib.h>

typedef struct listener {
    gen2_input input;
    gen2_transcript transcript;
    gen2_error error;
} listener;

static bool take_event(void *context, const gen2_event *event)
{
    listener *l = context;
    return gen2_transcript_add(&l->transcript, event, &l->error) == GEN2_OK;
}

static void explain_what_was_left(gen2_job *job, const gen2_transcript *transcript,
                                  const char *name)
{
    if (!transcript->run_count)
        gen2_job_find(job, "%s holds no exchange of the paper's suite", name);
    if (transcript->aes_commands)
        gen2_job_find(job, "it holds AES authentication, from which this audit recovers nothing");
    if (transcript->ascon_commands)
        gen2_job_find(job, "it holds the Ascon suite, from which this audit recovers nothing");
    if (transcript->other_suite_commands)
        gen2_job_find(job,
                      "it holds Authenticate commands of an unknown suite, which were passed over");
    if (transcript->stray_secure_commands)
        gen2_job_find(
            job, "it holds SecureComm commands whose authentication was not heard, so they stay "
                 "encrypted");
}

static void add_options(gen2_job *job)
{
    listener *l = job->state;
    gen2_input_add_options(&l->input, job);
}

static gen2_status open_input(gen2_job *job)
{
    listener *l = job->state;
    return gen2_input_open(&l->input, job->operands.items[0]);
}

static gen2_status run(gen2_job *job)
{
    listener *l = job->state;
    gen2_status status =
        gen2_input_run(&l->input, &(gen2_radio_observer){.context = l, .on_event = take_event});
    if (status)
        return status;
    gen2_finding *findings =
        l->error.status == GEN2_OK ? gen2_audit(&l->transcript, &l->error) : NULL;
    if (!findings)
        return gen2_job_report(job, &l->error);
    gen2_print_audit(job, &l->transcript, findings);
    free(findings);
    explain_what_was_left(job, &l->transcript, l->input.name);
    return l->transcript.run_count ? GEN2_OK : GEN2_ERR_FAILED;
}

static void release(gen2_job *job)
{
    listener *l = job->state;
    gen2_transcript_release(&l->transcript);
    gen2_input_close(&l->input);
}

const gen2_job_kind gen2_audit_job = {
    .info = {.name = "audit",
             .summary = "Show what a recording of your own paper-suite experiment gives away",
             .operands = "FILE",
             .details =
                 "From the samples alone, recovers {ID, SSK} and K for each exchange and decrypts\n"
                 "its session, or says how many pairs fit. The exit status is 1 if the recording\n"
                 "holds no exchange of that suite.\n\n" GEN2_INPUT_DETAILS},
    .min_operands = 1,
    .max_operands = 1,
    .state_size = sizeof(listener),
    .add_options = add_options,
    .open = open_input,
    .run = run,
    .release = release,
};
