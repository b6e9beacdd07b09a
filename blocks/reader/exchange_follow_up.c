/* When each part of the next command is committed, while a reply is still arriving. T2 is that of
 * Table 6.16. */
#include "blocks/reader/exchange_parts.h"

#include "blocks/reader/latency.h"
#include "phy/timing.h"
#include <math.h>

#define BLIND_FROM_SHARE 0.9 /* of the limit without it; faint or colliding tags lock late */
/* Of a fast tag's own. It leaves less time to lock in, so the margin is less than a legal tag's. */
#define STRAY_T2_MOST_TPRI 19
#define ACK_CODE_BITS 2
#define SHARED_BITS 1 /* that ACK and QueryRep begin with */

/* From a tag's signal to the soonest that it can change what tags hear. */
static double round_trip(const gen2_exchange *exchange)
{
    return exchange->latency + exchange->loop_delay +
           gen2_reply_receiver_air(exchange->receiver).delay;
}

/* How far into a symbol its bit can still be chosen. */
static double first_bit(const gen2_exchange *exchange)
{
    return (1 - exchange->link.pw_tari) * exchange->link.tari_s * exchange->link.rate_hz;
}

/* Only near the latencies that need it. Far past the link's limit, a blind start would take every
 * slot for empty and hide the cause. It also suits only legal tags, and leaves no room to pause. */
static bool may_start_blind(const gen2_exchange *exchange)
{
    double share = gen2_tolerance_wide(&exchange->tolerance) ? 1 : BLIND_FROM_SHARE;
    double delay = round_trip(exchange), lag = GEN2_DECISION_LAG_TPRI * exchange->tpri;
    return delay > share * exchange->sighted_limit && delay < exchange->latency_limit + lag &&
           !gen2_reply_receiver_air(exchange->receiver).wants_survey;
}

/* As early as lets the whole reply be known before the first bit is due. If T2 does not allow that,
 * an ACK is as late as it may be, for the sake of its last bits, and any other command as early. */
void gen2_follow_up_choose_t2(gen2_exchange *exchange)
{
    const gen2_link *link = &exchange->link;
    double frame_sync = gen2_frame_sync_s(link) * link->rate_hz;
    double known = GEN2_DECISION_LAG_TPRI * exchange->tpri + round_trip(exchange) + exchange->lead;
    /* The first edge's shaping, which is long in SSB-ASK, must not reach back into the reply. */
    double least = fmax(GEN2_T2_LEAST_TPRI * exchange->tpri, exchange->lead + exchange->tpri / 2);
    double most = GEN2_T2_AIM_TPRI * exchange->tpri;
    double t2 = fmax(least, fmin(most, known - frame_sync));
    if (exchange->follow_up.command.type != GEN2_FRAME_ACK &&
        known - frame_sync > most + first_bit(exchange))
        t2 = least;
    /* The further off the reply's end is when the start is committed, the less sure it is. */
    double foresight = fmax(0, known - t2);
    exchange->follow_up.t2 = fmin(most, t2 + GEN2_REPLY_DRIFT * foresight);
}

void gen2_follow_up_expect(gen2_exchange *exchange, const gen2_command *command)
{
    gen2_follow_up *follow_up = &exchange->follow_up;
    *follow_up = (gen2_follow_up){.expected = command != NULL, .blind_start = NAN};
    if (!command)
        return;
    if (command->type == GEN2_FRAME_ACK && may_start_blind(exchange))
        follow_up->blind_start = exchange->command_end + exchange->blind_start;
    follow_up->command = *command;
    gen2_follow_up_choose_t2(exchange);
    gen2_command_encode(command, &follow_up->bits);
}

bool gen2_follow_up_leads_to(const gen2_follow_up *follow_up, gen2_frame_type type,
                             const gen2_bits *bits)
{
    unsigned sent = follow_up->sent.length;
    bool same = follow_up->begun && type != GEN2_FRAME_QUERY && bits->length >= sent;
    for (unsigned i = 0; same && i < sent; i++)
        same = gen2_bits_get(bits, i, 1) == gen2_bits_get(&follow_up->sent, i, 1);
    return same;
}

static double follow_up_start(const gen2_exchange *exchange, const gen2_reception *reception)
{
    double t2 = exchange->follow_up.t2, stray = stray_tpri(exchange, reception);
    if (stray > 0)
        t2 = fmin(fmax(t2, GEN2_T2_LEAST_TPRI * stray), STRAY_T2_MOST_TPRI * stray);
    return reception->end - exchange->loop_delay + t2;
}

static bool starts_blind(const gen2_follow_up *follow_up, const gen2_reception *reception)
{
    return follow_up->expected && !isnan(follow_up->blind_start) &&
           reception->state == GEN2_RECEPTION_SEARCHING;
}

double gen2_exchange_due(const gen2_exchange *exchange)
{
    const gen2_follow_up *follow_up = &exchange->follow_up;
    /* A slot must be decided before the reader hears its own blind start. */
    if (follow_up->blind && follow_up->sent.length <= ACK_CODE_BITS)
        return floor(
            fmin(gen2_pie_modulator_deadline(exchange->modulator),
                 follow_up->start - exchange->lead + exchange->latency + exchange->loop_delay));
    if (follow_up->begun)
        return follow_up->sent.length < follow_up->bits.length
                   ? floor(gen2_pie_modulator_deadline(exchange->modulator))
                   : INFINITY;
    const gen2_reception *reception = exchange->reception;
    if (starts_blind(follow_up, reception))
        return floor(follow_up->blind_start - exchange->lead);
    bool hopeless = reception->collided && !exchange->recover_collisions &&
                    follow_up->command.type == GEN2_FRAME_ACK;
    if (!follow_up->expected || reception->state != GEN2_RECEPTION_LOCKED || !reception->length ||
        hopeless || follow_up->forgone)
        return INFINITY;
    return floor(follow_up_start(exchange, reception) - exchange->lead);
}

static bool next_follow_up_bit(gen2_follow_up *follow_up, const gen2_reception *reception)
{
    size_t index = follow_up->sent.length;
    if (follow_up->command.type != GEN2_FRAME_ACK || index < ACK_CODE_BITS)
        return gen2_bits_get(&follow_up->bits, index, 1);
    /* Among colliding tags a reading can start late, which is no fault of the latency. */
    follow_up->guessed |= reception->state == GEN2_RECEPTION_LOCKED && !reception->collided &&
                          index - ACK_CODE_BITS >= reception->bits.length;
    return gen2_bits_get(&reception->bits, index - ACK_CODE_BITS, 1);
}

bool gen2_follow_up_too_late(const gen2_exchange *exchange, const gen2_reception *reception,
                             double horizon)
{
    return reception->collided && !exchange->follow_up.begun && exchange->follow_up.expected &&
           exchange->follow_up.command.type == GEN2_FRAME_ACK &&
           horizon + exchange->lead + exchange->loop_delay >
               reception->end + GEN2_T2_MAX_TPRI * exchange->tpri;
}

static void begin_follow_up(gen2_exchange *exchange, const gen2_reception *reception,
                            double horizon)
{
    gen2_follow_up *follow_up = &exchange->follow_up;
    follow_up->blind = starts_blind(follow_up, reception);
    double aim = follow_up->blind ? follow_up->blind_start : follow_up_start(exchange, reception);
    follow_up->start = fmax(aim, horizon + exchange->lead);
    follow_up->begun = true;
    gen2_pie_modulator_begin(exchange->modulator, follow_up->start, false);
    double heard_at = follow_up->start + exchange->loop_delay;
    gen2_reply_receiver_confine(exchange->receiver, heard_at - GEN2_T2_MAX_TPRI * exchange->tpri,
                                heard_at - GEN2_T2_MIN_TPRI * exchange->tpri);
}

/* Any signal is enough for the bit that makes an ACK. The next is the RN16's own, and needs a lock.
 */
static void decide_slot(gen2_exchange *exchange, const gen2_reception *reception)
{
    gen2_reply_receiver_decide(exchange->receiver, exchange->follow_up.sent.length < ACK_CODE_BITS);
    /* Past the limit, what could not be read in time is more likely a slow tag than a crowd. */
    exchange->late_commands += reception->state == GEN2_RECEPTION_GARBLED &&
                               round_trip(exchange) > exchange->latency_limit + exchange->tpri / 2;
}

void gen2_follow_up_commit_due(gen2_exchange *exchange, const gen2_reception *reception,
                               double horizon)
{
    gen2_follow_up *follow_up = &exchange->follow_up;
    follow_up->forgone = gen2_follow_up_too_late(exchange, reception, horizon);
    while (gen2_exchange_due(exchange) <= horizon) {
        if (!follow_up->begun) {
            begin_follow_up(exchange, reception, horizon);
            continue;
        }
        if (follow_up->blind && follow_up->sent.length >= SHARED_BITS &&
            follow_up->sent.length <= ACK_CODE_BITS)
            decide_slot(exchange, reception);
        if (!under_way(reception))
            return;
        bool bit = next_follow_up_bit(follow_up, reception);
        gen2_pie_modulator_put(exchange->modulator, bit);
        gen2_bits_append(&follow_up->sent, bit, 1);
    }
}

const gen2_command *gen2_follow_up_committed(gen2_follow_up *follow_up,
                                             const gen2_reception *reception)
{
    if (follow_up->sent.length <= (follow_up->blind ? SHARED_BITS : 0))
        return NULL;
    if (follow_up->command.type == GEN2_FRAME_ACK) {
        uint32_t number = 0;
        for (size_t i = ACK_CODE_BITS; i < follow_up->bits.length; i++)
            number = number << 1 | (i < follow_up->sent.length
                                        ? gen2_bits_get(&follow_up->sent, i, 1)
                                        : gen2_bits_get(&reception->bits, i - ACK_CODE_BITS, 1));
        follow_up->command.handle = number;
    }
    return &follow_up->command;
}
