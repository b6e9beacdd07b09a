#include "jobs/access/access_job.h"

typedef struct write_job {
    gen2_access_state base;
    int bank;
    uint64_t offset, erase;
    const char *data;
    gen2_bits epc;
    bool block;
} write_job;

static void add_options(gen2_job *job)
{
    write_job *self = job->state;
    gen2_add_option(job, "set-epc", GEN2_OPTION_EPC, &self->epc, "EPC",
                    "give the tag this EPC and its length, in hex or as a URI");
    gen2_access_job_add_place(job, &self->bank, &self->offset);
    gen2_add_option(job, "data", GEN2_OPTION_TEXT, &self->data, "HEX",
                    "what to write: whole words");
    gen2_add_option(job, "block", GEN2_OPTION_FLAG, &self->block, NULL,
                    "use BlockWrite, which is faster but is sent in clear");
    gen2_add_option(job, "erase", GEN2_OPTION_COUNT, &self->erase, "WORDS",
                    "erase this many words instead");
    gen2_limit_option(job, 1, UINT16_MAX);
    gen2_access_job_add_options(job, GEN2_ACCESS_MAX_TAGS);
}

static gen2_status check(gen2_job *job)
{
    const write_job *self = job->state;
    bool sets_epc = gen2_job_given(job, "set-epc");
    if (sets_epc + (self->data != NULL) + (self->erase > 0) != 1)
        return gen2_job_refuse(job,
                               "write needs one of --data HEX, --erase WORDS and --set-epc EPC");
    if (sets_epc && (gen2_job_given(job, "offset") ||
                     (gen2_job_given(job, "bank") && self->bank != GEN2_BANK_EPC)))
        return gen2_job_refuse(job, "--set-epc knows where the EPC lies; drop --bank and --offset");
    if (sets_epc)
        return gen2_access_job_check_one(job, (gen2_access){.operation = GEN2_SET_EPC,
                                                            .data = self->epc,
                                                            .epc_by_block = self->block});
    if (self->bank == GEN2_BANK_EPC && !self->offset)
        return gen2_job_refuse(
            job, "the EPC bank starts with a CRC that cannot be written; give a "
                 "tag a new EPC with --set-epc, or write words of it from --offset 2");
    gen2_access access = {.operation = self->erase   ? GEN2_BLOCK_ERASE
                                       : self->block ? GEN2_BLOCK_WRITE
                                                     : GEN2_WRITE,
                          .bank = (gen2_bank)self->bank,
                          .word_offset = (uint32_t)self->offset,
                          .words = (uint32_t)self->erase};
    gen2_status status = self->erase ? gen2_access_job_add(job, access)
                                     : gen2_access_job_add_write(job, access, "--data", self->data);
    return status ? status : gen2_access_job_check(job);
}

const gen2_job_kind gen2_write_job = {
    .info = {.name = "write",
             .summary = "Write or erase the memory of tags, or set their EPC",
             .details = "Writes to every tag picked by --epc or --mask, and reads back what it\n"
                        "wrote. With neither, the field must hold one tag. In a simulation,\n"
                        "--state keeps what was written for the next run.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(write_job),
    GEN2_ACCESS_STEPS,
};
