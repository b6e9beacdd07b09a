/* Decodes both sides of every conversation in the samples, learning each link from the air. A
 * frame's freq_hz is its carrier's offset from their centre; NaN while the only carrier is there.
 */
#ifndef GEN2_SNIFFER_H
#define GEN2_SNIFFER_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

typedef struct gen2_sniffer_config {
    double rate_hz;
    uint64_t reserved[8];
} gen2_sniffer_config;

typedef struct gen2_sniffer_stats {
    uint64_t samples;
    uint64_t commands, replies, bad_crcs;
    uint64_t empty_slots, single_slots, collided_slots;
    bool carrier_seen;
    /* With no legal command heard: the rate at which what was heard would be legal, or 0. */
    double likely_rate_hz;
    /* Dips of the carrier, and signals of tags, that gave no frame. */
    uint64_t unread_commands, unread_replies;
    uint64_t reserved[6];
} gen2_sniffer_stats;

typedef struct gen2_sniffer gen2_sniffer;

GEN2_API gen2_sniffer *gen2_sniffer_create(const gen2_sniffer_config *config, gen2_error *error);
GEN2_API void gen2_sniffer_destroy(gen2_sniffer *sniffer);

/* Takes finite samples of any scale; an envelope is samples with Q = 0. Returns how many it took,
 * which is fewer than `count` only when events must first be fetched. */
GEN2_API size_t gen2_sniffer_execute(gen2_sniffer *sniffer, const gen2_sample *samples,
                                     size_t count);
/* Decodes what is still held, at the end of the input. */
GEN2_API void gen2_sniffer_flush(gen2_sniffer *sniffer);
/* Flushes, then passes over this many lost samples. */
GEN2_API void gen2_sniffer_skip(gen2_sniffer *sniffer, uint64_t count);

/* Events come in time order. Fetch them all after each call above. */
GEN2_API bool gen2_sniffer_next_event(gen2_sniffer *sniffer, gen2_event *event);
GEN2_API void gen2_sniffer_get_stats(const gen2_sniffer *sniffer, gen2_sniffer_stats *stats);

GEN2_END_DECLS
#endif
