/* The tracker: a station that measures one tag thousands of times a second. Its events are the
 * RN16 frames that it trusts, and notices. */
#ifndef GEN2_BLOCKS_READER_TRACK_H
#define GEN2_BLOCKS_READER_TRACK_H

#include <gen2/reader.h>

typedef struct gen2_tracker_config {
    /* Its link, latency, channels, duration and filters count. No duration is no end. */
    gen2_reader_config reader;
    /* How often the tag is selected afresh and asked who it is; 0 is at the start only. */
    double check_every_s;
    /* If not 0, ends after this many slots, each opened by a Query, and checks nothing. */
    unsigned slots;
} gen2_tracker_config;

typedef struct gen2_tracker_stats {
    double air_s;
    /* Each slot that was heard is one of these four. */
    uint64_t readings, empty, collided, doubtful;
    bool can_check; /* the latency allows an ACK on some link */
    uint64_t checks, answered_checks;
    gen2_bits epc;       /* from the last check that was answered */
    bool wrong_tag;      /* that EPC does not match the filters, which ended the run */
    bool several_tags;   /* more than one tag matches */
    uint32_t violations; /* the gen2_violation bits of the last reading */
    double hop_position;
    uint64_t hops, dropped_events;
} gen2_tracker_stats;

typedef struct gen2_tracker gen2_tracker;

gen2_tracker *gen2_tracker_create(const gen2_tracker_config *config, gen2_error *error);
void gen2_tracker_destroy(gen2_tracker *tracker);
gen2_station *gen2_tracker_station(gen2_tracker *tracker);
/* Not while a radio is running the tracker. */
gen2_tracker_stats gen2_tracker_get_stats(const gen2_tracker *tracker);

/* Sets coding, BLF, DR, Tari and data-1 for the most readings at the link's rate. */
gen2_status gen2_tracker_fastest_link(gen2_link *link, gen2_error *error);

#endif
