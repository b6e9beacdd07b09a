#include "jobs/access/access_job.h"

#define PARTS "kill-password|access-password|epc|tid|user"

typedef struct lock_job {
    gen2_access_job base;
    int part;
    bool unlock, permanent;
} lock_job;

static void add_options(gen2_job *job)
{
    lock_job *self = job->state;
    gen2_add_option(job, "bank", GEN2_OPTION_CHOICE, &self->part, PARTS, "what to lock");
    gen2_add_option(job, "unlock", GEN2_OPTION_FLAG, &self->unlock, NULL, "unlock it instead");
    gen2_add_option(job, "permanent", GEN2_OPTION_FLAG, &self->permanent, NULL,
                    "for ever; needs --yes");
    gen2_access_job_add_options(job, true);
}

static gen2_status check(gen2_job *job)
{
    lock_job *self = job->state;
    if (!gen2_job_given(job, "bank"))
        return gen2_job_refuse(job, "lock needs --bank " PARTS);
    self->base.access.operation = GEN2_LOCK;
    self->base.access.lock_target = (gen2_lock_target)self->part;
    if (self->permanent) {
        self->base.access.lock_state =
            self->unlock ? GEN2_PERMANENTLY_UNLOCKED : GEN2_PERMANENTLY_LOCKED;
        self->base.irreversible = "a permanent lock or unlock";
    } else {
        self->base.access.lock_state = self->unlock ? GEN2_UNLOCKED : GEN2_LOCKED;
    }
    return gen2_access_job_check(job);
}

const gen2_job_kind gen2_lock_job = {
    .info = {.name = "lock",
             .summary = "Lock or unlock a bank or a password",
             .details = "A locked bank is written, and a locked password read or written, only "
                        "after the access\n"
                        "password; while that is 0, a lock stops nobody. --permanent refuses "
                        "unless exactly one tag\n"
                        "matches.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(lock_job),
    .add_options = add_options,
    .check = check,
    GEN2_ACCESS_STEPS,
};
