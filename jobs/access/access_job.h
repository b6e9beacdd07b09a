/* What the jobs that access tags share: the guards, the run, and the report of each outcome. */
#ifndef GEN2_JOBS_ACCESS_ACCESS_JOB_H
#define GEN2_JOBS_ACCESS_ACCESS_JOB_H

#include "jobs/reader/reader_job.h"

#define GEN2_BANKS "reserved|epc|tid|user"
#define GEN2_LOCK_TARGETS "kill-password|access-password|epc|tid|user"

/* An access job's state starts with this. */
typedef struct gen2_access_state {
    gen2_reader_job reader;
    gen2_access list[GEN2_MAX_ACCESSES];
    size_t count;
    gen2_bits password;
    bool yes;
    /* Of the run. */
    uint64_t tags_served;
    bool warned_of_length;
    gen2_outcome refusal; /* its cause is set if several tags matched */
} gen2_access_state;

typedef enum gen2_access_options {
    GEN2_ACCESS_YES = 1 << 0,      /* it may do what cannot be undone */
    GEN2_ACCESS_MAX_TAGS = 1 << 1, /* it may be given the first tags that match */
} gen2_access_options;

/* After the job's own options. */
void gen2_access_job_add_options(gen2_job *job, unsigned options);
void gen2_access_job_add_place(gen2_job *job, int *bank, uint64_t *word_offset);
/* Adds an operation to the list; an erasure of more than 255 words becomes several. */
gen2_status gen2_access_job_add(gen2_job *job, gen2_access access);
/* Likewise a write, with hex of any length as its data. `name` is that of the option. */
gen2_status gen2_access_job_add_write(gen2_job *job, gen2_access access, const char *name,
                                      const char *hex);
/* Once the list is whole. */
gen2_status gen2_access_job_check(gen2_job *job);
/* Adds a job's only operation, and checks. */
gen2_status gen2_access_job_check_one(gen2_job *job, gen2_access access);
gen2_status gen2_access_job_open(gen2_job *job);
gen2_status gen2_access_job_run(gen2_job *job);
void gen2_access_job_release(gen2_job *job);

/* What they share of a gen2_job_info, and of a gen2_job_kind. */
#define GEN2_ACCESS_INFO .has_csv = true, .must_wind_down = true
#define GEN2_ACCESS_STEPS                                                                          \
    .add_options = add_options, .check = check, .open = gen2_access_job_open,                      \
    .run = gen2_access_job_run, .release = gen2_access_job_release

#endif
