/* What the subcommands that run a reader share: inventory options, masks and the summary. */
#ifndef GEN2_APPS_READER_RUN_H
#define GEN2_APPS_READER_RUN_H

#include "apps/live.h"

typedef struct app_reader {
    app_live live;
    /* Options, which a subcommand may adjust before app_reader_create. */
    double duration_s;
    uint64_t session, q, max_tags;
    int target;
    bool fixed_q, keep_flags, truncate, no_pipelining, no_collision_recovery;
    app_list masks;
    gen2_bits epc;
    bool has_epc;
    /* The reader last made, and the figures of its run. */
    gen2_reader *reader;
    gen2_reader_stats stats;
} app_reader;

/* Zeroes `app`, and adds the radio's options and the reader's. */
void app_reader_add_options(app_reader *app, app_options *options);

/* These return APP_PROCEED, or an exit status after reporting the error. */

/* Opens the radio unless it is open, and makes a reader in place of any earlier one. */
int app_reader_create(app_reader *app);
int app_reader_run(app_reader *app, const gen2_radio_observer *observer);

/* Prints the run's figures. With --json it leaves the summary line open for more keys. */
void app_reader_begin_summary(const app_reader *app);
void app_reader_end_summary(const app_reader *app);
/* Says on stderr what was heard in a run that read no tag. */
void app_reader_explain_nothing_read(const app_reader *app);

/* As app_live_close. */
int app_reader_close(app_reader *app, int status);

#endif
