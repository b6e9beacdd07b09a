/* The options that choose a crypto suite and give a tag's secret. */
#ifndef GEN2_JOBS_AUTH_SUITE_OPTIONS_H
#define GEN2_JOBS_AUTH_SUITE_OPTIONS_H

#include "jobs/job.h"
#include <gen2/suite.h>

#define GEN2_SUITE_WARNING                                                                         \
    "The paper's suite is for research and protects nothing of value: one overheard\n"             \
    "exchange gives its secrets away. For a sound mutual suite use --suite ascon. The\n"           \
    "aes suite authenticates the tag only, and is unconfirmed against a real chip."

typedef struct gen2_suite_choice {
    /* Options. Secrets are taken as text, so that no error message repeats them. */
    const char *name, *id, *ssk, *key;
    uint64_t n; /* 0 if not given */
    /* From gen2_suite_resolve. */
    const gen2_suite *suite;
    gen2_secret secret; /* empty if none was given */
} gen2_suite_choice;

void gen2_suite_add_options(gen2_suite_choice *choice, gen2_job *job);
/* Where no option implies a suite it is `usual`, or the paper's if that is NULL. */
gen2_status gen2_suite_resolve(gen2_suite_choice *choice, gen2_job *job, const gen2_suite *usual);

#endif
