#include "jobs/access/access_job.h"

typedef struct challenge_job {
    gen2_access_state base;
    gen2_bits csi, message;
} challenge_job;

static void add_options(gen2_job *job)
{
    challenge_job *self = job->state;
    gen2_add_option(job, "csi", GEN2_OPTION_HEX, &self->csi, "HEX",
                    "the crypto suite's number (00, which is AES)");
    gen2_limit_option(job, 8, 8);
    gen2_add_option(job, "message", GEN2_OPTION_HEX, &self->message, "HEX", "the suite's message");
    gen2_access_job_add_options(job, GEN2_ACCESS_MAX_TAGS);
}

static gen2_status check(gen2_job *job)
{
    const challenge_job *self = job->state;
    if (!gen2_job_given(job, "message"))
        return gen2_job_refuse(job, "challenge needs --message HEX");
    return gen2_access_job_check_one(job,
                                     (gen2_access){.operation = GEN2_CHALLENGE,
                                                   .csi = (uint8_t)gen2_bits_get(&self->csi, 0, 8),
                                                   .data = self->message});
}

const gen2_job_kind gen2_challenge_job = {
    .info = {.name = "challenge",
             .summary = "Challenge all tags at once, and read each one's response",
             .details =
                 "Sends Challenge, and then ReadBuffer to each tag. It prints the responses\n"
                 "and does not judge them; gen2 auth does that.",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(challenge_job),
    GEN2_ACCESS_STEPS,
};
