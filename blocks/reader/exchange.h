/* One command and its reply, over samples, with the next command pipelined behind the reply.
 *
 *   heard      --[ preamble | RN16 bits .......... ]--------------------------------
 *   sent       -------------------------------------|<T2>|[ frame-sync | 01 | bits ]
 *   committed  ^ each part one latency before it is due, from what has been decided by then
 *
 * T2 ends at the next command's first edge, and every command but Query starts alike. So the
 * frame-sync is committed before the reply has ended, and each bit only when it is due.
 *
 * At still longer latencies the start is blind: the frame-sync and a 0 are committed before any
 * preamble has been heard, and the second bit makes them an ACK or a QueryRep.
 *
 * Times are sample counts. The horizon is the first sample that a decision can still change.
 */
#ifndef GEN2_BLOCKS_READER_EXCHANGE_H
#define GEN2_BLOCKS_READER_EXCHANGE_H

#include "blocks/reader/receive_tolerance.h"
#include "mac/reader/inventory.h"
#include "phy/receive/reply_receiver.h"
#include "phy/transmit/pie_modulator.h"

#define GEN2_RADIO_DELAY_S 100e-6  /* the most that is allowed for where it is not measured */
#define GEN2_SELECT_PAUSE_S 250e-6 /* for tags to compare memory and set their flags */

/* The command that is expected to follow the reply under way. */
typedef struct gen2_follow_up {
    bool expected;
    bool begun;   /* its frame-sync is committed */
    bool forgone; /* it would be late, in a collided slot */
    bool guessed; /* a bit was due before it was known */
    bool blind;   /* it began before any preamble was heard */
    double t2;    /* that is aimed for */
    double start;
    double blind_start; /* NaN if it must wait for a preamble */
    gen2_command command;
    gen2_bits bits;
    gen2_bits sent;
} gen2_follow_up;

typedef struct gen2_exchange {
    gen2_link link;
    gen2_pie_modulator *modulator;
    gen2_reply_receiver *receiver;
    const gen2_reception *reception; /* the receiver's */
    gen2_event_queue *events;
    double tpri, lead; /* the link's and the modulator's */
    double latency, loop_delay;
    double latency_limit, sighted_limit; /* of the link, with blind starts and without */
    double blind_start; /* after a command that opens a slot; NaN on a link that has none */
    double freq_hz;
    bool recover_collisions, loop_delay_known;
    gen2_tolerance tolerance;
    bool faint_slot; /* its signal is near the noise */
    bool neighbour_reported, no_room_reported;

    bool listening;
    bool wide; /* for a tag outside the standard */
    gen2_expectation expectation;
    gen2_reply reply;
    gen2_sample carrier; /* as the command left it */
    double command_end;
    double listen_from; /* the end of the command, or of its last in-process reply, as heard */
    double reply_end;   /* as heard; NaN if nothing answered */
    bool t2_binds;
    double free_from; /* the next command may start */
    gen2_follow_up follow_up;

    uint64_t late_commands, t2_count;
    double t2_sum_s, t2_max_s;
} gen2_exchange;

gen2_status gen2_exchange_init(gen2_exchange *exchange, const gen2_link *link,
                               gen2_event_queue *events, gen2_error *error);
void gen2_exchange_release(gen2_exchange *exchange);

/* The most samples that the command can last. */
double gen2_exchange_command_length(const gen2_exchange *exchange, const gen2_command *command);
/* `follow_up` is the command to pipeline behind the reply, or NULL. */
void gen2_exchange_send(gen2_exchange *exchange, const gen2_plan *plan,
                        const gen2_command *follow_up, double horizon);
/* The carrier will be plain for GEN2_SURVEY_S before this time, which shows what else is on the
 * air. */
void gen2_exchange_settle(gen2_exchange *exchange, double until);
/* Moves the window being waited for. */
void gen2_exchange_set_loop_delay(gen2_exchange *exchange, double loop_delay);

/* While listening: the horizon at which part of the follow-up is due; infinite if none is. */
double gen2_exchange_due(const gen2_exchange *exchange);
/* While listening: commits what is due. True when the reply is over, with what was heard. */
bool gen2_exchange_advance(gen2_exchange *exchange, double horizon, gen2_heard *heard);
/* Stops listening, and returns whether the whole follow-up had been committed. */
bool gen2_exchange_abandon(gen2_exchange *exchange);

/* An event with all that the reception tells of a reply. `carrier` is as the command left it. */
void gen2_event_init_reception(gen2_event *event, gen2_frame_type type,
                               const gen2_reception *reception, const gen2_link *link,
                               gen2_sample carrier);

#endif
