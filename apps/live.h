/* What the subcommands that run a radio share: its options, Ctrl-C, recording and fault counts. */
#ifndef GEN2_APPS_LIVE_H
#define GEN2_APPS_LIVE_H

#include "apps/app.h"
#include "files/recording/recorder.h"
#include <gen2/radio.h>
#include <gen2/reader.h>

/* Groups of options that a subcommand takes beyond the radio's own. */
enum {
    APP_LIVE_TRANSMITS = 1, /* transmit gain, latency, extra T1 */
    APP_LIVE_READER = 2,    /* the link, the region, and the simulation's tags */
    APP_LIVE_RECORD = 4,    /* --record */
};

typedef struct app_live {
    /* Options, which a subcommand may preset or adjust before app_live_open. */
    unsigned groups;
    const app_options *options;
    gen2_radio_config radio_config;
    gen2_link link;
    const char *link_name, *scenario_path, *state_path, *record_name;
    uint64_t tags, seed;
    double latency_us, jitter_us, extra_t1_us, tari_us;
    int region, divide_ratio, modulation, trext;
    bool json, force;
    /* Made by app_live_open. A simulation's scenario is in radio_config. */
    gen2_radio *radio;
    gen2_radio_status status; /* refreshed after each run */
    gen2_recorder *recorder;  /* made by app_live_start_recording */
    uint64_t runs, elapsed;   /* earlier runs and their samples, by which later times are moved */
} app_live;

/* Zeroes `live`, sets its defaults and adds its options. */
void app_live_add_options(app_live *live, app_options *options, unsigned groups);

/* These return APP_PROCEED, or an exit status after reporting the error. */

/* Optional, before app_live_open: makes a simulation's scenario, so that tags can be added. */
int app_live_make_scenario(app_live *live);
int app_live_open(app_live *live);
/* Creates the files of --record, if given. It comes after every check of the input, so that a
 * refused run leaves no empty recording and destroys no earlier one. */
int app_live_start_recording(app_live *live);
/* Between runs of a simulation: takes over this scenario in place of the present one. */
int app_live_change_scenario(app_live *live, gen2_scenario *scenario);
/* Runs the station, recording if asked, until it ends or Ctrl-C. Notices go to stderr. */
int app_live_run(app_live *live, gen2_station *station, const gen2_radio_observer *observer);

bool app_live_simulated(const app_live *live);
/* Whether Ctrl-C has been pressed. */
bool app_live_interrupted(void);

/* A reader configuration for the opened radio. */
gen2_reader_config app_live_reader_config(const app_live *live);
/* Adds the radio's fault counts to an open JSON line, or prints those that are not 0. */
void app_live_print_faults(const app_live *live);

/* Closes the recording, saves --state and frees all. Returns `status` unless closing fails. */
int app_live_close(app_live *live, int status);

#endif
