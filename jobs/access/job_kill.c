#include "jobs/access/access_job.h"

typedef struct kill_job {
    gen2_access_state base;
    gen2_bits password;
} kill_job;

static void add_options(gen2_job *job)
{
    kill_job *self = job->state;
    gen2_add_option(job, "kill-password", GEN2_OPTION_HEX, &self->password, "HEX",
                    "the tag's kill password");
    gen2_limit_option(job, 32, 32);
    gen2_access_job_add_options(job, GEN2_ACCESS_YES);
}

static gen2_status check(gen2_job *job)
{
    const kill_job *self = job->state;
    if (!self->password.length)
        return gen2_job_refuse(job, "kill needs --kill-password HEX");
    return gen2_access_job_check_one(
        job, (gen2_access){.operation = GEN2_KILL,
                           .kill_password = gen2_bits_get(&self->password, 0, 32)});
}

const gen2_job_kind gen2_kill_job = {
    .info = {.name = "kill",
             .summary = "Silence one tag for ever",
             .details = "Needs --yes, and refuses unless exactly one tag matches.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(kill_job),
    GEN2_ACCESS_STEPS,
};
