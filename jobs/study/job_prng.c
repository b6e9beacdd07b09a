#include "jobs/job.h"
#include "jobs/study/prng_report.h"

#include <gen2/prng.h>
#include <string.h>

#define SEED_BITS 16
#define DEFAULT_BITS 128
#define MAX_BITS 1e15
#define PERIOD_BYTES (GEN2_PRNG_PERIOD / 8)

typedef struct request {
    gen2_bits seed;
    uint64_t bits; /* 0 if not given */
    bool raw;
} request;

static void add_options(gen2_job *job)
{
    request *r = job->state;
    gen2_add_option(job, "seed", GEN2_OPTION_HEX, &r->seed, "HEX",
                    "the 16-bit seed; 0000 is loaded as 0001");
    gen2_limit_option(job, 4, SEED_BITS);
    gen2_add_option(job, "bits", GEN2_OPTION_COUNT, &r->bits, "N",
                    "how many (default 128; endless with --raw; 65535 in the report)");
    gen2_limit_option(job, 1, MAX_BITS);
    gen2_add_option(job, "raw", GEN2_OPTION_FLAG, &r->raw, NULL,
                    "write bytes, for an outside test battery");
}

/* The output repeats, so one period's text serves for any length. */
static void write_repeated(gen2_job *job, const char *period, size_t size, uint64_t total)
{
    for (uint64_t done = 0; done < total && !job->stopping; done += size)
        gen2_job_write(job, period, total - done < size ? total - done : size);
}

static gen2_status write_hex(gen2_job *job, uint16_t seed, uint64_t bits)
{
    static const char DIGITS[] = "0123456789ABCDEF";
    char period[2 * PERIOD_BYTES], text[64];
    gen2_prng prng = gen2_prng_seeded(seed);
    for (size_t i = 0; i < sizeof period; i++)
        period[i] = DIGITS[gen2_prng_bits(&prng, 4)];
    if (job->json)
        gen2_job_write(
            job, text,
            (size_t)sprintf(text, "{\"type\":\"prng\",\"seed\":\"%04X\",\"hex\":\"", seed));
    write_repeated(job, period, sizeof period, bits / 4);
    /* The last digit is padded with 0 bits. */
    long last = strchr(DIGITS, period[bits / 4 % sizeof period]) - DIGITS;
    if (bits % 4)
        fputc(DIGITS[last & (0xF0 >> bits % 4)], job->out);
    fputs(job->json ? "\"}\n" : "\n", job->out);
    return job->stopping ? gen2_job_fail(job, "interrupted") : GEN2_OK;
}

/* A test battery stops reading when it has had enough, which is no failure. */
static gen2_status write_bytes(gen2_job *job, uint16_t seed, uint64_t bits)
{
    if (job->json)
        return gen2_job_refuse(job, "--raw and --json cannot be used together");
    if (bits % 8)
        return gen2_job_refuse(job, "--raw writes whole bytes, so --bits must be a multiple of 8");
    char period[PERIOD_BYTES];
    gen2_prng prng = gen2_prng_seeded(seed);
    for (size_t i = 0; i < sizeof period; i++)
        period[i] = (char)gen2_prng_bits(&prng, 8);
    write_repeated(job, period, sizeof period, bits ? bits / 8 : UINT64_MAX);
    return GEN2_OK;
}

static gen2_status write_report(gen2_job *job, const request *r)
{
    if (r->seed.length || r->raw)
        return gen2_job_refuse(job,
                               "the report covers every seed; it takes neither --seed nor --raw");
    gen2_prng_study study;
    gen2_error error;
    if (gen2_study_prng(r->bits ? r->bits : GEN2_STUDY_PAPER_BITS, &study, &error) != GEN2_OK)
        return gen2_job_report(job, &error);
    gen2_print_prng_report(job, &study);
    return GEN2_OK;
}

static gen2_status run(gen2_job *job)
{
    const request *r = job->state;
    if (job->operands.count && strcmp(job->operands.items[0], "report") != 0)
        return gen2_job_refuse(job, "unexpected argument \"%s\"; see gen2 prng --help",
                               job->operands.items[0]);
    if (job->operands.count)
        return write_report(job, r);
    if (!r->seed.length)
        return gen2_job_refuse(job,
                               "give a seed, as in gen2 prng --seed ACE1, or run gen2 prng report");
    const uint16_t seed = (uint16_t)gen2_bits_get(&r->seed, 0, r->seed.length);
    return r->raw ? write_bytes(job, seed, r->bits)
                  : write_hex(job, seed, r->bits ? r->bits : DEFAULT_BITS);
}

const gen2_job_kind gen2_prng_job = {
    .info = {.name = "prng",
             .summary = "Run the paper's PRNG, or test its claims",
             .operands = "[report]",
             .details =
                 "Prints the output from --seed as hex, the first bit the most significant.\n"
                 "gen2 prng report repeats the paper's tests on every seed and prints its figures\n"
                 "beside the measured ones. The PRNG has 16 bits of state: it is for research and\n"
                 "protects nothing of value."},
    .max_operands = 1,
    .state_size = sizeof(request),
    .add_options = add_options,
    .run = run,
};
