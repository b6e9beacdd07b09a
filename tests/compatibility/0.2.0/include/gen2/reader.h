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
    GEN2_REGION_ETSI_UPPER,
    GEN2_REGION_CHINA,
    GEN2_REGION_JAPAN,
    GEN2_REGION_KOREA,
    GEN2_REGION_BRAZIL,
    GEN2_REGION_AUSTRALIA,
    GEN2_REGION_INDIA,
    GEN2_REGION_OWN = 255, /* the config's channels */
} gen2_region;

typedef struct gen2_reader_config {
    gen2_link link;   /* its rate is the radio's */
    double latency_s; /* the radio's */
    gen2_region region;
    double freq_hz; /* where the radio is tuned */
    uint64_t seed;  /* of the hopping order */
    /* Air time to keep reading for. 0 ends when a round finds no new tag. */
    double duration_s;
    uint64_t max_tags; /* end after serving this many; 0 is no limit */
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
    /* With GEN2_REGION_OWN: up to 256 frequencies, used in this order for 0.4 s each. Copied. */
    const double *channels_hz;
    uint64_t channel_count;
    /* Where to take up the hops: an earlier reader's, so that together they keep to the dwell. */
    double hop_position;
    double select_pause_s; /* of plain carrier after each Select, which sensor chips need */
    uint64_t reserved[12];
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
    double hop_position;       /* for the next reader with this region and seed */
    uint64_t reserved[14];
} gen2_reader_stats;

typedef struct gen2_reader gen2_reader;

GEN2_API gen2_reader *gen2_reader_create(const gen2_reader_config *config, gen2_error *error);
GEN2_API void gen2_reader_destroy(gen2_reader *reader);
/* Before the run: the reader does this to every tag it finds, and reports each as an outcome. With
 * a duration it reads in every pass, but changes each tag once. If it is stopped in the middle of a
 * change, it goes on for up to a second to finish that. */
GEN2_API gen2_status gen2_reader_set_access(gen2_reader *reader, const gen2_access *access,
                                            gen2_error *error);
/* Likewise, with up to GEN2_MAX_ACCESSES operations in order. Each has an outcome, until one fails.
 */
GEN2_API gen2_status gen2_reader_set_accesses(gen2_reader *reader, const gen2_access *list,
                                              size_t count, gen2_error *error);
/* For gen2_radio_run; it lives as long as the reader. */
GEN2_API gen2_station *gen2_reader_station(gen2_reader *reader);
/* Not while a radio is running the reader. */
GEN2_API void gen2_reader_get_stats(const gen2_reader *reader, gen2_reader_stats *stats);

/* Whether a reader on this completed link meets T2 at this latency. It leaves no margin. */
GEN2_API bool gen2_link_works_at(const gen2_link *link, double latency_s, bool pipelined);

/* The channel on which a reader with this region and seed starts; 0 with no region. */
GEN2_API double gen2_region_first_frequency(gen2_region region, uint64_t seed);

GEN2_END_DECLS
#endif
