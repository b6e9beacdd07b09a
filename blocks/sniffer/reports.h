/* A queue of what a sniffer heard: frames, and things that gave none. */
#ifndef GEN2_BLOCKS_SNIFFER_REPORTS_H
#define GEN2_BLOCKS_SNIFFER_REPORTS_H

#include "phy/sniff/rejection.h"

#include <gen2/event.h>

/* The event of a rejection holds its time, its duration and where it was heard. */
typedef struct gen2_report {
    gen2_rejection rejection;
    gen2_event event;
} gen2_report;

typedef struct gen2_reports {
    gen2_report *ring;
    size_t capacity, first, count;
} gen2_reports;

/* NULL if it is empty. */
static inline gen2_report *gen2_reports_first(const gen2_reports *reports)
{
    return reports->count ? reports->ring + reports->first : NULL;
}

/* An empty ring starts over, so that it stays in the cache. */
static inline void gen2_reports_drop_first(gen2_reports *reports)
{
    reports->first = --reports->count ? (reports->first + 1) % reports->capacity : 0;
}

static inline void gen2_reports_add(gen2_reports *reports, gen2_rejection rejection,
                                    const gen2_event *event)
{
    if (reports->count == reports->capacity)
        return;
    gen2_report *report = reports->ring + (reports->first + reports->count++) % reports->capacity;
    report->rejection = rejection;
    report->event = *event;
}

#endif
