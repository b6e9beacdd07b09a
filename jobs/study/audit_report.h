/* An audit's findings, for people or as JSON Lines. */
#ifndef GEN2_JOBS_STUDY_AUDIT_REPORT_H
#define GEN2_JOBS_STUDY_AUDIT_REPORT_H

#include "auth/study/audit.h"
#include "jobs/job.h"

void gen2_print_audit(gen2_job *job, const gen2_transcript *transcript,
                      const gen2_finding *findings);

#endif
