/* What a plain maximum-likelihood receiver needs when it knows the reply's start, clock and
 * channel, and makes no use of the CRC. */
#ifndef GEN2_TESTS_SYNTH_PLAIN_ML_H
#define GEN2_TESTS_SYNTH_PLAIN_ML_H

#include <stdbool.h>

/* The Eb/N0 in dB at which nine in ten replies of 128 bits are right. */
double synth_plain_ml_db(bool miller);

#endif
