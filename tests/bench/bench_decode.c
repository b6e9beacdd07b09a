/* What `gen2 decode` costs in time and memory, and what it hears in nothing. */
#include "support/sniffing.h"

#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define RUNS 7
#define BATCH 50
#define PIPED_BYTES 4e9
#define IDLE_SAMPLES 2.5e8
#define BLOCK 65536

static char program[4096], recording[4096], listing[4096];

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

/* Writes back-to-back rounds at 20 dB, and returns the number of samples. */
static size_t record(synth_link link, unsigned rounds, double offset_hz)
{
    FILE *file = fopen(recording, "wb");
    size_t count = 0;
    for (unsigned done = 0; file && done < rounds; done += BATCH) {
        synth s = synth_begin(link, done);
        synth_tag tag;
        for (unsigned i = 0; i < BATCH; i++) {
            tag = synth_usual_tag(&s);
            tag.clock_error = synth_tolerance(&link) * gen2_random_uniform(&s.random, -1, 1);
            synth_round(&s, &tag, 6, 10);
        }
        synth_finish(&s, &(synth_channel){.noise = synth_noise_for(&link, &tag, 20),
                                          .offset_hz = offset_hz});
        count += fwrite(s.samples, sizeof *s.samples, s.count, file);
        synth_free(&s);
    }
    if (!file || fclose(file))
        fail(recording);
    return count;
}

static pid_t start(char *const *argv, int input, const char *output)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output, O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    pid_t child;
    if (posix_spawnp(&child, argv[0], &actions, NULL, argv, environ))
        fail(argv[0]);
    posix_spawn_file_actions_destroy(&actions);
    return child;
}

static double cpu_s_of(pid_t child)
{
    struct rusage usage;
    int status;
    if (wait4(child, &status, 0, &usage) < 0 || status)
        fail("a child process");
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
}

static int compare_times(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *times)
{
    qsort(times, RUNS, sizeof *times, compare_times);
    return times[RUNS / 2];
}

static unsigned epcs_listed(void)
{
    FILE *file = fopen(listing, "r");
    unsigned count = 0;
    for (char line[4096]; file && fgets(line, sizeof line, file);)
        count += strstr(line, "\"type\":\"EPC\"") && strstr(line, "\"crc\":\"ok\"");
    if (file)
        fclose(file);
    return count;
}

static void measure_speed(const char *name, synth_link link, unsigned rounds, double offset_hz)
{
    const size_t count = record(link, rounds, offset_hz);
    char rate[32], input[sizeof recording + 3];
    snprintf(rate, sizeof rate, "%g", link.rate_hz);
    snprintf(input, sizeof input, "if=%s", recording);
    char *dd[] = {"dd", input, "of=/dev/null", "bs=256k", "status=none", NULL};
    char *decode[] = {program, "decode", recording, "--rate", rate, "--json", NULL};
    cpu_s_of(start(decode, STDIN_FILENO, listing));
    double dd_s[RUNS], decode_s[RUNS];
    for (int run = 0; run < RUNS; run++) {
        dd_s[run] = cpu_s_of(start(dd, STDIN_FILENO, "/dev/null"));
        decode_s[run] = cpu_s_of(start(decode, STDIN_FILENO, "/dev/null"));
    }
    printf("| %s | %u of %u | %.1f ms | %.1f ms | %.1f | %.0f |\n", name, epcs_listed(), rounds,
           1e3 * median(dd_s), 1e3 * median(decode_s), median(decode_s) / median(dd_s),
           (double)count / median(decode_s) / 1e6);
}

/* The peak of a process's own memory; its resource usage would include its parent's. */
static double peak_mb(pid_t process)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%d/status", (int)process);
    FILE *file = fopen(text, "r");
    double peak = NAN;
    while (file && fgets(text, sizeof text, file))
        if (strncmp(text, "VmHWM:", 6) == 0)
            peak = strtod(text + 6, NULL) / 1024;
    if (file)
        fclose(file);
    return peak;
}

static void measure_memory(void)
{
    int ends[2], file = open(recording, O_RDONLY | O_CLOEXEC);
    if (file < 0 || pipe2(ends, O_CLOEXEC))
        fail("pipe");
    char *decode[] = {program, "decode", "-", "--rate", "2e6", "--format", "cf32", "--json", NULL};
    pid_t child = start(decode, ends[0], "/dev/null");
    close(ends[0]);
    off_t at = 0;
    for (uint64_t sent = 0; sent < (uint64_t)PIPED_BYTES;) {
        ssize_t moved = splice(file, &at, ends[1], NULL, 1 << 20, 0);
        if (moved < 0)
            fail("splice");
        at = moved ? at : 0;
        sent += moved;
    }
    double peak = peak_mb(child);
    close(ends[1]);
    close(file);
    printf("\n4 GB of the last through a pipe: %.1f MB of memory at the peak, %.1f s of CPU.\n",
           peak, cpu_s_of(child));
}

static void listen_to_nothing(const char *name, float carrier)
{
    static gen2_sample block[BLOCK];
    gen2_random random = gen2_random_seeded(1, carrier > 0);
    gen2_sniffer *sniffer = gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = 2e6}, NULL);
    sniffed heard = {0};
    clock_t spent = 0;
    while (sniffer && heard.stats.samples < (uint64_t)IDLE_SAMPLES) {
        for (size_t i = 0; i < BLOCK; i++)
            block[i] = carrier;
        gen2_random_add_noise(&random, block, BLOCK, 1e-3);
        spent -= clock();
        sniffed_feed(&heard, sniffer, block, BLOCK, BLOCK);
        spent += clock();
    }
    printf("| %s | %.1e | %zu | %.0f |\n", name, (double)heard.stats.samples, heard.count,
           (double)heard.stats.samples / 1e6 / ((double)spent / CLOCKS_PER_SEC));
    gen2_sniffer_destroy(sniffer);
    sniffed_free(&heard);
}

int main(int argc, char **argv)
{
    const char *folder = argc ? dirname(argv[0]) : ".";
    snprintf(program, sizeof program, "%s/../gen2", folder);
    snprintf(recording, sizeof recording, "%s/rounds.cf32", folder);
    snprintf(listing, sizeof listing, "%s/rounds.jsonl", folder);
    printf(
        "CPU time of `gen2 decode --json`, start-up included, against `dd bs=256k` of the same "
        "cached "
        "file; medians of %d runs.\n\n| Back-to-back rounds | EPCs | dd | decode | Ratio | MS/s |\n"
        "|---|---|---|---|---|---|\n",
        RUNS);
    measure_speed("FM0 640 kHz at 25 MS/s", synth_link_for(1, 640e3, 25e6), 1000, 0);
    measure_speed("Miller-4 250 kHz at 2 MS/s", synth_link_for(4, 250e3, 2e6), 1000, 0);
    measure_speed("FM0 40 kHz at 2 MS/s, 20 kHz off the carrier", synth_link_for(1, 40e3, 2e6),
                  1000, 20e3);
    measure_speed("FM0 40 kHz at 2 MS/s", synth_link_for(1, 40e3, 2e6), 10000, 0);
    measure_memory();
    unlink(recording);
    unlink(listing);
    printf("\n| With no reader | Samples | Frames heard | MS/s |\n|---|---|---|---|\n");
    listen_to_nothing("Noise", 0);
    listen_to_nothing("Bare carrier in noise", 1);
    return 0;
}
