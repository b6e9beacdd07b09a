/* What a sniffed conversation came to: its readers, tags, slots and link timing. */
#ifndef GEN2_JOBS_SNIFF_TRACE_SUMMARY_H
#define GEN2_JOBS_SNIFF_TRACE_SUMMARY_H

#include "jobs/output/tag_table.h"
#include "jobs/sniff/reader_table.h"

typedef struct gen2_spread {
    uint64_t count;
    double sum, min, max;
} gen2_spread;

enum {
    GEN2_MEASURE_COUNT = 5,
    GEN2_VIOLATION_KINDS = 32
};

/* Start from {0}, and free its tags. */
typedef struct gen2_trace_summary {
    gen2_tag_table tags;
    gen2_spread measures[GEN2_MEASURE_COUNT];
    uint64_t violations[GEN2_VIOLATION_KINDS];
    gen2_reader_table readers;
} gen2_trace_summary;

/* Takes any event. */
void gen2_trace_summary_add(gen2_trace_summary *summary, const gen2_event *event);

void gen2_trace_summary_print(const gen2_trace_summary *summary, const gen2_sniffer *sniffer,
                              double air_s, FILE *out);
/* Leaves the line open for more keys. */
void gen2_trace_summary_begin_json(const gen2_trace_summary *summary, const gen2_sniffer *sniffer,
                                   double air_s, FILE *out);

#endif
