/* Works out why a recording decodes badly: a wrong rate, a wrong format, or no Gen2 in it. */
#ifndef GEN2_APPS_DIAGNOSIS_H
#define GEN2_APPS_DIAGNOSIS_H

#include "apps/listener.h"

enum {
    APP_ADVICE_SIZE = 256
};

/* Whether what was heard leaves no doubt about rate and format. */
bool app_heard_well(const app_heard *heard);

/* A detector's envelope may be offset, AC-coupled or inverted, and a receiver's DC correction takes
 * the carrier out of I/Q. Sets and gives the baseline that lets it decode, or 0 if it needs none.
 */
gen2_sample app_fit_baseline(gen2_recording *recording);

/* Tries the recording's first part at other rates and in other formats. False if none does better
 * than `heard`, which may be empty; else `advice` names the options to give. */
bool app_advise(gen2_recording *recording, const app_heard *heard, char advice[APP_ADVICE_SIZE]);

#endif
