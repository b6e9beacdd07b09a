#include "jobs/access/access_job.h"

typedef struct send_job {
    gen2_access_state base;
    gen2_access access;
    const char *bits;
    int reply;
    uint64_t reply_bits;
} send_job;

static void add_options(gen2_job *job)
{
    send_job *self = job->state;
    gen2_framing *framing = &self->access.framing;
    self->reply = GEN2_REPLY_IMMEDIATE;
    gen2_add_option(job, "data", GEN2_OPTION_HEX, &self->access.data, "HEX", "the command, in hex");
    gen2_add_option(job, "bits", GEN2_OPTION_TEXT, &self->bits, "BITS",
                    "the command in 0s and 1s, or the part of it after --data");
    gen2_add_option(job, "add-handle", GEN2_OPTION_FLAG, &framing->add_handle, NULL,
                    "append the tag's handle");
    gen2_add_option(job, "add-crc", GEN2_OPTION_FLAG, &framing->add_crc, NULL,
                    "then append a CRC-16");
    gen2_add_option(job, "reply", GEN2_OPTION_CHOICE, &self->reply,
                    "none|immediate|delayed|in-process", "when the tag answers (immediate)");
    gen2_add_option(job, "reply-bits", GEN2_OPTION_COUNT, &self->reply_bits, "N",
                    "the whole reply's length, with any handle and CRC (found by the CRC)");
    gen2_limit_option(job, 1, GEN2_MAX_BITS);
    gen2_add_option(job, "no-reply-crc", GEN2_OPTION_FLAG, &framing->reply_lacks_crc, NULL,
                    "the reply has no CRC; needs --reply-bits");
    gen2_access_job_add_options(job, GEN2_ACCESS_YES);
}

static gen2_status check(gen2_job *job)
{
    send_job *self = job->state;
    for (const char *at = self->bits; at && *at; at++) {
        if (*at == ' ' || *at == '_' || *at == '\r')
            continue;
        if (*at != '0' && *at != '1')
            return gen2_job_refuse(job,
                                   "--bits takes 0s and 1s, but character %td is neither; "
                                   "--data takes hex",
                                   at - self->bits + 1);
        if (!gen2_bits_append(&self->access.data, *at == '1', 1))
            return gen2_job_refuse(job, "--bits is longer than any frame");
    }
    if (!self->access.data.length)
        return gen2_job_refuse(job, "send needs the command, as --data HEX or --bits BITS");
    self->access.operation = GEN2_SEND;
    self->access.framing.reply = (gen2_reply_timing)self->reply;
    self->access.framing.reply_bits = (uint16_t)self->reply_bits;
    return gen2_access_job_check_one(job, self->access);
}

const gen2_job_kind gen2_send_job = {
    .info = {.name = "send",
             .summary = "Send a command of your own to a tag, and print its reply",
             .details = "Sends the bits once to every tag picked by --epc or --mask, when the tag\n"
                        "has given its handle. With neither, the field must hold one tag. With\n"
                        "--duration-s it sends them again and again.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(send_job),
    GEN2_ACCESS_STEPS,
};
