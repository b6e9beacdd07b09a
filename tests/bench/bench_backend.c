/* Identification in fleets of the paper's suite, on a database file. Every tag has been updated
 * once, so the store holds two pairs for each. */
#include "auth/backend/backend.h"
#include "auth/backend/enroll.h"
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum {
    DURABLE_RUNS = 500,
    TRIALS = 10000,
    N = GEN2_PAPER_DEFAULT_N,
};

static const gen2_suite *const paper = &gen2_paper_suite;

typedef struct fleet {
    size_t size;
    gen2_paper_pair *pairs; /* what the tags hold */
    gen2_backend *backend;
    gen2_random random;
    gen2_error error;
} fleet;

static void require(const fleet *f, bool good)
{
    if (good)
        return;
    fprintf(stderr, "bench_backend failed: %s\n", f->error.message);
    exit(1);
}

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static uint16_t random_word(fleet *f)
{
    return (uint16_t)gen2_random_next(&f->random);
}

/* Goes to the store itself: a million real authentications would take minutes. */
static void add_updated_tag(fleet *f, gen2_store *store, gen2_entropy_source *source, size_t index)
{
    char label[32];
    snprintf(label, sizeof label, "%07zu", index);
    gen2_enrollment tag = {.label = label};
    require(f, gen2_enroll(store, source, paper, &tag, &f->error) == GEN2_OK);
    gen2_paper_pair first;
    unsigned n;
    gen2_paper_read_secret(&tag.secret, &first, &n);
    gen2_secret secrets[GEN2_SECRET_ROLES] = {[GEN2_SECRET_OLDER] = tag.secret};
    gen2_secret_normalize(paper, &secrets[GEN2_SECRET_OLDER]);
    gen2_secret *next = &secrets[GEN2_SECRET_NEWEST];
    for (int64_t holder = 1; holder;) {
        f->pairs[index] = gen2_paper_update(first, random_word(f));
        *next = gen2_paper_secret(f->pairs[index], n);
        gen2_secret_normalize(paper, next);
        require(f, gen2_store_holder(store, paper->name, next, &holder, &f->error) == GEN2_OK);
    }
    require(f, !gen2_store_update(store, paper->name, (int64_t)index + 1, secrets, &f->error));
}

static void open_fleet(fleet *f, const char *path)
{
    f->pairs = calloc(f->size, sizeof *f->pairs);
    gen2_store *store = gen2_store_open(path, true, &f->error);
    require(f, f->pairs && store && gen2_store_begin(store, &f->error) == GEN2_OK);
    gen2_entropy_source source = gen2_entropy_seeded(1);
    for (size_t i = 0; i < f->size; i++)
        add_updated_tag(f, store, &source, i);
    require(f, gen2_store_end(store, GEN2_OK, &f->error) == GEN2_OK);
    gen2_store_close(store);
    f->backend = gen2_backend_open(&(gen2_backend_config){.path = path, .seeded = true}, &f->error);
    require(f, f->backend);
}

/* One Query, its response and the verdict. The pair follows the back end's update. */
static gen2_verdict attempt(fleet *f, gen2_paper_pair *pair)
{
    gen2_challenge challenge;
    require(f, gen2_backend_challenge(f->backend, paper, &challenge, &f->error) == GEN2_OK);
    uint16_t query = (uint16_t)gen2_bits_get(&challenge.message, GEN2_PAPER_STEP_BITS, 16);
    gen2_claim claim = {.ticket = challenge.ticket};
    gen2_paper_f(*pair, query, N, &claim.response);
    gen2_bits_append(&claim.response, random_word(f), 16);
    gen2_identity identity;
    require(f, gen2_backend_identify(f->backend, paper, &claim, &identity, &f->error) == GEN2_OK);
    if (identity.verdict == GEN2_VERDICT_IDENTIFIED)
        *pair = gen2_paper_update(*pair, query);
    return identity.verdict;
}

static gen2_verdict attempt_enrolled(fleet *f)
{
    gen2_verdict verdict = attempt(f, &f->pairs[gen2_random_below(&f->random, (uint32_t)f->size)]);
    require(f, verdict != GEN2_VERDICT_UNKNOWN);
    return verdict;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The paper's step 3: run the PRNG on each tag's pair, here from an array in memory. */
static double plain_scan_s(fleet *f)
{
    uint16_t query = random_word(f);
    gen2_bits heard = {0};
    gen2_bits expected;
    gen2_paper_f(f->pairs[0], query, N, &heard);
    size_t matches = 0;
    double start = seconds(CLOCK_PROCESS_CPUTIME_ID);
    for (size_t i = 0; i < f->size; i++) {
        expected.length = 0;
        gen2_paper_f(f->pairs[i], query, N, &expected);
        matches += memcmp(expected.bytes, heard.bytes, N / 8) == 0;
    }
    require(f, matches > 0);
    return seconds(CLOCK_PROCESS_CPUTIME_ID) - start;
}

static double durable_runs_a_second(fleet *f)
{
    unsigned identified = 0;
    double start = seconds(CLOCK_MONOTONIC);
    for (size_t i = 0; i < DURABLE_RUNS; i++)
        identified += attempt_enrolled(f) == GEN2_VERDICT_IDENTIFIED;
    return identified / (seconds(CLOCK_MONOTONIC) - start);
}

typedef struct trials {
    double cpu_s[TRIALS]; /* ascending */
    double mean_s;
    unsigned verdicts[GEN2_VERDICT_STALE + 1];
    unsigned false_matches;
} trials;

/* In one batch, which is then undone, so the disk plays no part. */
static void run_trials(fleet *f, trials *t)
{
    require(f, gen2_backend_begin_batch(f->backend, &f->error) == GEN2_OK);
    for (int i = 0; i < TRIALS; i++) {
        double before = seconds(CLOCK_PROCESS_CPUTIME_ID);
        t->verdicts[attempt_enrolled(f)]++;
        t->cpu_s[i] = seconds(CLOCK_PROCESS_CPUTIME_ID) - before;
        t->mean_s += t->cpu_s[i] / TRIALS;
    }
    qsort(t->cpu_s, TRIALS, sizeof *t->cpu_s, ascending);
    for (int i = 0; i < TRIALS; i++) {
        gen2_paper_pair stranger = {random_word(f), random_word(f)};
        t->false_matches += attempt(f, &stranger) == GEN2_VERDICT_IDENTIFIED;
    }
    gen2_backend_end_batch(f->backend, GEN2_ERR_FAILED, NULL);
}

static void print_row(fleet *f)
{
    double durable_rate = durable_runs_a_second(f);
    double scan_s = plain_scan_s(f);
    trials t = {0};
    run_trials(f, &t);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("| %zu | %.2f | %.2f | %.1f | %.0f | %.0f | %.2f | %.2f | %.2f | %.0f |\n", f->size,
           t.mean_s * 1e3, t.cpu_s[TRIALS * 99 / 100] * 1e3, scan_s * 1e3, scan_s / t.mean_s,
           durable_rate, 100.0 * t.verdicts[GEN2_VERDICT_AMBIGUOUS] / TRIALS,
           100.0 * t.verdicts[GEN2_VERDICT_INCONCLUSIVE] / TRIALS, 100.0 * t.false_matches / TRIALS,
           (double)usage.ru_maxrss / 1024);
}

int main(void)
{
    /* Not /tmp, which may be in memory, where a commit costs nothing. */
    char directory[] = "/var/tmp/gen2-bench-XXXXXX";
    if (!mkdtemp(directory)) {
        perror(directory);
        return 1;
    }
    char path[sizeof directory + sizeof "/tags.db"];
    snprintf(path, sizeof path, "%s/tags.db", directory);
    printf(
        "Identification with n = %d, over %d attempts. Times are CPU time up to the commit; the "
        "targets are 1 ms at 100,000 tags, 2 ms at 1,000,000, and 200 MB. Durable runs include the "
        "commit, by the wall clock.\n\n",
        N, TRIALS);
    puts("| Tags | Mean, ms | 99th percentile, ms | Plain scan, ms | Speed-up | Durable runs a "
         "second | "
         "Ambiguous, % | Inconclusive, % | Strangers matched, % | Peak memory, MB |\n"
         "|---|---|---|---|---|---|---|---|---|---|");
    for (size_t size = 1000; size <= 1000000; size *= 10) {
        fleet f = {.size = size, .random = gen2_random_seeded(size, 0)};
        open_fleet(&f, path);
        print_row(&f);
        gen2_backend_close(f.backend);
        free(f.pairs);
        unlink(path);
    }
    return rmdir(directory) != 0;
}
