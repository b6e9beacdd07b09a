/* The PRNG's measurements, each beside the paper's figure. */
#ifndef GEN2_APPS_PRNG_REPORT_H
#define GEN2_APPS_PRNG_REPORT_H

#include "auth/study/prng_study.h"

void app_print_prng_report(const gen2_prng_study *study, bool json);

#endif
