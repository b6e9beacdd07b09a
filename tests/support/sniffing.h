/* Runs the sniffer on samples, and scores what it heard against what was sent. */
#ifndef GEN2_TESTS_SNIFFING_H
#define GEN2_TESTS_SNIFFING_H

#include "support/synth.h"

#include <gen2/sniffer.h>

typedef struct sniffed {
    gen2_event *events;
    size_t count;
    gen2_sniffer_stats stats;
} sniffed;

/* Appends the events that the sniffer holds, and takes its statistics. */
void sniffed_fetch(sniffed *heard, gen2_sniffer *sniffer);
/* Feeds it the samples in chunks of this size. */
void sniffed_feed(sniffed *heard, gen2_sniffer *sniffer, const gen2_sample *samples, size_t count,
                  size_t chunk);
/* All that a new sniffer makes of the samples. */
sniffed sniff(const gen2_sample *samples, size_t count, double rate_hz);
void sniffed_free(sniffed *heard);

typedef struct sniff_score {
    size_t missed;     /* frames sent and not heard with their type, bits and time */
    size_t extra;      /* frames heard and not sent */
    size_t epcs;       /* heard rightly */
    size_t false_epcs; /* passed as good, and wrong */
} sniff_score;

/* Times may be out by `slack_s`. With `explain`, prints each difference. */
sniff_score sniffed_score(const sniffed *heard, const synth_frame *sent, size_t sent_count,
                          double slack_s, bool explain);

/* One of the real recordings, with the frames listed for it. */
typedef struct real_capture {
    char name[128];
    double rate_hz;
    gen2_sample *samples;
    size_t count;
    bool envelope;
    synth_frame *frames;
    size_t frame_count;
} real_capture;

/* False past the last one, or if the recordings are absent. */
bool real_capture_load(real_capture *capture, size_t index);
void real_capture_free(real_capture *capture);

#endif
