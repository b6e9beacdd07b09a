/* The suites that come with the library. */
#ifndef GEN2_AUTH_SUITES_BUILTIN_H
#define GEN2_AUTH_SUITES_BUILTIN_H

#include "auth/suites/fixed_key.h"

extern const gen2_suite gen2_paper_suite;
extern const gen2_suite gen2_aes_suite;
extern const gen2_suite gen2_ascon_suite;

/* NULL if the suite has none. */
gen2_key_sieve *gen2_suite_sieve(const gen2_suite *suite);

#endif
