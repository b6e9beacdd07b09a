#include "apps/app.h"
#include "apps/prng_report.h"

#include <errno.h>
#include <gen2/prng.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SEED_BITS 16
#define DEFAULT_BITS 128
#define MAX_BITS 1e15
#define PERIOD_BYTES (GEN2_PRNG_PERIOD / 8)

extern const app_command app_command_prng;

typedef struct request {
    gen2_bits seed;
    uint64_t bits; /* 0 if not given */
    bool raw, json;
} request;

/* The last digit is padded with 0 bits. */
static void print_hex(gen2_prng prng, uint64_t bits)
{
    for (uint64_t done = 0; done < bits && !ferror(stdout); done += 4) {
        unsigned width = bits - done < 4 ? (unsigned)(bits - done) : 4;
        putchar("0123456789ABCDEF"[gen2_prng_bits(&prng, width) << (4 - width)]);
    }
}

static int print_output(const request *r, uint16_t seed)
{
    const uint64_t bits = r->bits ? r->bits : DEFAULT_BITS;
    if (r->json)
        printf("{\"type\":\"prng\",\"seed\":\"%04X\",\"hex\":\"", seed);
    print_hex(gen2_prng_seeded(seed), bits);
    puts(r->json ? "\"}" : "");
    return APP_DONE;
}

static int stream_bytes(const request *r, uint16_t seed)
{
    if (r->json)
        return app_usage_error("--raw and --json cannot be used together");
    if (r->bits % 8)
        return app_usage_error("--raw writes whole bytes, so --bits must be a multiple of 8");
    if (isatty(STDOUT_FILENO))
        return app_usage_error("--raw writes binary; send it to a file or a pipe");
    uint8_t period[PERIOD_BYTES];
    gen2_prng prng = gen2_prng_seeded(seed);
    for (size_t i = 0; i < PERIOD_BYTES; i++)
        period[i] = (uint8_t)gen2_prng_bits(&prng, 8);

    /* A test battery closes the pipe when it has had enough, which is no failure. */
    signal(SIGPIPE, SIG_IGN);
    const uint64_t total = r->bits ? r->bits / 8 : UINT64_MAX;
    for (uint64_t done = 0; done < total;) {
        size_t count = PERIOD_BYTES - done % PERIOD_BYTES;
        ssize_t written = write(STDOUT_FILENO, period + done % PERIOD_BYTES,
                                count < total - done ? count : total - done);
        if (written < 0 && errno == EPIPE)
            break;
        if (written < 0) {
            app_warn("cannot write the output: %s", strerror(errno));
            return APP_FAILED;
        }
        done += (uint64_t)written;
    }
    return APP_DONE;
}

static int print_report(const request *r)
{
    if (r->seed.length || r->raw)
        return app_usage_error("the report covers every seed; it takes neither --seed nor --raw");
    gen2_prng_study study;
    gen2_error error;
    if (gen2_study_prng(r->bits ? r->bits : GEN2_STUDY_PAPER_BITS, &study, &error) != GEN2_OK)
        return app_report(&error);
    app_print_prng_report(&study, r->json);
    return APP_DONE;
}

static int run(int argc, char **argv)
{
    request r = {0};
    app_options options = {0};
    app_add(&options, "seed", APP_HEX, &r.seed, "HEX", "the 16-bit seed; 0000 is loaded as 0001");
    app_limit(&options, 4, SEED_BITS);
    app_add(&options, "bits", APP_COUNT, &r.bits, "N",
            "how many (default 128; endless with --raw; 65535 in the report)");
    app_limit(&options, 1, MAX_BITS);
    app_add(&options, "raw", APP_FLAG, &r.raw, NULL, "write bytes, for an outside test battery");
    app_add(&options, "json", APP_FLAG, &r.json, NULL, "print JSON Lines");
    int status = app_parse(&options, &app_command_prng, 0, 1, argc, argv);
    if (status != APP_PROCEED)
        return status;

    if (options.operands.count && strcmp(options.operands.items[0], "report") != 0)
        return app_usage_error("unexpected argument \"%s\"; see gen2 prng --help",
                               options.operands.items[0]);
    if (options.operands.count)
        return print_report(&r);
    if (!r.seed.length)
        return app_usage_error("give a seed, as in gen2 prng --seed ACE1, or run gen2 prng report");
    const uint16_t seed = (uint16_t)gen2_bits_get(&r.seed, 0, r.seed.length);
    return r.raw ? stream_bytes(&r, seed) : print_output(&r, seed);
}

const app_command app_command_prng = {
    .name = "prng",
    .operands = "[report]",
    .summary = "Run the paper's PRNG, or test its claims",
    .details = "Prints the output from --seed as hex, the first bit the most significant.\n"
               "gen2 prng report repeats the paper's tests on every seed and prints its figures\n"
               "beside the measured ones. The PRNG has 16 bits of state: it is for research and\n"
               "protects nothing of value.",
    .run = run,
};
