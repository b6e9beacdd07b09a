/* What a sniffed conversation came to: its tags, slots and link timing. */
#ifndef GEN2_APPS_TRACE_SUMMARY_H
#define GEN2_APPS_TRACE_SUMMARY_H

#include "apps/tag_table.h"
#include <gen2/sniffer.h>

typedef struct app_spread {
    uint64_t count;
    double sum, min, max;
} app_spread;

enum {
    APP_MEASURE_COUNT = 5,
    APP_VIOLATION_KINDS = 32
};

/* Start from {0}, and free its tags. */
typedef struct app_trace_summary {
    app_tag_table tags;
    app_spread measures[APP_MEASURE_COUNT];
    uint64_t violations[APP_VIOLATION_KINDS];
} app_trace_summary;

/* Takes any event. */
void app_trace_summary_add(app_trace_summary *summary, const gen2_event *event);

void app_trace_summary_print(const app_trace_summary *summary, const gen2_sniffer_stats *stats,
                             double air_s, FILE *out);
/* Leaves the line open for more keys. */
void app_trace_summary_begin_json(const app_trace_summary *summary, const gen2_sniffer_stats *stats,
                                  double air_s, FILE *out);

#endif
