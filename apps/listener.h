/* Feeds a recording to a sniffer, block by block. */
#ifndef GEN2_APPS_LISTENER_H
#define GEN2_APPS_LISTENER_H

#include <gen2/recording.h>
#include <gen2/sniffer.h>

typedef struct app_heard {
    double rate_hz;
    gen2_sniffer_stats stats;
    uint64_t commands, checked_replies; /* known commands, and replies with a good CRC */
    double delimiter_sum_s;             /* of those commands */
    bool damaged;                       /* some samples needed repair */
} app_heard;

typedef struct app_listener {
    gen2_recording *recording;
    gen2_recording_info *info;
    gen2_sniffer *sniffer;
    gen2_radio_observer observer; /* may be set after opening */
    uint64_t now;                 /* in samples, gaps included */
    double freq_hz;
    bool ended; /* at the recording's end, or because the observer said so */
    app_heard heard;
} app_listener;

/* Listens at the rate in `info`, and keeps its gain up to date. */
gen2_status app_listener_open(app_listener *listener, gen2_recording *recording,
                              gen2_recording_info *info, gen2_error *error);
/* Decodes one block. */
gen2_status app_listener_step(app_listener *listener, gen2_error *error);
void app_listener_close(app_listener *listener);

#endif
