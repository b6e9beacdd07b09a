/* What read, write, lock, kill and untraceable share: picking tags, and reporting outcomes. */
#ifndef GEN2_JOBS_ACCESS_ACCESS_JOB_H
#define GEN2_JOBS_ACCESS_ACCESS_JOB_H

#include "jobs/reader/reader_job.h"

#define GEN2_BANKS "reserved|epc|tid|user"

/* An access job's state starts with this. */
typedef struct gen2_access_job {
    gen2_reader_job reader;
    gen2_access access;
    gen2_bits password;
    /* What cannot be undone, as in "killing a tag"; NULL if the operation can be. */
    const char *irreversible;
    bool yes;
} gen2_access_job;

/* After the job's own options. */
void gen2_access_job_add_options(gen2_job *job, bool may_be_irreversible);
void gen2_access_job_add_place(gen2_job *job, int *bank, uint64_t *word_offset);
/* Once the job has filled in `access` and `irreversible`. */
gen2_status gen2_access_job_check(gen2_job *job);
gen2_status gen2_access_job_open(gen2_job *job);
gen2_status gen2_access_job_run(gen2_job *job);
void gen2_access_job_release(gen2_job *job);

/* The steps that they share, for a gen2_job_kind. */
#define GEN2_ACCESS_STEPS                                                                          \
    .open = gen2_access_job_open, .run = gen2_access_job_run, .release = gen2_access_job_release

#endif
