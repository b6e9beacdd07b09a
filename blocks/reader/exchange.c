#include "blocks/reader/exchange_parts.h"

#include "blocks/reader/latency.h"
#include "phy/timing.h"
#include <math.h>

#define T4_MARGIN 1.02 /* for error in a tag's measure of it */
#define LONGEST_EPC_REPLY_BITS 528
#define WEAK_EBN0_DB 11
#define WEAK_PEAK_EBN0_DB 14 /* what noise makes of that, at the loudest moment of a reply */
#define LONGEST_WORK_S 10    /* a tag may say for ever that it is still working */

gen2_status gen2_exchange_init(gen2_exchange *exchange, const gen2_link *link,
                               gen2_event_queue *events, gen2_error *error)
{
    *exchange = (gen2_exchange){.link = *link, .events = events, .reply_end = NAN, .t2_max_s = NAN};
    exchange->blind_start = gen2_blind_start_s(link) * link->rate_hz;
    exchange->latency_limit = gen2_latency_limit(link, true) * link->rate_hz;
    exchange->sighted_limit = gen2_latency_limit_sighted(link) * link->rate_hz;
    exchange->tolerance = gen2_tolerance_begin(link);
    exchange->modulator = gen2_pie_modulator_create(link, error);
    exchange->receiver = exchange->modulator ? gen2_reply_receiver_create(link, error) : NULL;
    if (!exchange->receiver)
        return GEN2_ERR_SYSTEM;
    exchange->reception = gen2_reply_receiver_reception(exchange->receiver);
    exchange->tpri = link->rate_hz / link->blf_hz;
    exchange->lead = gen2_pie_modulator_lead(exchange->modulator);
    return GEN2_OK;
}

void gen2_exchange_release(gen2_exchange *exchange)
{
    gen2_pie_modulator_destroy(exchange->modulator);
    gen2_reply_receiver_destroy(exchange->receiver);
}

/* Table 6.16. */
static double t4(const gen2_exchange *exchange)
{
    return 2 * T4_MARGIN * gen2_link_rtcal(&exchange->link) * exchange->link.rate_hz;
}

double gen2_exchange_command_length(const gen2_exchange *exchange, const gen2_command *command)
{
    const gen2_link *link = &exchange->link;
    enum {
        MOST_BITS_BESIDE_PAYLOAD = 100,
        MOST_SLOT_COMMAND_BITS = 12, /* with the frame-sync */
    };
    /* These end a tag's turn. Crowded out by a hop, they would leave it to be served twice. */
    bool is_short =
        command->type == GEN2_FRAME_QUERY_REP || command->type == GEN2_FRAME_QUERY_ADJUST;
    double bits =
        is_short ? MOST_SLOT_COMMAND_BITS : MOST_BITS_BESIDE_PAYLOAD + command->payload.length;
    return bits * link->data1_tari * link->tari_s * link->rate_hz;
}

static bool opens_slot(gen2_frame_type command)
{
    return command == GEN2_FRAME_QUERY || command == GEN2_FRAME_QUERY_REP ||
           command == GEN2_FRAME_QUERY_ADJUST;
}

/* Table 6.16: T1 for an immediate reply, T5 to T7 for the others. */
static void arm(gen2_exchange *exchange)
{
    const gen2_link *link = &exchange->link;
    const gen2_expectation *expectation = &exchange->expectation;
    bool slow = expectation->timing != GEN2_REPLY_IMMEDIATE;
    bool wide = exchange->wide = gen2_tolerance_wide(&exchange->tolerance);
    gen2_span t1 = wide ? exchange->tolerance.wide_t1_s : exchange->tolerance.legal_t1_s;
    double earliest = t1.min + link->extra_t1_s;
    double latest =
        (slow ? GEN2_SLOW_REPLY_S : t1.max) + link->extra_t1_s + unknown_delay_s(exchange);
    gen2_reply_window window = {
        .quiet_from = exchange->listen_from + exchange->lead,
        .earliest = exchange->listen_from + earliest * link->rate_hz,
        .latest = exchange->listen_from + latest * link->rate_hz,
        .trext = link->trext || slow,
        .may_collide = opens_slot(expectation->command),
        .separate = opens_slot(expectation->command) && exchange->recover_collisions,
        .wide = wide,
        .rule = gen2_expectation_rule(expectation),
        .most_bits = expectation->command == GEN2_FRAME_ACK ? LONGEST_EPC_REPLY_BITS : 0,
    };
    gen2_reply_receiver_arm(exchange->receiver, &window);
}

void gen2_exchange_settle(gen2_exchange *exchange, double until)
{
    gen2_reply_receiver_survey(exchange->receiver, until);
}

void gen2_exchange_set_loop_delay(gen2_exchange *exchange, double loop_delay)
{
    exchange->listen_from += loop_delay - exchange->loop_delay;
    exchange->loop_delay = loop_delay;
    exchange->loop_delay_known = true;
    gen2_follow_up_choose_t2(exchange);
    if (exchange->listening && exchange->reception->state == GEN2_RECEPTION_SEARCHING)
        arm(exchange);
}

void gen2_exchange_send(gen2_exchange *exchange, const gen2_plan *plan,
                        const gen2_command *follow_up, double horizon)
{
    gen2_pie_modulator *modulator = exchange->modulator;
    gen2_frame_type type = plan->command.type;
    gen2_bits bits = {0};
    gen2_command_encode(&plan->command, &bits);
    double start = exchange->follow_up.start;
    size_t sent = exchange->follow_up.sent.length;
    if (!gen2_follow_up_leads_to(&exchange->follow_up, type, &bits)) {
        if (exchange->follow_up.begun)
            gen2_exchange_abandon(exchange);
        start = fmax(exchange->free_from, horizon + exchange->lead);
        sent = 0;
        gen2_pie_modulator_begin(modulator, start, type == GEN2_FRAME_QUERY);
    }
    for (; sent < bits.length; sent++)
        gen2_pie_modulator_put(modulator, gen2_bits_get(&bits, sent, 1));
    gen2_exchange_report_command(exchange, type, &bits, start);

    double end = gen2_pie_modulator_end(modulator);
    double pause = type == GEN2_FRAME_SELECT ? GEN2_SELECT_PAUSE_S * exchange->link.rate_hz : 0;
    exchange->free_from = end + fmax(t4(exchange), pause);
    exchange->listen_from = end + exchange->loop_delay;
    exchange->carrier = gen2_pie_modulator_carrier(modulator);
    exchange->reply_end = NAN;
    exchange->t2_binds = false;
    exchange->command_end = end;
    exchange->expectation = plan->expectation;
    if (type == GEN2_FRAME_QUERY)
        gen2_tolerance_note_query(&exchange->tolerance);
    gen2_follow_up_expect(exchange, follow_up);
    exchange->listening = plan->expectation.timing != GEN2_REPLY_NEVER;
    if (exchange->listening)
        arm(exchange);
}

bool gen2_exchange_abandon(gen2_exchange *exchange)
{
    const gen2_follow_up *follow_up = &exchange->follow_up;
    bool whole = follow_up->begun && follow_up->sent.length == follow_up->bits.length;
    /* Tags give up on a broken command once a symbol outlasts 4 RTcal. */
    if (follow_up->begun)
        exchange->free_from = gen2_pie_modulator_end(exchange->modulator) + 2 * t4(exchange);
    exchange->follow_up = (gen2_follow_up){0};
    exchange->listening = exchange->t2_binds = false;
    exchange->reply_end = NAN;
    return whole;
}

static bool awaits_more(gen2_exchange *exchange, const gen2_reception *reception)
{
    if (!exchange->reply.working || exchange->reply.crc != GEN2_CRC_OK ||
        reception->end > exchange->command_end + LONGEST_WORK_S * exchange->link.rate_hz)
        return false;
    exchange->listen_from = reception->end;
    arm(exchange);
    return true;
}

static bool is_faint(const gen2_exchange *exchange, const gen2_reception *reception)
{
    return !(gen2_reception_ebn0_db(reception, &exchange->link) > WEAK_EBN0_DB) &&
           !(10 * log10(reception->loudest_ebn0) > WEAK_PEAK_EBN0_DB);
}

static void note_slot(gen2_exchange *exchange, const gen2_reception *reception,
                      const gen2_heard *heard)
{
    gen2_frame_type command = exchange->expectation.command;
    bool read = heard->reply && heard->reply->crc == GEN2_CRC_OK;
    if (opens_slot(command))
        exchange->faint_slot = is_faint(exchange, reception);
    if (command == GEN2_FRAME_ACK ? !read : opens_slot(command) && heard->garbled)
        gen2_tolerance_note_failure(&exchange->tolerance, exchange->faint_slot);
    else if (opens_slot(command) && !heard->reply)
        gen2_tolerance_note_empty_slot(&exchange->tolerance);
}

/* Pauses for a survey where no tag is kept waiting by that. */
static void watch_air(gen2_exchange *exchange, double horizon)
{
    double rate = exchange->link.rate_hz;
    gen2_air_report air = gen2_reply_receiver_air(exchange->receiver);
    gen2_exchange_report_neighbour(exchange, &air, horizon);
    if (air.wants_survey && !exchange->t2_binds && !exchange->follow_up.begun) {
        exchange->free_from =
            fmax(exchange->free_from, horizon - exchange->latency) + ceil(GEN2_SURVEY_S * rate) + 1;
        gen2_exchange_settle(exchange, exchange->free_from);
    }
}

bool gen2_exchange_advance(gen2_exchange *exchange, double horizon, gen2_heard *heard)
{
    const gen2_reception *reception = exchange->reception;
    if (under_way(reception))
        gen2_follow_up_commit_due(exchange, reception, horizon);
    if (under_way(reception))
        return false;
    bool done = reception->state == GEN2_RECEPTION_DONE;
    bool decoded = done && !gen2_follow_up_too_late(exchange, reception, horizon) &&
                   gen2_reply_decode(&exchange->expectation, &reception->bits, &exchange->reply);
    if (decoded) {
        heard->signal = gen2_exchange_report_reply(exchange, reception);
        if (awaits_more(exchange, reception))
            return false;
        exchange->t2_binds =
            exchange->reply.type == GEN2_FRAME_RN16 || exchange->reply.type == GEN2_FRAME_EPC;
    }
    if (done) {
        exchange->reply_end = reception->end;
        double t2 = GEN2_T2_LEAST_TPRI * fmax(exchange->tpri, stray_tpri(exchange, reception));
        exchange->free_from = fmax(exchange->free_from, reception->end - exchange->loop_delay + t2);
    } else if (reception->state == GEN2_RECEPTION_GARBLED) {
        exchange->free_from = fmax(exchange->free_from, horizon - exchange->latency +
                                                            GEN2_T2_LEAST_TPRI * exchange->tpri);
    }
    exchange->listening = false;
    heard->reply = decoded && !exchange->reply.working ? &exchange->reply : NULL;
    heard->garbled = !decoded && reception->state != GEN2_RECEPTION_EMPTY;
    heard->collided = done && reception->collided;
    heard->weak = done && gen2_reception_ebn0_db(reception, &exchange->link) < WEAK_EBN0_DB;
    heard->committed = gen2_follow_up_committed(&exchange->follow_up, reception);
    note_slot(exchange, reception, heard);
    gen2_exchange_report_no_room(exchange, horizon);
    watch_air(exchange, horizon);
    return true;
}
