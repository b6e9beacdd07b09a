#include "jobs/access/access_job.h"

typedef struct untraceable_job {
    gen2_access_state base;
    gen2_access access;
    uint64_t epc_words;
    int tid;
} untraceable_job;

static void add_options(gen2_job *job)
{
    untraceable_job *self = job->state;
    gen2_add_option(job, "epc-words", GEN2_OPTION_COUNT, &self->epc_words, "N",
                    "EPC words that the tag will send");
    gen2_limit_option(job, 0, 31);
    gen2_add_option(job, "hide-epc", GEN2_OPTION_FLAG, &self->access.hide_epc, NULL,
                    "hide the EPC memory past those words");
    gen2_add_option(job, "hide-tid", GEN2_OPTION_CHOICE, &self->tid, "none|serial|all",
                    "how much of the TID (none)");
    gen2_add_option(job, "hide-user", GEN2_OPTION_FLAG, &self->access.hide_user, NULL,
                    "hide the user memory");
    gen2_add_option(job, "reduce-range", GEN2_OPTION_FLAG, &self->access.reduce_range, NULL,
                    "answer only at short range");
    gen2_add_option(job, "toggle-range", GEN2_OPTION_FLAG, &self->access.toggle_range, NULL,
                    "try the other range, until the tag loses power");
    gen2_add_option(job, "assert-u", GEN2_OPTION_FLAG, &self->access.assert_u, NULL,
                    "set the U bit, which tells readers that the tag hides something");
    gen2_access_job_add_options(job, 0);
}

static gen2_status check(gen2_job *job)
{
    untraceable_job *self = job->state;
    if (!gen2_job_given(job, "epc-words"))
        return gen2_job_refuse(job, "untraceable needs --epc-words; a whole 96-bit EPC is 6");
    self->access.operation = GEN2_UNTRACEABLE;
    self->access.epc_words = (uint32_t)self->epc_words;
    self->access.tid_hiding = (gen2_tid_hiding)self->tid;
    return gen2_access_job_check_one(job, self->access);
}

const gen2_job_kind gen2_untraceable_job = {
    .info = {.name = "untraceable",
             .summary = "Hide or show parts of a tag's memory",
             .details = "Sets everything at once: what is not named is shown again.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(untraceable_job),
    GEN2_ACCESS_STEPS,
};
