/* The reader: inventory, and access or authentication of the tags it finds. */
#ifndef GEN2_READER_H
#define GEN2_READER_H

#include <gen2/access.h>
#include <gen2/event.h>
#include <gen2/filter.h>
#include <gen2/station.h>

GEN2_BEGIN_DECLS

typedef enum gen2_region {
    GEN2_REGION_NONE, /* stay on one frequency, with no dwell limit */
    GEN2_REGION_FCC,
    GEN2_REGION_ETSI,
} gen2_region;

typedef struct gen2_reader_config {
    gen2_link link;   /* its rate is the radio's */
    double latency_s; /* the radio's */
    gen2_region region;
    double freq_hz; /* where the radio is tuned */
    uint64_t seed;  /* of the hopping order */
    /* Air time to keep reading for. 0 ends when a round finds no new tag. */
    double duration_s;
    uint64_t max_tags; /* end after this many outcomes; 0 is no limit */
    unsigned session;
    gen2_target target;
    bool has_q; /* start from q, not from 4 */
    bool fixed_q;
    unsigned q;
    const gen2_filter *filters; /* copied */
    size_t filter_count;
    bool keep_flags;            /* do not first Select every tag into the target */
    bool no_pipelining;         /* wait for each whole reply before committing the next command */
    bool no_collision_recovery; /* never acknowledge in a collided slot */
    uint64_t reserved[16];
} gen2_reader_config;

typedef struct gen2_reader_stats {
    double air_s;
    uint64_t unique, reads, bad_crcs;
    uint64_t most_reads_in_a_pass; /* above `unique` where tags share an EPC */
    uint64_t rounds, empty_slots, single_slots, collided_slots, recovered_slots;
    uint64_t acks, unanswered_acks;
    uint64_t late_commands;     /* that missed T2 because of latency */
    uint64_t succeeded, failed; /* outcomes */
    uint64_t hops, dropped_events;
    /* NaN until measured. The loop delay is from a sample sent to its leakage heard. */
    double t2_mean_s, t2_max_s, loop_delay_s;
    uint64_t abandoned_passes; /* given up while tags were still answering */
    uint64_t reserved[15];
} gen2_reader_stats;

typedef struct gen2_reader gen2_reader;

GEN2_API gen2_reader *gen2_reader_create(const gen2_reader_config *config, gen2_error *error);
GEN2_API void gen2_reader_destroy(gen2_reader *reader);
/* Before the run: the reader does this to every tag it finds, and reports each as an outcome. */
GEN2_API gen2_status gen2_reader_set_access(gen2_reader *reader, const gen2_access *access,
                                            gen2_error *error);
/* For gen2_radio_run; it lives as long as the reader. */
GEN2_API gen2_station *gen2_reader_station(gen2_reader *reader);
/* Not while a radio is running the reader. */
GEN2_API void gen2_reader_get_stats(const gen2_reader *reader, gen2_reader_stats *stats);

/* The channel on which a reader with this region and seed starts; 0 with no region. */
GEN2_API double gen2_region_first_frequency(gen2_region region, uint64_t seed);

GEN2_END_DECLS
#endif
