/* The PRNG's measurements, each beside the paper's figure. */
#ifndef GEN2_JOBS_STUDY_PRNG_REPORT_H
#define GEN2_JOBS_STUDY_PRNG_REPORT_H

#include "auth/study/prng_study.h"
#include "jobs/job.h"

void gen2_print_prng_report(gen2_job *job, const gen2_prng_study *study);

#endif
