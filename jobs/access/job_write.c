#include "jobs/access/access_job.h"

typedef struct write_job {
    gen2_access_job base;
    int bank;
    uint64_t offset, erase;
    bool block;
} write_job;

static void add_options(gen2_job *job)
{
    write_job *self = job->state;
    gen2_access_job_add_place(job, &self->bank, &self->offset);
    gen2_add_option(job, "data", GEN2_OPTION_HEX, &self->base.access.data, "HEX",
                    "what to write: whole words");
    gen2_add_option(job, "block", GEN2_OPTION_FLAG, &self->block, NULL,
                    "use one BlockWrite, which is sent in clear");
    gen2_add_option(job, "erase", GEN2_OPTION_COUNT, &self->erase, "WORDS",
                    "erase this many words instead");
    gen2_limit_option(job, 1, 255);
    gen2_access_job_add_options(job, false);
}

static gen2_status check(gen2_job *job)
{
    write_job *self = job->state;
    if (gen2_job_given(job, "data") == (self->erase > 0))
        return gen2_job_refuse(job, "write needs either --data HEX or --erase WORDS");
    self->base.access.operation = self->erase   ? GEN2_BLOCK_ERASE
                                  : self->block ? GEN2_BLOCK_WRITE
                                                : GEN2_WRITE;
    self->base.access.bank = (gen2_bank)self->bank;
    self->base.access.word_offset = (uint32_t)self->offset;
    self->base.access.words = (uint32_t)self->erase;
    return gen2_access_job_check(job);
}

const gen2_job_kind gen2_write_job = {
    .info = {.name = "write",
             .summary = "Write or erase the memory of tags, and read it back",
             .details = "Writes to every tag picked by --epc or --mask. With neither, the field "
                        "must hold one tag.\n"
                        "In a simulation, --state keeps what was written for the next run.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(write_job),
    .add_options = add_options,
    .check = check,
    GEN2_ACCESS_STEPS,
};
