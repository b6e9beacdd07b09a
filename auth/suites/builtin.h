/* The suites that come with the library. */
#ifndef GEN2_AUTH_SUITES_BUILTIN_H
#define GEN2_AUTH_SUITES_BUILTIN_H

#include <gen2/suite.h>

extern const gen2_suite gen2_paper_suite;
extern const gen2_suite gen2_aes_suite;

#endif
