/* Slots that are opened without waiting for the last one's reply.
 *
 *   sent    [Query]      [QueryAdjust]      [QueryAdjust]      [QueryAdjust]
 *   heard          [RN16]             [RN16]             [RN16]
 *
 * With Q = 0 a tag answers each with a new RN16 (6.3.2.12). It is never acknowledged, so no
 * command depends on a reply, T2 does not bind, and latency costs nothing. Times are sample counts.
 */
#ifndef GEN2_BLOCKS_READER_TRACK_SLOTS_H
#define GEN2_BLOCKS_READER_TRACK_SLOTS_H

#include "blocks/reader/receive_tolerance.h"
#include "mac/codec/reply.h"
#include "phy/receive/reply_receiver.h"
#include "phy/transmit/pie_modulator.h"

typedef enum gen2_slot_use {
    GEN2_SLOT_READING,
    GEN2_SLOT_FIRST_OF_TWO, /* a round with Q = 1, both of whose slots no single tag can fill */
    GEN2_SLOT_SECOND_OF_TWO,
} gen2_slot_use;

typedef struct gen2_open_slot {
    gen2_slot_use use;
    bool wide; /* allows for a tag whose timing is outside the standard */
    gen2_frame_type command;
    double end; /* of the command, as sent */
    double freq_hz;
    gen2_sample carrier; /* as the command left it */
    double t1_s;         /* once heard; NaN if the loop delay is not known */
} gen2_open_slot;

typedef struct gen2_slots {
    gen2_link link;
    gen2_pie_modulator *modulator;
    gen2_reply_receiver *receiver;
    void *context;
    /* Called in order. A reception that the next command cut short is still searching or locked. */
    void (*on_heard)(void *context, const gen2_open_slot *slot, const gen2_reception *reception);

    gen2_tolerance tolerance; /* only for its limits */
    double loop_delay;        /* NaN until measured */
    double free_from;         /* the next command may start */
    uint64_t heard;
    gen2_expectation rn16;
    bool listening; /* for the reply to the oldest open slot */
    gen2_open_slot *open;
    size_t capacity, oldest, count;
} gen2_slots;

/* The link is complete. The caller then sets on_heard and its context. */
gen2_status gen2_slots_init(gen2_slots *slots, const gen2_link *link, double latency,
                            gen2_error *error);
void gen2_slots_release(gen2_slots *slots);

/* The horizon by which the next command must be given if it is to start on time. */
double gen2_slots_due(const gen2_slots *slots);
/* In these the slot is NULL for a Select. The most that the command and its reply can take. */
double gen2_slots_length(const gen2_slots *slots, const gen2_command *command,
                         const gen2_open_slot *slot);
/* Fills in the slot's command and end, and multiplies its carrier by the modulator's. */
void gen2_slots_send(gen2_slots *slots, const gen2_command *command, const gen2_open_slot *slot,
                     double horizon);

void gen2_slots_receive(gen2_slots *slots, const gen2_sample *samples, size_t count);
/* Passes over lost samples, if any, and forgets every open slot. */
void gen2_slots_interrupt(gen2_slots *slots, uint64_t lost);

#endif
