/* Tries many keys on one response, several at a time in vector registers.
 * The first 64 bits of the tag's proof are one word of the state after a single permutation. */
#ifndef GEN2_AUTH_SUITES_ASCON_SIEVE_H
#define GEN2_AUTH_SUITES_ASCON_SIEVE_H

#include "auth/suites/fixed_key.h"

/* Takes the widest code that this processor runs. */
gen2_key_sieve gen2_ascon_sieve;
/* The code for any processor. */
gen2_key_sieve gen2_ascon_sieve_portable;

#endif
