/* How often one overheard exchange gives away its pair, by n and by what was heard. */
#include "support/overheard.h"
#include "util/error.h"
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static int measure(unsigned n, const char *what, unsigned heard, size_t trials)
{
    gen2_random random = gen2_random_seeded(1, n);
    gen2_transcript transcript = {0};
    paper_run *runs = calloc(trials, sizeof *runs);
    for (size_t i = 0; runs && i < trials; i++) {
        runs[i] = random_paper_run(&random, n);
        overhear(&transcript, &runs[i], heard);
    }
    const clock_t start = clock();
    gen2_finding *findings = runs ? gen2_audit(&transcript, NULL) : NULL;
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    size_t right = 0, wrong = 0, fitting = 0;
    for (size_t i = 0; findings && i < trials; i++) {
        const gen2_paper_pair named = findings[i].pairs[0], held = runs[i].pair;
        const bool same = named.id == held.id && named.ssk == held.ssk;
        right += findings[i].count == 1 && same;
        wrong += findings[i].count == 1 && !findings[i].keys_only && !same;
        fitting += findings[i].count;
    }
    printf("| %u | %s | %zu | %zu | %zu | %.2f | %.2f |\n", n, what, trials, right, wrong,
           (double)fitting / (double)trials, 1e3 * seconds / (double)trials);
    const int status = !findings || wrong;
    free(findings);
    free(runs);
    gen2_transcript_release(&transcript);
    return status;
}

int main(void)
{
    static const struct {
        const char *what;
        unsigned heard;
    } cases[] = {
        {"Query and response", HEAR_QUERY | HEAR_RESPONSE},
        {"the exchange", HEAR_AUTHENTICATION},
        {"the exchange and one session Read", HEAR_AUTHENTICATION | HEAR_SESSION},
    };
    puts(
        "| n | Heard | Trials | One right pair | One wrong pair | Mean pairs that fit | CPU, ms |");
    puts("|---|---|---|---|---|---|---|");
    int status = 0;
    for (unsigned n = 16; n <= 64; n *= 2)
        for (size_t i = 0; i < GEN2_COUNT(cases); i++)
            status |= measure(n, cases[i].what, cases[i].heard, n == 16 ? 500 : 10000);
    return status;
}
