#include "jobs/access/access_job.h"

typedef struct kill_job {
    gen2_access_job base;
    gen2_bits password;
} kill_job;

static void add_options(gen2_job *job)
{
    kill_job *self = job->state;
    gen2_add_option(job, "kill-password", GEN2_OPTION_HEX, &self->password, "HEX",
                    "the tag's kill password");
    gen2_limit_option(job, 32, 32);
    gen2_access_job_add_options(job, true);
}

static gen2_status check(gen2_job *job)
{
    kill_job *self = job->state;
    if (!self->password.length)
        return gen2_job_refuse(job, "kill needs --kill-password HEX");
    self->base.access.operation = GEN2_KILL;
    self->base.access.kill_password = gen2_bits_get(&self->password, 0, 32);
    self->base.irreversible = "killing a tag";
    return gen2_access_job_check(job);
}

const gen2_job_kind gen2_kill_job = {
    .info = {.name = "kill",
             .summary = "Silence one tag for ever",
             .details = "Needs --yes, and refuses unless exactly one tag matches.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(kill_job),
    .add_options = add_options,
    .check = check,
    GEN2_ACCESS_STEPS,
};
