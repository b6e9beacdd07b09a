/* What the jobs that use a radio share: its options and guards, recording, and fault counts. */
#ifndef GEN2_JOBS_RIG_RIG_H
#define GEN2_JOBS_RIG_RIG_H

#include "jobs/job.h"
#include "jobs/reader/link_options.h"
#include "jobs/reader/region_options.h"
#include <gen2/backend.h>
#include <gen2/reader.h>
#include <gen2/recorder.h>

/* Groups of options that a job takes beyond the radio's own. */
enum {
    GEN2_RIG_TRANSMITS = 1, /* transmit gain, latency, extra T1 */
    GEN2_RIG_READER = 2,    /* the link, the region, and the simulation's tags */
    GEN2_RIG_RECORD = 4,    /* --record */
};

/* What a host keeps for the jobs that are made on it. A job with no host has its own. */
typedef struct gen2_equipment {
    gen2_radio *radio;
    gen2_radio_config opened_as;
    gen2_radio_status counted; /* the radio's counts that some job has taken as its own */
    gen2_scenario *scenario;
    gen2_recorder *recorder;
    gen2_backend *backend; /* of a job that authenticates */
    const gen2_suite *suite;
    uint64_t runs, elapsed; /* earlier runs and their samples, by which later times are moved */
    double hop_position;    /* of the last reader: whoever runs one keeps it up to date */
} gen2_equipment;

typedef struct gen2_rig {
    gen2_job *job;
    unsigned groups;
    /* Options, which a job may adjust before gen2_rig_open. */
    gen2_radio_config radio_config;
    gen2_link_options link_options;
    gen2_region_options plan;
    const char *scenario_path, *state_path, *record_name;
    uint64_t tags, seed;
    double latency_us, jitter_us, extra_t1_us, noise_db_hz;
    bool force;
    /* Made by gen2_rig_open. */
    gen2_link link;
    gen2_radio_status status; /* refreshed after each run; the counts are this job's own */
    gen2_equipment *shared, own;
    gen2_waker waker;
    bool has_run, explained, at_fault;
} gen2_rig;

/* Makes it the job's rig. The job itself then calls check, finish and release. */
void gen2_rig_add_options(gen2_rig *rig, gen2_job *job, unsigned groups);
gen2_status gen2_rig_check(gen2_rig *rig);

/* Optional, before gen2_rig_open: makes a simulation's scenario, so that tags can be added. */
gen2_status gen2_rig_make_scenario(gen2_rig *rig);
gen2_status gen2_rig_open(gen2_rig *rig);
/* Creates the files of --record, if given. It comes after every check of the input, so that a
 * refused run leaves no empty recording and destroys no earlier one. */
gen2_status gen2_rig_start_recording(gen2_rig *rig);
/* Between runs of a simulation: takes over this scenario in place of the present one. */
gen2_status gen2_rig_change_scenario(gen2_rig *rig, gen2_scenario *scenario);
/* Between runs: this job's later runs use these. rig->status has what the radio took. */
gen2_status gen2_rig_adjust(gen2_rig *rig, double freq_hz, double tx_gain_db);
/* For running it directly: the radio, which gen2_job_stop now stops. NULL after reporting an error.
 */
gen2_radio *gen2_rig_take_radio(gen2_rig *rig);
/* As gen2_radio_run, with recording, and with notices as warnings. Runs share one clock. */
gen2_status gen2_rig_run(gen2_rig *rig, gen2_station *station, const gen2_radio_observer *observer);
/* Lets this much air time pass with the carrier off. A simulation that is not being recorded skips
 * the samples. */
gen2_status gen2_rig_idle(gen2_rig *rig, double seconds);

bool gen2_rig_simulated(const gen2_rig *rig);
/* A reader configuration for the opened radio. */
gen2_reader_config gen2_rig_reader_config(const gen2_rig *rig);
/* After the runs: makes findings of clipping and of repeated stream faults, once. True if there are
 * any, and then the radio is the likely reason for a poor result. */
bool gen2_rig_explain(gen2_rig *rig);
/* Explains, and adds the radio's gains and fault counts to an open JSON line, or prints them. */
void gen2_rig_print_faults(const gen2_rig *rig);

/* Saves --state, and closes the radio and the recording unless they are a host's. */
gen2_status gen2_rig_finish(gen2_rig *rig);
void gen2_rig_release(gen2_rig *rig);

/* For jobs/rig/ and jobs/doctor/. */
void gen2_rig_read_status(gen2_rig *rig);
void gen2_rig_remark_on_settings(const gen2_rig *rig);
gen2_recorder_config gen2_rig_recorder_config(const gen2_rig *rig);

#endif
