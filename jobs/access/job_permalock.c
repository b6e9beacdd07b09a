#include "jobs/access/access_job.h"

#define BLOCKS_SHOWN 16 /* the least that the command covers */

typedef struct permalock_job {
    gen2_access_state base;
    uint64_t first, count;
    bool show;
} permalock_job;

static void add_options(gen2_job *job)
{
    permalock_job *self = job->state;
    gen2_add_option(job, "block", GEN2_OPTION_COUNT, &self->first, "N",
                    "the first block, counting from 0");
    gen2_limit_option(job, 0, UINT32_MAX);
    gen2_add_option(job, "blocks", GEN2_OPTION_COUNT, &self->count, "N",
                    "how many (1, or 16 with --show)");
    gen2_limit_option(job, 1, UINT16_MAX);
    gen2_add_option(job, "show", GEN2_OPTION_FLAG, &self->show, NULL,
                    "lock nothing, and print a bit for each block: 1 if it is locked");
    gen2_access_job_add_options(job, GEN2_ACCESS_YES);
}

static gen2_status check(gen2_job *job)
{
    const permalock_job *self = job->state;
    if (!self->show && !gen2_job_given(job, "block"))
        return gen2_job_refuse(job, "permalock needs --block N, or --show");
    return gen2_access_job_check_one(
        job, (gen2_access){.operation = self->show ? GEN2_READ_PERMALOCKS : GEN2_BLOCK_PERMALOCK,
                           .word_offset = (uint32_t)self->first,
                           .words = self->count  ? (uint32_t)self->count
                                    : self->show ? BLOCKS_SHOWN
                                                 : 1});
}

const gen2_job_kind gen2_permalock_job = {
    .info = {.name = "permalock",
             .summary = "Lock blocks of user memory for ever, or show which are",
             .details = "The size of a block is the maker's choice. Locking needs --yes, and\n"
                        "refuses unless exactly one tag matches.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(permalock_job),
    GEN2_ACCESS_STEPS,
};
