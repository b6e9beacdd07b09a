/* Finds the value that means no carrier in an envelope. A detector's output may be offset,
 * AC-coupled or inverted, and an unsigned number may have its zero at either end or the middle. */
#ifndef GEN2_RADIO_FILES_BASELINE_H
#define GEN2_RADIO_FILES_BASELINE_H

#include <gen2/recording.h>

/* From the reader's pulses in the first samples. 0 if they lie near zero, or if there are none. */
double gen2_find_baseline(gen2_recording *recording);

#endif
