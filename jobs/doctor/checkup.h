/* Finds out why a reader reads nothing: measures the radio, tries the settings that the
 * measurements suggest, and says what was wrong with those it was given. */
#ifndef GEN2_JOBS_DOCTOR_CHECKUP_H
#define GEN2_JOBS_DOCTOR_CHECKUP_H

#include "blocks/reader/probe.h"
#include <gen2/radio.h>
#include <gen2/reader.h>

/* Of the leakage against full scale: room for the edges of commands to overshoot. */
#define GEN2_HIGHEST_PEAK_DB (-3.0)

typedef struct gen2_doctor_settings {
    double latency_s, tx_gain_db, rx_gain_db;
    gen2_link link;
} gen2_doctor_settings;

/* What was not measured is NaN. */
typedef struct gen2_checkup {
    bool sets_latency, sets_gains; /* whether the radio can change them */
    double most_tx_gain_db;        /* 0 if it is not known */
    gen2_doctor_settings given, advised;
    double least_lead_s;   /* at which transmitted samples still arrive on time */
    double loop_latency_s; /* that lead and the loop delay */
    gen2_probe_result at_given_gain, at_advised_gain;
    /* A short inventory with the advised latency, receive gain and link. */
    gen2_reader_stats inventory;
    double best_snr_db;
} gen2_checkup;

gen2_checkup gen2_checkup_unmeasured(gen2_doctor_settings given);

/* The two steps of a checkup. `reader` is the user's configuration for this radio, and `jitter_s`
 * the simulator's. The carrier stays on the radio's frequency, for less than the FCC's dwell time
 * in all, and never above the given transmit gain. */

/* Leaves the radio with the advised latency and receive gain. The observer gets its notices. */
gen2_status gen2_doctor_measure(gen2_radio *radio, const gen2_reader_config *reader,
                                double jitter_s, const gen2_radio_observer *observer,
                                gen2_checkup *checkup, gen2_error *error);
gen2_status gen2_doctor_try_inventory(gen2_radio *radio, const gen2_reader_config *reader,
                                      const gen2_radio_observer *observer, gen2_checkup *checkup,
                                      gen2_error *error);

typedef struct gen2_finding {
    const char *name; /* snake_case, for programs */
    char text[384];
} gen2_finding;

typedef struct gen2_diagnosis {
    gen2_finding findings[8];
    size_t count; /* 0: all is well */
    /* A change of the transmit gain is untried, and the receive gain makes up for it. */
    double advised_tx_gain_db, advised_rx_gain_db;
} gen2_diagnosis;

void gen2_diagnose(const gen2_checkup *checkup, gen2_diagnosis *diagnosis);
/* Of a checkup that the radio broke off for this reason. Its measurements are then void. */
void gen2_diagnose_failure(gen2_checkup *checkup, const char *reason, gen2_diagnosis *diagnosis);

#endif
