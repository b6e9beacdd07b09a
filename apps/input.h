/* What the subcommands that read a recording share: its options, and the loop that decodes it. */
#ifndef GEN2_APPS_INPUT_H
#define GEN2_APPS_INPUT_H

#include "apps/app.h"
#include "apps/listener.h"

/* For an app_command's details. */
#define APP_INPUT_DETAILS                                                                          \
    "FILE is SigMF (either file, the base name or an archive), raw samples, WAV, NumPy,\n"         \
    "text or CSV, or - for standard input."

typedef struct app_input {
    /* Options. */
    gen2_recording_config config;
    uint64_t channels, channel;
    int decimal;
    /* Made by app_input_open. */
    const char *name; /* for messages */
    gen2_recording *recording;
    gen2_recording_info info; /* its gain is that of the block being handed over */
    app_listener listener;
    /* Made by app_input_run. */
    gen2_sniffer_stats stats;
    double air_s;      /* gaps included */
    char finding[256]; /* what was seen instead of a conversation, or empty */
} app_input;

/* Zeroes `input` and adds its options. */
void app_input_add_options(app_input *input, app_options *options);

/* These print their warnings, and return APP_PROCEED or an exit status after reporting the error.
 */

/* On success info.rate_hz is known. */
int app_input_open(app_input *input, const char *path);
/* Decodes to the end, or until a callback returns false. A block's samples are handed over before
 * the frames in them. */
int app_input_run(app_input *input, const gen2_radio_observer *observer);

void app_input_close(app_input *input);

#endif
