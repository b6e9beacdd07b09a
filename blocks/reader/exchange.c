#include "blocks/reader/exchange.h"

#include "blocks/reader/latency.h"
#include "phy/timing.h"
#include <complex.h>
#include <math.h>
#include <stdio.h>

#define T4_MARGIN 1.02        /* for error in a tag's measure of it */
#define SELECT_PAUSE_S 250e-6 /* for tags to compare memory and set their flags */
#define RADIO_DELAY_S 100e-6  /* allowed for where not measured: in ours, or an emulated tag's */
#define WEAK_EBN0_DB 11
#define LONGEST_WORK_S 10    /* a tag may say for ever that it is still working */
#define BLIND_FROM_SHARE 0.9 /* of the limit without it; faint or colliding tags lock late */
#define ACK_CODE_BITS 2
#define SHARED_BITS 1 /* that ACK and QueryRep begin with */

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
    return exchange->receiver ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_exchange_release(gen2_exchange *exchange)
{
    if (exchange->modulator)
        gen2_pie_modulator_destroy(exchange->modulator);
    if (exchange->receiver)
        gen2_reply_receiver_destroy(exchange->receiver);
}

static double tpri(const gen2_exchange *exchange)
{
    return exchange->link.rate_hz / exchange->link.blf_hz;
}

static double t4(const gen2_exchange *exchange)
{
    return 2 * T4_MARGIN * gen2_link_rtcal(&exchange->link) * exchange->link.rate_hz;
}

static double lead(const gen2_exchange *exchange)
{
    return gen2_pie_modulator_lead(exchange->modulator);
}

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
    bool wide = gen2_tolerance_wide(&exchange->tolerance);
    gen2_span t1 = wide ? exchange->tolerance.wide_t1_s : exchange->tolerance.legal_t1_s;
    double earliest = t1.min + link->extra_t1_s;
    double latest = (slow ? GEN2_SLOW_REPLY_S : t1.max) + link->extra_t1_s +
                    (link->extra_t1_s > 0 ? RADIO_DELAY_S : 0) +
                    (exchange->loop_delay_known ? 0 : RADIO_DELAY_S);
    gen2_reply_window window = {
        .quiet_from = exchange->listen_from + lead(exchange),
        .earliest = exchange->listen_from + earliest * link->rate_hz,
        .latest = exchange->listen_from + latest * link->rate_hz,
        .trext = link->trext || slow,
        .may_collide = opens_slot(expectation->command),
        .separate = opens_slot(expectation->command) && exchange->recover_collisions,
        .wide = wide,
        .rule = gen2_expectation_rule(expectation),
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
    if (exchange->listening &&
        gen2_reply_receiver_reception(exchange->receiver)->state == GEN2_RECEPTION_SEARCHING)
        arm(exchange);
}

static void report_command(gen2_exchange *exchange, gen2_frame_type type, const gen2_bits *bits,
                           double start)
{
    double rate = exchange->link.rate_hz;
    gen2_event event;
    gen2_event_init_frame(&event, type, (start + exchange->loop_delay) / rate);
    gen2_frame *frame = &event.frame;
    frame->bits = *bits;
    frame->crc = gen2_command_has_crc(type) ? GEN2_CRC_OK : GEN2_CRC_NONE;
    frame->duration_s = (gen2_pie_modulator_end(exchange->modulator) - start) / rate;
    frame->freq_hz = exchange->freq_hz;
    frame->gap_s = event.t - exchange->reply_end / rate;
    /* A tag whose RN16 is passed over may as well time out. */
    bool passed_over = exchange->reply.type == GEN2_FRAME_RN16 && type != GEN2_FRAME_ACK;
    if (exchange->t2_binds && !passed_over && !isnan(frame->gap_s)) {
        bool late = frame->gap_s > GEN2_T2_MAX_TPRI / exchange->link.blf_hz;
        frame->violations = late ? GEN2_VIOLATES_T2 : 0;
        exchange->late_commands += late || exchange->follow_up.guessed;
        exchange->t2_count++;
        exchange->t2_sum_s += frame->gap_s;
        exchange->t2_max_s = fmax(exchange->t2_max_s, frame->gap_s);
    }
    gen2_event_queue_push(exchange->events, &event);
}

/* Whether the command can go on from what is committed of the follow-up. */
static bool continues_follow_up(const gen2_follow_up *follow_up, gen2_frame_type type,
                                const gen2_bits *bits)
{
    unsigned sent = follow_up->sent.length;
    bool same = follow_up->begun && type != GEN2_FRAME_QUERY && bits->length >= sent;
    for (unsigned i = 0; same && i < sent; i++)
        same = gen2_bits_get(bits, i, 1) == gen2_bits_get(&follow_up->sent, i, 1);
    return same;
}

/* Only near the latencies that need it. Far past the link's limit, a blind start would take every
 * slot for empty and hide the cause. It also suits only legal tags, and leaves no room to pause. */
static bool may_start_blind(const gen2_exchange *exchange)
{
    double share = gen2_tolerance_wide(&exchange->tolerance) ? 1 : BLIND_FROM_SHARE;
    double delay = round_trip(exchange), lag = GEN2_DECISION_LAG_TPRI * tpri(exchange);
    return delay > share * exchange->sighted_limit && delay < exchange->latency_limit + lag &&
           !gen2_reply_receiver_air(exchange->receiver).wants_survey;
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
    if (!continues_follow_up(&exchange->follow_up, type, &bits)) {
        if (exchange->follow_up.begun)
            gen2_exchange_abandon(exchange);
        start = fmax(exchange->free_from, horizon + lead(exchange));
        sent = 0;
        gen2_pie_modulator_begin(modulator, start, type == GEN2_FRAME_QUERY);
    }
    for (; sent < bits.length; sent++)
        gen2_pie_modulator_put(modulator, gen2_bits_get(&bits, sent, 1));
    report_command(exchange, type, &bits, start);

    double end = gen2_pie_modulator_end(modulator);
    double pause = type == GEN2_FRAME_SELECT ? SELECT_PAUSE_S * exchange->link.rate_hz : 0;
    exchange->free_from = end + fmax(t4(exchange), pause);
    exchange->listen_from = end + exchange->loop_delay;
    exchange->carrier = gen2_pie_modulator_carrier(modulator);
    exchange->reply_end = NAN;
    exchange->t2_binds = false;
    exchange->command_end = end;
    exchange->expectation = plan->expectation;
    if (type == GEN2_FRAME_QUERY)
        gen2_tolerance_note_query(&exchange->tolerance);
    exchange->follow_up = (gen2_follow_up){.expected = follow_up != NULL, .blind_start = NAN};
    if (follow_up) {
        if (follow_up->type == GEN2_FRAME_ACK && may_start_blind(exchange))
            exchange->follow_up.blind_start = end + exchange->blind_start;
        exchange->follow_up.command = *follow_up;
        gen2_command_encode(follow_up, &exchange->follow_up.bits);
    }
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

/* As early as lets the whole reply be known before the first bit is due. If T2 does not allow that,
 * an ACK is as late as it may be, for the sake of its last bits, and any other command as early. */
static double follow_up_start(const gen2_exchange *exchange, double reply_end)
{
    const gen2_link *link = &exchange->link;
    double frame_sync = gen2_frame_sync_s(link) * link->rate_hz;
    double known = GEN2_DECISION_LAG_TPRI * tpri(exchange) + round_trip(exchange) + lead(exchange);
    /* The first edge's shaping, which is long in SSB-ASK, must not reach back into the reply. */
    double least = fmax(GEN2_T2_LEAST_TPRI * tpri(exchange), lead(exchange) + tpri(exchange) / 2);
    double t2 = fmax(least, fmin(GEN2_T2_AIM_TPRI * tpri(exchange), known - frame_sync));
    if (exchange->follow_up.command.type != GEN2_FRAME_ACK &&
        known - frame_sync > GEN2_T2_AIM_TPRI * tpri(exchange) + first_bit(exchange))
        t2 = least;
    /* The further off the reply's end is when the start is committed, the less sure it is. */
    double foresight = fmax(0, known - t2);
    t2 = fmin(GEN2_T2_AIM_TPRI * tpri(exchange), t2 + GEN2_REPLY_DRIFT * foresight);
    return reply_end - exchange->loop_delay + t2;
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
    if (follow_up->blind && follow_up->sent.length <= SHARED_BITS)
        return floor(
            fmin(gen2_pie_modulator_deadline(exchange->modulator),
                 follow_up->start - lead(exchange) + exchange->latency + exchange->loop_delay));
    if (follow_up->begun)
        return follow_up->sent.length < follow_up->bits.length
                   ? floor(gen2_pie_modulator_deadline(exchange->modulator))
                   : INFINITY;
    const gen2_reception *reception = gen2_reply_receiver_reception(exchange->receiver);
    if (starts_blind(follow_up, reception))
        return floor(follow_up->blind_start - lead(exchange));
    bool hopeless = reception->collided && !exchange->recover_collisions &&
                    follow_up->command.type == GEN2_FRAME_ACK;
    if (!follow_up->expected || reception->state != GEN2_RECEPTION_LOCKED || !reception->length ||
        hopeless || follow_up->forgone)
        return INFINITY;
    return floor(follow_up_start(exchange, reception->end) - lead(exchange));
}

static bool next_follow_up_bit(gen2_follow_up *follow_up, const gen2_reception *reception)
{
    size_t index = follow_up->sent.length;
    if (follow_up->command.type != GEN2_FRAME_ACK || index < ACK_CODE_BITS)
        return gen2_bits_get(&follow_up->bits, index, 1);
    follow_up->guessed |= reception->state == GEN2_RECEPTION_LOCKED &&
                          index - ACK_CODE_BITS >= reception->bits.length;
    return gen2_bits_get(&reception->bits, index - ACK_CODE_BITS, 1);
}

/* The receiver can be slow to choose among colliding tags, which are not worth a late ACK. */
static bool too_late_to_recover(const gen2_exchange *exchange, const gen2_reception *reception,
                                double horizon)
{
    return reception->collided && !exchange->follow_up.begun && exchange->follow_up.expected &&
           exchange->follow_up.command.type == GEN2_FRAME_ACK &&
           horizon + lead(exchange) + exchange->loop_delay >
               reception->end + GEN2_T2_MAX_TPRI * tpri(exchange);
}

static bool under_way(const gen2_reception *reception)
{
    return reception->state == GEN2_RECEPTION_SEARCHING ||
           reception->state == GEN2_RECEPTION_LOCKED;
}

static void begin_follow_up(gen2_exchange *exchange, const gen2_reception *reception,
                            double horizon)
{
    gen2_follow_up *follow_up = &exchange->follow_up;
    follow_up->blind = starts_blind(follow_up, reception);
    double aim =
        follow_up->blind ? follow_up->blind_start : follow_up_start(exchange, reception->end);
    follow_up->start = fmax(aim, horizon + lead(exchange));
    follow_up->begun = true;
    gen2_pie_modulator_begin(exchange->modulator, follow_up->start, false);
    double heard_at = follow_up->start + exchange->loop_delay;
    gen2_reply_receiver_confine(exchange->receiver, heard_at - GEN2_T2_MAX_TPRI * tpri(exchange),
                                heard_at - GEN2_T2_MIN_TPRI * tpri(exchange));
}

static void decide_slot(gen2_exchange *exchange, const gen2_reception *reception)
{
    gen2_reply_receiver_decide(exchange->receiver);
    exchange->late_commands += reception->state == GEN2_RECEPTION_GARBLED &&
                               round_trip(exchange) > exchange->latency_limit;
}

static void commit_due(gen2_exchange *exchange, const gen2_reception *reception, double horizon)
{
    gen2_follow_up *follow_up = &exchange->follow_up;
    follow_up->forgone = too_late_to_recover(exchange, reception, horizon);
    while (gen2_exchange_due(exchange) <= horizon) {
        if (!follow_up->begun) {
            begin_follow_up(exchange, reception, horizon);
            continue;
        }
        if (follow_up->blind && follow_up->sent.length == SHARED_BITS)
            decide_slot(exchange, reception);
        if (!under_way(reception))
            return;
        bool bit = next_follow_up_bit(follow_up, reception);
        gen2_pie_modulator_put(exchange->modulator, bit);
        gen2_bits_append(&follow_up->sent, bit, 1);
    }
}

/* Once a bit of the follow-up is out, the rest must follow, whatever the reply turned out to be. */
static const gen2_command *committed_follow_up(gen2_follow_up *follow_up,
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

static double ebn0_db(const gen2_exchange *exchange, const gen2_reception *reception)
{
    double half_distance = cabsf(reception->channel) / 2;
    double bit = exchange->link.coding * tpri(exchange);
    return 10 * log10(half_distance * half_distance * bit / reception->noise);
}

/* Only a reply whose CRC is right has surely been measured right. */
static void judge_timing(const gen2_exchange *exchange, gen2_frame *frame)
{
    bool timed = exchange->expectation.timing == GEN2_REPLY_IMMEDIATE &&
                 exchange->loop_delay_known && exchange->link.extra_t1_s == 0;
    if (frame->crc == GEN2_CRC_OK)
        frame->violations =
            gen2_tolerance_judge(&exchange->tolerance, timed ? frame->gap_s : NAN, frame->blf_hz);
}

static void note_read(gen2_exchange *exchange, const gen2_event *read)
{
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = read->t};
    gen2_tolerance_note_read(&exchange->tolerance, read->frame.violations);
    if (gen2_tolerance_explain(&exchange->tolerance, &read->frame, event.notice,
                               sizeof event.notice))
        gen2_event_queue_push(exchange->events, &event);
}

static gen2_signal report_reply(gen2_exchange *exchange, const gen2_reception *reception)
{
    const gen2_link *link = &exchange->link;
    gen2_event event;
    gen2_event_init_frame(&event, exchange->reply.type, reception->start / link->rate_hz);
    gen2_frame *frame = &event.frame;
    frame->answers = exchange->expectation.command;
    frame->crc = exchange->reply.crc;
    frame->bits = reception->bits;
    frame->duration_s = (reception->end - reception->start) / link->rate_hz;
    frame->freq_hz = exchange->freq_hz;
    frame->gap_s = (reception->start - exchange->listen_from) / link->rate_hz;
    frame->blf_hz = reception->blf_hz;
    frame->rssi_db = 20 * log10((double)cabsf(reception->channel));
    frame->phase_deg = gen2_reception_phase_deg(reception, exchange->carrier);
    double snr_db = ebn0_db(exchange, reception);
    frame->snr_db = isfinite(snr_db) ? snr_db : NAN;
    frame->coding = link->coding;
    frame->trext = link->trext || exchange->expectation.timing != GEN2_REPLY_IMMEDIATE;
    frame->collided = reception->collided;
    judge_timing(exchange, frame);
    gen2_event_queue_push(exchange->events, &event);
    if (frame->type == GEN2_FRAME_EPC && frame->crc == GEN2_CRC_OK)
        note_read(exchange, &event);
    return (gen2_signal){true, frame->rssi_db, frame->phase_deg, frame->freq_hz};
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

static void note_slot(gen2_exchange *exchange, const gen2_heard *heard)
{
    gen2_frame_type command = exchange->expectation.command;
    bool read = heard->reply && heard->reply->crc == GEN2_CRC_OK;
    if (command == GEN2_FRAME_ACK ? !read : opens_slot(command) && heard->garbled)
        gen2_tolerance_note_failure(&exchange->tolerance);
    else if (opens_slot(command) && !heard->reply)
        gen2_tolerance_note_empty_slot(&exchange->tolerance);
}

/* Reports a neighbour once, and pauses for a survey where no tag is kept waiting by that. */
static void watch_air(gen2_exchange *exchange, double horizon)
{
    double rate = exchange->link.rate_hz;
    gen2_air_report air = gen2_reply_receiver_air(exchange->receiver);
    if (!isnan(air.neighbour_hz) && !exchange->neighbour_reported) {
        gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = horizon / rate};
        snprintf(event.notice, sizeof event.notice,
                 "another signal, %.0f kHz %s the carrier and at %+.0f dB against its leakage, is "
                 "being filtered out, which adds %.0f µs of latency",
                 fabs(air.neighbour_hz) / 1e3, air.neighbour_hz > 0 ? "above" : "below",
                 10 * log10(air.neighbour_share), air.delay / rate * 1e6);
        exchange->neighbour_reported = gen2_event_queue_push(exchange->events, &event);
    }
    if (air.wants_survey && !exchange->t2_binds && !exchange->follow_up.begun) {
        exchange->free_from =
            fmax(exchange->free_from, horizon - exchange->latency) + ceil(GEN2_SURVEY_S * rate) + 1;
        gen2_exchange_settle(exchange, exchange->free_from);
    }
}

bool gen2_exchange_advance(gen2_exchange *exchange, double horizon, gen2_heard *heard)
{
    const gen2_reception *reception = gen2_reply_receiver_reception(exchange->receiver);
    if (under_way(reception))
        commit_due(exchange, reception, horizon);
    if (under_way(reception))
        return false;
    bool done = reception->state == GEN2_RECEPTION_DONE;
    bool decoded = done && !too_late_to_recover(exchange, reception, horizon) &&
                   gen2_reply_decode(&exchange->expectation, &reception->bits, &exchange->reply);
    if (decoded) {
        heard->signal = report_reply(exchange, reception);
        if (awaits_more(exchange, reception))
            return false;
        exchange->t2_binds =
            exchange->reply.type == GEN2_FRAME_RN16 || exchange->reply.type == GEN2_FRAME_EPC;
    }
    if (done) {
        exchange->reply_end = reception->end;
        exchange->free_from = fmax(exchange->free_from, reception->end - exchange->loop_delay +
                                                            GEN2_T2_LEAST_TPRI * tpri(exchange));
    } else if (reception->state == GEN2_RECEPTION_GARBLED) {
        exchange->free_from = fmax(exchange->free_from, horizon - exchange->latency +
                                                            GEN2_T2_LEAST_TPRI * tpri(exchange));
    }
    exchange->listening = false;
    heard->reply = decoded && !exchange->reply.working ? &exchange->reply : NULL;
    heard->garbled = !decoded && reception->state != GEN2_RECEPTION_EMPTY;
    heard->collided = done && reception->collided;
    heard->weak = done && ebn0_db(exchange, reception) < WEAK_EBN0_DB;
    heard->committed = committed_follow_up(&exchange->follow_up, reception);
    note_slot(exchange, heard);
    watch_air(exchange, horizon);
    return true;
}
