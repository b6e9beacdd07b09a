/* What the jobs that run a reader share: inventory options, masks, findings and the summary. */
#ifndef GEN2_JOBS_READER_READER_JOB_H
#define GEN2_JOBS_READER_READER_JOB_H

#include "jobs/rig/rig.h"
#include "mac/reader/masks.h"

typedef struct gen2_reader_job {
    gen2_rig rig;
    bool serves_once; /* tags that are done should stay away; set before the options are added */
    /* Options, which a job may adjust before gen2_reader_job_create. */
    double duration_s, idle_s, select_pause_us;
    uint64_t session, q, max_tags;
    int target;
    bool fixed_q, keep_flags, truncate, no_pipelining, no_collision_recovery, all_frames;
    gen2_text_list masks;
    gen2_bits epc;
    /* The reader last made, and the figures of its run. */
    gen2_reader *reader;
    gen2_reader_stats stats;
} gen2_reader_job;

/* Adds the radio's options and the reader's. */
void gen2_reader_job_add_options(gen2_reader_job *self, gen2_job *job);
/* Adds only --epc and --mask, and sets the defaults. */
void gen2_reader_job_add_picks(gen2_reader_job *self, gen2_job *job);
gen2_status gen2_reader_job_make_filters(const gen2_reader_job *self, gen2_filters *filters);
/* Whether --epc or --mask picks tags. */
bool gen2_reader_job_picks(const gen2_reader_job *self);

/* Opens the radio unless it is open, and makes a reader in place of any earlier one. */
gen2_status gen2_reader_job_create(gen2_reader_job *self);
/* Comes after gen2_rig_start_recording. Shows notices, and with --all-frames every frame. The
 * observer gets every event. */
gen2_status gen2_reader_job_run(gen2_reader_job *self, const gen2_radio_observer *observer);

/* Whether it was stopped with work left. One that only watches for a duration may stop at any time.
 */
bool gen2_reader_job_cut_short(const gen2_reader_job *self);
/* Finds why the run read no tag, or may have missed some. */
void gen2_reader_job_explain(const gen2_reader_job *self);
/* Explains, and writes the run's figures. A JSON line stays open for more keys, until
 * gen2_job_end_summary. */
void gen2_reader_job_begin_summary(const gen2_reader_job *self);

void gen2_reader_job_release(gen2_reader_job *self);

#endif
