/* Feeds a recording to a sniffer, block by block. */
#ifndef GEN2_FILES_RECORDING_LISTENER_H
#define GEN2_FILES_RECORDING_LISTENER_H

#include <gen2/recording.h>
#include <gen2/sniffer.h>

/* Real readers' delimiters are within 20 % of the standard's; one further off hints at a wrong
 * rate. */
#define GEN2_MAX_DELIMITER_RATIO 1.35

/* Either may be NULL, and returning false ends the listening. */
typedef struct gen2_listener_observer {
    void *context;
    bool (*on_event)(void *context, const gen2_event *event);
    bool (*on_samples)(void *context, const gen2_sample_block *block);
} gen2_listener_observer;

typedef struct gen2_overheard {
    double rate_hz;
    gen2_sniffer_stats stats;
    uint64_t commands;                          /* that are known, and have no bad CRC */
    uint64_t checked_commands, checked_replies; /* with a good CRC */
    uint64_t acknowledgements;                  /* ACKs, which show that a tag was heard */
    uint64_t fitting_delimiters;                /* near enough to the standard's */
    double delimiter_sum_s, tari_sum_s;
    bool off_centre; /* a reader's carrier is */
    bool damaged;    /* some samples needed repair */
} gen2_overheard;

typedef struct gen2_listener {
    gen2_recording *recording;
    gen2_recording_info *info;
    gen2_sniffer *sniffer;
    gen2_listener_observer observer; /* may be set after opening */
    uint64_t now;                    /* in samples, gaps included */
    double freq_hz;
    bool ended; /* at the recording's end, or because the observer said so */
    gen2_overheard heard;
} gen2_listener;

/* Listens at the rate in `info`, and keeps its gain up to date. */
gen2_status gen2_listener_open(gen2_listener *listener, gen2_recording *recording,
                               gen2_recording_info *info, gen2_error *error);
/* Decodes one block. */
gen2_status gen2_listener_step(gen2_listener *listener, gen2_error *error);
void gen2_listener_close(gen2_listener *listener);

#endif
