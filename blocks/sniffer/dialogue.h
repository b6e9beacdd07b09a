/* What a sniffer knows of the conversation: it turns what was heard into events, and says what to
 * expect next. */
#ifndef GEN2_BLOCKS_SNIFFER_DIALOGUE_H
#define GEN2_BLOCKS_SNIFFER_DIALOGUE_H

#include "blocks/sniffer/history.h"
#include "blocks/sniffer/reports.h"
#include "mac/codec/reply.h"
#include "mac/event_queue.h"
#include "phy/sniff/command_finder.h"
#include "phy/sniff/reply_finder.h"

typedef struct gen2_heard_link {
    double blf_hz; /* 0 while it is unknown */
    double tolerance;
    gen2_coding coding;
    bool trext;
    bool commanded; /* by a Query, rather than learnt from a reply */
    bool confirmed; /* by a reply */
} gen2_heard_link;

typedef enum gen2_slot_state {
    GEN2_SLOT_NONE,
    GEN2_SLOT_EMPTY,
    GEN2_SLOT_SINGLE,
    GEN2_SLOT_COLLIDED,
} gen2_slot_state;

typedef struct gen2_slot_counts {
    uint64_t empty, single, collided;
} gen2_slot_counts;

typedef struct gen2_dialogue {
    gen2_reports reports;
    gen2_slot_counts slots;
    gen2_heard_link link;
    gen2_slot_state slot;
    /* The last command, whose end is NaN if none is known. */
    gen2_expectation expected;
    double command_end_s, rtcal_s;
    bool awaiting; /* an answer to it */
    bool truncating, half_killed;
    /* The last reply, whose end is NaN if a command has come since. */
    gen2_frame_type reply_type;
    bool reply_collided;
    double reply_end_s, reply_blf_hz;
    double easy_offset_hz; /* the carrier's, if the last reply looked for was strong; else NaN */
} gen2_dialogue;

gen2_command_grade gen2_dialogue_grade(const gen2_bits *bits);

void gen2_dialogue_reject(gen2_dialogue *dialogue, gen2_rejection rejection, gen2_span time);

/* What may have been a command, but could not be read, ended at this time. */
void gen2_dialogue_unread_command(gen2_dialogue *dialogue, double end_s);
/* The carrier or the samples were lost. The link is likely to be the same when they return. */
void gen2_dialogue_interrupt(gen2_dialogue *dialogue);
void gen2_dialogue_command(gen2_dialogue *dialogue, const gen2_pie_frame *heard, double rate_hz);

/* The least sample rate that will do for the next reply; infinite unless it is sure to be easy. */
double gen2_dialogue_rate_needed_hz(const gen2_dialogue *dialogue);
/* What to look for in a stretch. The query points into the dialogue. */
gen2_reply_query gen2_dialogue_query(const gen2_dialogue *dialogue, const gen2_stretch *stretch,
                                     double from);
void gen2_dialogue_reply(gen2_dialogue *dialogue, const gen2_stretch *stretch,
                         const gen2_heard_reply *heard);

#endif
