/* Asks the tracked tag for its EPC: Query, ACK, NAK. The ACK must meet T2, so this has a link of
 * its own, slow enough for the latency, and with it its own modulator and receiver. The NAK sends
 * the tag back to arbitrate with its flag unchanged (6.3.2.12). Times are sample counts. */
#ifndef GEN2_BLOCKS_READER_TRACK_IDENTITY_H
#define GEN2_BLOCKS_READER_TRACK_IDENTITY_H

#include "blocks/reader/exchange.h"

typedef struct gen2_identity_check {
    gen2_exchange exchange;   /* its carrier is always on, to be multiplied with the tracker's */
    gen2_event_queue *frames; /* which the exchange must have, and nobody wants */
    bool possible;            /* some link works at the latency */
    bool under_way;
    /* Of the last check. */
    bool answered;
    gen2_bits epc;
} gen2_identity_check;

/* `link` is the tracker's, and serves here too if it can. */
gen2_status gen2_identity_init(gen2_identity_check *check, const gen2_link *link, double latency_s,
                               gen2_error *error);
void gen2_identity_release(gen2_identity_check *check);

/* The most that a check can take. */
double gen2_identity_length(const gen2_identity_check *check);
/* The air is free from `from` on. The Query's link fields are set here. */
void gen2_identity_begin(gen2_identity_check *check, const gen2_command *query, double from,
                         double horizon);
/* Does what is due. True when the check is over; exchange.free_from is then when the air is. */
bool gen2_identity_advance(gen2_identity_check *check, double horizon);
void gen2_identity_abandon(gen2_identity_check *check);

/* Sets a Query's DR, M and TRext. */
void gen2_query_set_link(gen2_command *query, const gen2_link *link);

#endif
