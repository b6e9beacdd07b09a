/* Finds the level that stands for no carrier. A detector's envelope may be offset, AC-coupled or
 * inverted, and a receiver's DC correction takes the carrier out of I/Q. */
#ifndef GEN2_FILES_RECORDING_ZERO_LEVEL_H
#define GEN2_FILES_RECORDING_ZERO_LEVEL_H

#include <gen2/recording.h>

/* Sets and gives the baseline that lets the recording decode, or 0 if it needs none. */
gen2_sample gen2_fit_baseline(gen2_recording *recording);

#endif
