/* What the tracker sends next, and what it makes of the replies. It knows nothing of the carrier.
 *
 *   Selects | identity | census | readings ............ | Selects | identity | census | readings
 *
 * RN16s do not say who sent them, so a census looks for a second tag: rounds of two slots.
 */
#ifndef GEN2_BLOCKS_READER_TRACK_PLAN_H
#define GEN2_BLOCKS_READER_TRACK_PLAN_H

#include "blocks/reader/track.h"
#include "blocks/reader/track_slots.h"
#include "mac/event_queue.h"
#include "mac/reader/masks.h"

typedef enum gen2_track_step_kind {
    GEN2_TRACK_SELECT,
    GEN2_TRACK_SLOT,
    GEN2_TRACK_IDENTIFY, /* starting from the command, a Query */
    GEN2_TRACK_END,
} gen2_track_step_kind;

typedef struct gen2_track_step {
    gen2_track_step_kind kind;
    gen2_command command;
    gen2_slot_use use;
} gen2_track_step;

typedef struct gen2_track_plan {
    gen2_link link;
    gen2_tolerance tolerance; /* only for its limits */
    gen2_filters filters;
    gen2_event_queue *events;
    double check_every_s;
    unsigned slot_limit;
    gen2_tracker_stats stats;

    size_t selects_sent;
    uint64_t slots_sent;
    double next_check_s;
    bool owes_identity, in_round, in_census_round;
    unsigned census_rounds; /* still to send */
    unsigned full_rounds;   /* of this census, with a tag in both slots */
    bool first_slot_taken;  /* of the census round being heard */
    unsigned fruitless;     /* slots in a row, since the last Select */
    bool wide;              /* what slots are to be */
    unsigned collisions;    /* since the last census */
    bool present;           /* the last slot gave a reading */
} gen2_track_plan;

/* The config's link is complete. */
void gen2_track_plan_init(gen2_track_plan *plan, const gen2_tracker_config *config, bool can_check,
                          gen2_event_queue *events);
/* The tags may have forgotten everything. */
void gen2_track_plan_restart(gen2_track_plan *plan);
void gen2_track_plan_next(gen2_track_plan *plan, double now_s, gen2_track_step *step);

/* As gen2_slots calls it, with the plan for its context. */
void gen2_track_plan_heard(void *context, const gen2_open_slot *slot,
                           const gen2_reception *reception);
/* `epc` is NULL if the check went unanswered. */
void gen2_track_plan_identified(gen2_track_plan *plan, const gen2_bits *epc, double now_s);

#endif
