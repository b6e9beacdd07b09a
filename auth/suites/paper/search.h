/* Finds every pair that gives a response to a Query, without running the PRNG.
 *
 * All seeds lead into one cycle, so there are only 32,768 tails. For each, the response says what
 * the other tail must be, and a table says whether that exists. The cost does not depend on the
 * size of the fleet. Only the first 32 bits of F are compared. */
#ifndef GEN2_AUTH_SUITES_PAPER_SEARCH_H
#define GEN2_AUTH_SUITES_PAPER_SEARCH_H

#include <gen2/suite.h>

extern const gen2_suite_search gen2_paper_search;

#endif
