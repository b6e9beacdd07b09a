#include "jobs/access/access_job.h"

#include "mac/reader/operation.h"

typedef struct lock_job {
    gen2_access_state base;
    int target;
    bool all, unlock, permanent;
} lock_job;

static void add_options(gen2_job *job)
{
    lock_job *self = job->state;
    gen2_add_option(job, "bank", GEN2_OPTION_CHOICE, &self->target, GEN2_LOCK_TARGETS,
                    "what to lock");
    gen2_add_option(job, "all", GEN2_OPTION_FLAG, &self->all, NULL,
                    "every bank and both passwords");
    gen2_add_option(job, "unlock", GEN2_OPTION_FLAG, &self->unlock, NULL, "unlock it instead");
    gen2_add_option(job, "permanent", GEN2_OPTION_FLAG, &self->permanent, NULL,
                    "for ever; needs --yes");
    gen2_access_job_add_options(job, GEN2_ACCESS_YES);
}

static gen2_status check(gen2_job *job)
{
    const lock_job *self = job->state;
    if (gen2_job_given(job, "bank") == self->all)
        return gen2_job_refuse(job, "lock needs --bank " GEN2_LOCK_TARGETS ", or else --all");
    gen2_access access = {.operation = GEN2_LOCK, .lock_target = (gen2_lock_target)self->target};
    if (self->permanent)
        access.lock_state = self->unlock ? GEN2_PERMANENTLY_UNLOCKED : GEN2_PERMANENTLY_LOCKED;
    else
        access.lock_state = self->unlock ? GEN2_UNLOCKED : GEN2_LOCKED;
    /* Makers lock the TID for good, so to unlock it would fail the whole command. */
    for (gen2_lock_target target = GEN2_LOCK_KILL_PASSWORD; self->all && target <= GEN2_LOCK_USER;
         target++)
        if (target != GEN2_LOCK_TID || !self->unlock)
            access.lock_payload |= gen2_lock_payload(target, access.lock_state);
    return gen2_access_job_check_one(job, access);
}

const gen2_job_kind gen2_lock_job = {
    .info = {.name = "lock",
             .summary = "Lock or unlock a bank or a password",
             .details = "A locked bank is written, and a locked password read or written, only\n"
                        "after the access password; while that is 0, a lock stops nobody.\n"
                        "--permanent refuses unless exactly one tag matches. Some chips take only\n"
                        "--all --permanent.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(lock_job),
    GEN2_ACCESS_STEPS,
};
