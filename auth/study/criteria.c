#include "auth/study/criteria.h"

#include "auth/study/tally.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define WORD 16
#define WORD_VALUES 65536.0
#define OPENING_BITS (WORD * (GEN2_MAX_WORDS_HEARD + 1))

/* The first words from one place on the cycle. */
typedef struct opening {
    uint64_t words;
    uint32_t seeds;
} opening;

static int compare_openings(const void *a, const void *b)
{
    uint64_t left = ((const opening *)a)->words, right = ((const opening *)b)->words;
    return (left > right) - (left < right);
}

static uint64_t first_words(const opening *item, unsigned count)
{
    return item->words >> (OPENING_BITS - WORD * count);
}

/* Steps over the sorted openings that share their first words, and returns their seeds. */
static uint32_t take_group(const opening **next, const opening *end, unsigned words)
{
    const uint64_t shared = first_words(*next, words);
    uint32_t seeds = 0;
    for (; *next < end && first_words(*next, words) == shared; ++*next)
        seeds += (*next)->seeds;
    return seeds;
}

static void measure_values(const gen2_cycle *cycle, const opening *sorted, gen2_criteria *criteria)
{
    for (const opening *next = sorted, *end = sorted + cycle->period; next < end;) {
        double odds = take_group(&next, end, 1) * WORD_VALUES / cycle->seeds;
        criteria->values_seen += odds > 0;
        criteria->values_within_limits += odds > GEN2_RN16_LEAST_ODDS && odds < GEN2_RN16_MOST_ODDS;
        criteria->highest_odds = fmax(criteria->highest_odds, odds);
    }
}

/* Whatever was heard, the best guess is the word that most seeds follow it with. */
static double guess_chance(const gen2_cycle *cycle, const opening *sorted, unsigned heard)
{
    double right = 0;
    for (const opening *next = sorted, *end = sorted + cycle->period; next < end;) {
        const uint64_t past = first_words(next, heard);
        double best = 0;
        while (next < end && first_words(next, heard) == past)
            best = fmax(best, take_group(&next, end, heard + 1));
        right += best;
    }
    return right / cycle->seeds;
}

static double word_correlation(const gen2_cycle *cycle)
{
    double sum = 0, squares = 0, products = 0;
    for (size_t i = 0; i < cycle->period; i++) {
        double word = (double)gen2_pattern(cycle->bits + i, WORD);
        sum += word;
        squares += word * word;
        products += word * (double)gen2_pattern(cycle->bits + i + WORD, WORD);
    }
    const double offset = sum * sum / (double)cycle->period;
    return (products - offset) / (squares - offset);
}

/* The birthday problem with unequal days: apart[n] is the chance that n tags all start at different
 * places among those taken in so far. */
static uint32_t safe_population(const gen2_cycle *cycle)
{
    /* Twins are rarest when all places are equally likely, which bounds the answer. */
    const uint32_t most =
        (uint32_t)fmin(GEN2_TWIN_POPULATION, 2 + 2 * sqrt(GEN2_TWIN_LIMIT * (double)cycle->period));
    double apart[GEN2_TWIN_POPULATION + 1] = {1};
    for (size_t i = 0; i < cycle->period; i++)
        for (uint32_t n = most; n > 0; n--)
            apart[n] += apart[n - 1] * n * cycle->seeds_at[i] / cycle->seeds;
    uint32_t safe = 1;
    while (safe < most && 1 - apart[safe + 1] < GEN2_TWIN_LIMIT)
        safe++;
    return safe;
}

static void measure_twins(const gen2_cycle *cycle, gen2_criteria *criteria)
{
    const double pairs = GEN2_TWIN_POPULATION * (GEN2_TWIN_POPULATION - 1.0) / 2;
    const double seeds = cycle->seeds;
    double squares = 0;
    for (size_t i = 0; i < cycle->period; i++)
        squares += (double)cycle->seeds_at[i] * cycle->seeds_at[i];
    criteria->twin_pairs = pairs * squares / (seeds * seeds);
    criteria->twin_pairs_unique = pairs * (squares - seeds) / (seeds * (seeds - 1));
    criteria->safe_population = safe_population(cycle);
}

gen2_status gen2_measure_criteria(const gen2_cycle *cycle, gen2_criteria *criteria,
                                  gen2_error *error)
{
    opening *sorted = gen2_allocate(cycle->period, sizeof *sorted, error);
    if (!sorted)
        return GEN2_ERR_SYSTEM;
    for (size_t i = 0; i < cycle->period; i++)
        sorted[i] = (opening){gen2_pattern(cycle->bits + i, OPENING_BITS), cycle->seeds_at[i]};
    qsort(sorted, cycle->period, sizeof *sorted, compare_openings);

    *criteria = (gen2_criteria){.word_correlation = word_correlation(cycle)};
    measure_values(cycle, sorted, criteria);
    measure_twins(cycle, criteria);
    for (unsigned heard = 0; heard <= GEN2_MAX_WORDS_HEARD; heard++)
        criteria->guess_chance[heard] = guess_chance(cycle, sorted, heard);
    free(sorted);

    criteria->met[0] = criteria->values_within_limits == WORD_VALUES;
    criteria->met[1] = criteria->safe_population == GEN2_TWIN_POPULATION;
    criteria->met[2] = criteria->guess_chance[GEN2_MAX_WORDS_HEARD] <= GEN2_GUESS_LIMIT;
    return GEN2_OK;
}
