/* Where a recording's samples lie, to tell whether its zero is where the carrier is off. */
#ifndef GEN2_FILES_RECORDING_ZERO_LEVEL_H
#define GEN2_FILES_RECORDING_ZERO_LEVEL_H

#include <gen2/recording.h>

/* False if the zero is plainly right. Otherwise `ends` are the two samples of the first megabytes
 * that lie furthest apart, one of which may be the true zero. */
bool gen2_zero_in_doubt(gen2_recording *recording, gen2_sample ends[2]);

#endif
