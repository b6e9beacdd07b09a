/* An emulated tag, for a radio of its own. It hears a reader, and transmits on that reader's
 * carrier what a passive tag would backscatter. Its events are the commands that it hears, the
 * replies that it sends, and notices. */
#ifndef GEN2_TAG_H
#define GEN2_TAG_H

#include <gen2/station.h>
#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

typedef struct gen2_tag_config {
    double rate_hz, latency_s; /* the radio's */
    /* Outside the standard: a delay before every reply, which the reader must be given too. */
    double extra_t1_s;
    double duration_s; /* 0 runs until stopped */
    /* 0 draws RN16s and nonces that cannot be predicted. Any other repeats them, for tests. */
    uint64_t seed;
    const char *epc;             /* hex; NULL makes the tag private */
    const gen2_tag_suite *suite; /* NULL makes it plain */
    const gen2_secret *secret;   /* with a suite; copied */
    uint64_t reserved[16];
} gen2_tag_config;

typedef struct gen2_tag_stats {
    double air_s;
    uint64_t commands, replies;
    uint64_t invalid_commands; /* with a bad code, length or CRC */
    uint64_t late_replies;     /* not sent, because their time had passed */
    uint64_t stores, failed_stores, dropped_events;
    /* NaN until measured. */
    double carrier_offset_hz; /* of the reader's carrier from the radio's frequency */
    double t1_mean_s;         /* of the immediate replies sent, the extra included */
    double
        advised_extra_t1_s; /* for all of those to be on time, with a margin; 0 if none is needed */
    uint64_t reserved[16];
} gen2_tag_stats;

typedef struct gen2_tag gen2_tag;

/* Its memory lasts as long as it does. See <gen2/stored_tag.h> for a tag that lives in a file. */
GEN2_API gen2_tag *gen2_tag_create(const gen2_tag_config *config, gen2_error *error);
GEN2_API void gen2_tag_destroy(gen2_tag *tag);
/* For one gen2_radio_run; it lives as long as the tag. */
GEN2_API gen2_station *gen2_tag_station(gen2_tag *tag);
/* Not while a radio is running the tag. */
GEN2_API void gen2_tag_get_stats(const gen2_tag *tag, gen2_tag_stats *stats);

GEN2_END_DECLS
#endif
