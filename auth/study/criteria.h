/* The three things that Gen2 asks of a tag's RN16s, worked out exactly for a generator whose every
 * seed enters one cycle of output. Seeds are taken to be equally likely. */
#ifndef GEN2_AUTH_STUDY_CRITERIA_H
#define GEN2_AUTH_STUDY_CRITERIA_H

#include "auth/study/cycle.h"

#define GEN2_RN16_LEAST_ODDS 0.8 /* in 65,536 */
#define GEN2_RN16_MOST_ODDS 1.25
#define GEN2_TWIN_POPULATION 10000
#define GEN2_TWIN_LIMIT 0.001
#define GEN2_GUESS_LIMIT 0.00025
#define GEN2_MAX_WORDS_HEARD 2

typedef struct gen2_criteria {
    /* 1: every value is about equally likely. */
    uint32_t values_seen, values_within_limits;
    double highest_odds; /* in 65,536 */
    /* 2: tags seldom run the same sequence. */
    double twin_pairs;        /* expected among GEN2_TWIN_POPULATION tags */
    double twin_pairs_unique; /* the same if no seed is used twice, as in the paper's experiment */
    uint32_t safe_population; /* the most, up to that, with a chance of twins under the limit */
    /* 3: the next RN16 cannot be foretold. */
    double guess_chance[GEN2_MAX_WORDS_HEARD + 1]; /* of the best guess, by the words heard */
    double word_correlation;                       /* of one RN16 with the next: the paper's test */
    bool met[3];
} gen2_criteria;

/* The cycle must go on for 16 * (GEN2_MAX_WORDS_HEARD + 1) bits past its period. */
gen2_status gen2_measure_criteria(const gen2_cycle *cycle, gen2_criteria *criteria,
                                  gen2_error *error);

#endif
