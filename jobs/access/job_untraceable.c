#include "jobs/access/access_job.h"

typedef struct untraceable_job {
    gen2_access_job base;
    uint64_t epc_words;
    int tid;
} untraceable_job;

static void add_options(gen2_job *job)
{
    untraceable_job *self = job->state;
    gen2_add_option(job, "epc-words", GEN2_OPTION_COUNT, &self->epc_words, "N",
                    "EPC words that the tag will send");
    gen2_limit_option(job, 0, 31);
    gen2_add_option(job, "hide-epc", GEN2_OPTION_FLAG, &self->base.access.hide_epc, NULL,
                    "hide the EPC memory past those words");
    gen2_add_option(job, "hide-tid", GEN2_OPTION_CHOICE, &self->tid, "none|serial|all",
                    "how much of the TID (none)");
    gen2_add_option(job, "hide-user", GEN2_OPTION_FLAG, &self->base.access.hide_user, NULL,
                    "hide the user memory");
    gen2_add_option(job, "reduce-range", GEN2_OPTION_FLAG, &self->base.access.reduce_range, NULL,
                    "answer only at short range");
    gen2_access_job_add_options(job, false);
}

static gen2_status check(gen2_job *job)
{
    untraceable_job *self = job->state;
    if (!gen2_job_given(job, "epc-words"))
        return gen2_job_refuse(job, "untraceable needs --epc-words; a whole 96-bit EPC is 6");
    self->base.access.epc_words = (uint32_t)self->epc_words;
    self->base.access.tid_hiding = (gen2_tid_hiding)self->tid;
    self->base.access.operation = GEN2_UNTRACEABLE;
    return gen2_access_job_check(job);
}

const gen2_job_kind gen2_untraceable_job = {
    .info = {.name = "untraceable",
             .summary = "Hide or show parts of a tag's memory",
             .details = "Sets everything at once: what is not named is shown again.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(untraceable_job),
    .add_options = add_options,
    .check = check,
    GEN2_ACCESS_STEPS,
};
