/* What the files of the exchange share. */
#ifndef GEN2_BLOCKS_READER_EXCHANGE_PARTS_H
#define GEN2_BLOCKS_READER_EXCHANGE_PARTS_H

#include "blocks/reader/exchange.h"
#include <math.h>

static inline bool under_way(const gen2_reception *reception)
{
    return reception->state == GEN2_RECEPTION_SEARCHING ||
           reception->state == GEN2_RECEPTION_LOCKED;
}

/* By how much a reply may seem late: through our own radio, and through an emulated tag's. */
static inline double unknown_delay_s(const gen2_exchange *exchange)
{
    return GEN2_RADIO_DELAY_S * (!exchange->loop_delay_known + (exchange->link.extra_t1_s > 0));
}

/* A tag whose clock is outside the standard counts T2 in its own periods. This is one of them, or 0
 * for any other tag. */
static inline double stray_tpri(const gen2_exchange *exchange, const gen2_reception *reception)
{
    return exchange->wide && gen2_tolerance_judge(&exchange->tolerance, NAN, 0, reception->blf_hz)
               ? exchange->link.rate_hz / reception->blf_hz
               : 0;
}

/* exchange_follow_up.c */

/* After a command has been sent: the one to pipeline behind its reply, or NULL. */
void gen2_follow_up_expect(gen2_exchange *exchange, const gen2_command *command);
/* Again, once the loop delay is known. */
void gen2_follow_up_choose_t2(gen2_exchange *exchange);
void gen2_follow_up_commit_due(gen2_exchange *exchange, const gen2_reception *reception,
                               double horizon);
/* The receiver can be slow to choose among colliding tags, which are not worth a late ACK. */
bool gen2_follow_up_too_late(const gen2_exchange *exchange, const gen2_reception *reception,
                             double horizon);
/* Once a bit of the follow-up is out, the rest must follow, whatever the reply turned out to be. */
const gen2_command *gen2_follow_up_committed(gen2_follow_up *follow_up,
                                             const gen2_reception *reception);
/* Whether the command can go on from what is committed of the follow-up. */
bool gen2_follow_up_leads_to(const gen2_follow_up *follow_up, gen2_frame_type type,
                             const gen2_bits *bits);

/* exchange_report.c */

void gen2_exchange_report_command(gen2_exchange *exchange, gen2_frame_type type,
                                  const gen2_bits *bits, double start);
gen2_signal gen2_exchange_report_reply(gen2_exchange *exchange, const gen2_reception *reception);
/* These two report once in a run. */
void gen2_exchange_report_no_room(gen2_exchange *exchange, double now);
void gen2_exchange_report_neighbour(gen2_exchange *exchange, const gen2_air_report *air,
                                    double now);

#endif
