/* Identification of a private tag in fleets of the Ascon suite, on a database file. */
#include "auth/suites/ascon/sieve.h"
#include "auth/suites/builtin.h"
#include "support/check.h"
#include "support/desk.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    TRIALS = 100, /* of each tag */
    TAGS = 3,     /* enrolled first, in the middle and last */
    SIEVE_KEYS = 1000000,
};

static const gen2_suite *const ascon = &gen2_ascon_suite;

static double cpu_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}

static gen2_secret random_key(gen2_random *random)
{
    uint64_t words[] = {gen2_random_next(random), gen2_random_next(random)};
    return gen2_key_secret((const uint8_t *)words);
}

static void make_fleet(const char *path, size_t size, desk_tag *tags)
{
    gen2_store *store = gen2_store_open(path, true, NULL);
    assert_true(store && gen2_store_begin(store, NULL) == GEN2_OK);
    gen2_random random = gen2_random_seeded(size, 0);
    for (size_t i = 0, made = 0; i < size; i++) {
        char label[32];
        snprintf(label, sizeof label, "tag-%zu", i);
        gen2_enrollment tag = {.label = label, .secret = random_key(&random)};
        assert_int_equal(gen2_store_add(store, ascon->name, &tag, NULL), GEN2_OK);
        if (i == made * (size - 1) / (TAGS - 1))
            desk_make_tag(&tags[made++], ascon, &tag.secret, i);
    }
    assert_int_equal(gen2_store_end(store, GEN2_OK, NULL), GEN2_OK);
    gen2_store_close(store);
}

static double identify_ms(gen2_backend *backend, desk_tag *tag)
{
    gen2_challenge challenge = desk_challenge(backend, ascon);
    gen2_claim claim = desk_claim(tag, &challenge);
    double start = cpu_ms();
    gen2_identity identity = desk_identify(backend, ascon, &claim);
    double taken = cpu_ms() - start;
    assert_string_equal(identity.label, tag->label);
    return taken;
}

static void print_row(const char *path, size_t size)
{
    static desk_tag tags[TAGS];
    make_fleet(path, size, tags);
    gen2_backend *backend = desk_backend(path, 1);
    double first_ms = identify_ms(backend, &tags[0]);
    double sums[TAGS] = {0}, squares[TAGS] = {0}, longest_ms = 0;
    for (size_t trial = 0; trial < TRIALS * TAGS; trial++) {
        double ms = identify_ms(backend, &tags[trial % TAGS]);
        sums[trial % TAGS] += ms;
        squares[trial % TAGS] += ms * ms;
        longest_ms = fmax(longest_ms, ms);
    }
    printf("| %zu |", size);
    for (size_t i = 0; i < TAGS; i++) {
        double mean = sums[i] / TRIALS;
        printf(" %.2f ± %.2f |", mean, sqrt((squares[i] / TRIALS - mean * mean) / (TRIALS - 1)));
    }
    printf(" %.2f | %.0f |\n", longest_ms, first_ms);
    gen2_backend_close(backend);
    unlink(path);
}

static bool go_on(void *context, const gen2_secret *candidate)
{
    (void)context, (void)candidate;
    return true;
}

static double ns_a_key(gen2_key_sieve *sieve)
{
    static gen2_key keys[SIEVE_KEYS]; /* the time does not depend on what they are */
    double least_ms = INFINITY;
    for (int trial = 0; trial < 5; trial++) {
        double start = cpu_ms();
        sieve(keys, SIEVE_KEYS, &(gen2_bits){.length = 72}, &(gen2_bits){.length = 192}, go_on,
              NULL);
        least_ms = fmin(least_ms, cpu_ms() - start);
    }
    return least_ms * 1e6 / SIEVE_KEYS;
}

int main(void)
{
    char directory[] = "/var/tmp/gen2-bench-XXXXXX";
    assert_non_null(mkdtemp(directory));
    char path[sizeof directory + sizeof "/tags.db"];
    snprintf(path, sizeof path, "%s/tags.db", directory);
    printf("CPU time to identify a private tag, commit included, in ms: the mean of %d and its "
           "standard error. The targets are 5 ms at 100,000 tags and 40 ms at 1,000,000.\n\n",
           TRIALS);
    puts("| Tags | The first enrolled | The middle one | The last | Longest of all | "
         "First search, which loads the keys |\n|---|---|---|---|---|---|");
    for (size_t size = 10000; size <= 1000000; size *= 10)
        print_row(path, size);
    printf("\nThe sieve alone: %.1f ns a key here, and %.1f ns in the code for any processor.\n",
           ns_a_key(gen2_ascon_sieve), ns_a_key(gen2_ascon_sieve_portable));
    return rmdir(directory) != 0;
}
