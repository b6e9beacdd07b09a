#include "jobs/access/access_job.h"

typedef struct read_job {
    gen2_access_state base;
    int bank;
    uint64_t offset, words;
} read_job;

static void add_options(gen2_job *job)
{
    read_job *self = job->state;
    gen2_access_job_add_place(job, &self->bank, &self->offset);
    gen2_add_option(job, "words", GEN2_OPTION_COUNT, &self->words, "N",
                    "how many; 0 reads to the bank's end (0)");
    gen2_limit_option(job, 0, UINT16_MAX);
    gen2_access_job_add_options(job, GEN2_ACCESS_MAX_TAGS);
}

static gen2_status check(gen2_job *job)
{
    const read_job *self = job->state;
    return gen2_access_job_check_one(job, (gen2_access){.operation = GEN2_READ,
                                                        .bank = (gen2_bank)self->bank,
                                                        .word_offset = (uint32_t)self->offset,
                                                        .words = (uint32_t)self->words});
}

const gen2_job_kind gen2_read_job = {
    .info = {.name = "read",
             .summary = "Read the memory of tags",
             .details =
                 "Reads every tag in the field, or those picked by --epc or --mask. With\n"
                 "--duration-s it reads them again and again, and gives each RSSI and phase.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(read_job),
    GEN2_ACCESS_STEPS,
};
