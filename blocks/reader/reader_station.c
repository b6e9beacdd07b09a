#include "blocks/reader/reader_station.h"

#include "phy/timing.h"
#include <math.h>
#include <stdio.h>

#define POLL_S 1e-3
#define PASSWORD_WAIT_S 10e-3 /* after power-up, for the tag's cover codes to be unguessable */
#define HOP_NOTICE_S 20e-3    /* before the dwell ends, the reader hops at its first chance */
#define RAMP_ROOM_S 2e-3
#define OVERTIME_S 1.0 /* the longest EPC takes 0.7 s on the slowest chip */
#define LATE_COMMANDS_TO_EXPLAIN 3
#define TRUNCATION_ADVICE                                                                          \
    "commands miss T2 because of latency: a truncated EPC does not announce its length, so the "   \
    "next command cannot be started early; read whole EPCs"

static double horizon(const gen2_reader *reader)
{
    return gen2_horizon(&reader->clock);
}

static double now_s(const gen2_reader *reader)
{
    return horizon(reader) / reader->clock.rate_hz;
}

/* Lets tags and receiver settle from `from` on, and times the first edge after that. */
static void settle_carrier(gen2_reader *reader, double from)
{
    reader->ready = ceil(from + GEN2_POWER_UP_S * reader->clock.rate_hz);
    gen2_carrier_clock_time_edge(&reader->clock, reader->ready, reader->exchange.receiver);
    gen2_exchange_settle(&reader->exchange, reader->ready);
}

static void power_up(gen2_reader *reader)
{
    reader->powered_at = gen2_carrier_clock_power_up(&reader->clock);
    reader->forced_hop = floor(reader->clock.dwell_end - RAMP_ROOM_S * reader->clock.rate_hz);
    settle_carrier(reader, reader->powered_at);
}

/* Clause 6.3.1.6.2: a tag at work is owed plain carrier until it replies, or for 20 ms. Returns
 * whether the whole follow-up had been committed. */
static bool abandon_exchange(gen2_reader *reader)
{
    gen2_exchange *exchange = &reader->exchange;
    bool owed = exchange->listening && exchange->expectation.timing > GEN2_REPLY_IMMEDIATE;
    double until = exchange->listen_from + GEN2_SLOW_REPLY_S * reader->clock.rate_hz;
    bool committed = gen2_exchange_abandon(exchange);
    if (owed)
        exchange->free_from = fmax(exchange->free_from, fmin(until, reader->forced_hop));
    return committed;
}

static void interrupt_exchange(gen2_reader *reader, bool power_cut)
{
    gen2_inventory_interrupt(&reader->inventory, abandon_exchange(reader), power_cut);
}

static void hop(gen2_reader *reader)
{
    interrupt_exchange(reader, true);
    gen2_carrier_clock_hop(&reader->clock, reader->exchange.free_from);
}

static void finish(gen2_reader *reader)
{
    abandon_exchange(reader);
    gen2_carrier_clock_finish(&reader->clock, reader->exchange.free_from);
    gen2_visit_report_held(&reader->inventory.visit, now_s(reader));
}

static void explain_late_commands(gen2_reader *reader)
{
    const gen2_exchange *exchange = &reader->exchange;
    if (reader->explained || exchange->late_commands < LATE_COMMANDS_TO_EXPLAIN)
        return;
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = now_s(reader)};
    double latency = horizon(reader) - (double)reader->clock.heard + exchange->loop_delay;
    latency /= reader->clock.rate_hz;
    if (exchange->expectation.may_truncate && latency <= reader->advice.limit_s)
        snprintf(event.notice, sizeof event.notice, "%s", TRUNCATION_ADVICE);
    else
        gen2_explain_latency(&reader->advice, latency, event.notice, sizeof event.notice);
    gen2_event_queue_push(reader->events, &event);
    reader->explained = true;
}

static void send_planned(gen2_reader *reader, const gen2_plan *plan)
{
    gen2_exchange *exchange = &reader->exchange;
    double rate = reader->clock.rate_hz;
    gen2_frame_type type = plan->command.type;
    if (type == GEN2_FRAME_ACCESS || type == GEN2_FRAME_KILL)
        exchange->free_from =
            fmax(exchange->free_from, reader->powered_at + PASSWORD_WAIT_S * rate);
    double room = reader->clock.dwell_end - fmax(horizon(reader), exchange->free_from) -
                  gen2_exchange_command_length(exchange, &plan->command);
    bool hop_soon = room < HOP_NOTICE_S * rate;
    double owed_s =
        plan->expectation.timing > GEN2_REPLY_IMMEDIATE ? GEN2_SLOW_REPLY_S : plan->pause_s;
    if (room < (RAMP_ROOM_S + owed_s) * rate ||
        (hop_soon && !plan->holds_tag && !exchange->follow_up.begun)) {
        hop(reader);
        return;
    }
    gen2_command follow_up;
    bool pipelines = reader->pipelined &&
                     gen2_inventory_anticipate(&reader->inventory, &follow_up) &&
                     !(hop_soon && follow_up.type == GEN2_FRAME_ACK);
    gen2_exchange_send(exchange, plan, pipelines ? &follow_up : NULL, horizon(reader));
    reader->ready = floor(gen2_pie_modulator_end(exchange->modulator));
    exchange->free_from = fmax(exchange->free_from, reader->ready + plan->pause_s * rate);
    explain_late_commands(reader);
}

static void proceed(gen2_reader *reader, gen2_heard *heard)
{
    gen2_plan plan;
    double carrier_end =
        fmin(reader->forced_hop, reader->overtime ? reader->clock.run_end : INFINITY);
    heard->t = now_s(reader);
    heard->room_s =
        (carrier_end - fmax(horizon(reader), reader->exchange.free_from)) / reader->clock.rate_hz;
    gen2_inventory_next(&reader->inventory, heard, &plan);
    if (plan.kind == GEN2_PLAN_SEND)
        send_planned(reader, &plan);
    else if (plan.kind == GEN2_PLAN_WAIT) /* past any chunk, so that settle comes in between */
        reader->ready =
            horizon(reader) + ceil(POLL_S * reader->clock.rate_hz) + reader->exchange.latency;
    else if (plan.kind == GEN2_PLAN_HOP && carrier_end == reader->forced_hop)
        hop(reader);
    else
        finish(reader);
}

static bool is_over(gen2_reader *reader, double now)
{
    if (!reader->overtime && !reader->stopping && now < reader->clock.run_end)
        return false;
    bool midway = gen2_visit_is_midway(&reader->inventory.visit);
    if (reader->overtime)
        return !midway || now >= reader->clock.run_end;
    reader->overtime = midway;
    reader->clock.run_end = now + ceil(OVERTIME_S * reader->clock.rate_hz);
    return !midway;
}

/* The horizon at which the reader next has something to do, whatever it hears. */
static double next_due(const gen2_reader *reader)
{
    if (reader->clock.phase != GEN2_TALKING)
        return gen2_carrier_clock_due(&reader->clock);
    const gen2_exchange *exchange = &reader->exchange;
    double due = exchange->listening ? gen2_exchange_due(exchange) : reader->ready;
    return gen2_min(due, gen2_min(reader->clock.run_end, reader->forced_hop));
}

static void service(gen2_reader *reader)
{
    while (reader->clock.phase != GEN2_FINISHING) {
        double now = horizon(reader);
        gen2_heard heard = {0};
        if (is_over(reader, now))
            finish(reader);
        else if (reader->clock.phase == GEN2_RESTING && now >= reader->clock.wake)
            power_up(reader);
        else if (reader->clock.phase == GEN2_TALKING && now >= reader->forced_hop)
            hop(reader);
        else if (reader->clock.phase == GEN2_TALKING &&
                 (reader->exchange.listening ? gen2_exchange_advance(&reader->exchange, now, &heard)
                                             : now >= reader->ready))
            proceed(reader, &heard);
        else
            return;
    }
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    gen2_reader *reader = self;
    gen2_carrier_clock *clock = &reader->clock;
    while (count) {
        size_t span = count;
        const gen2_sample *next = gen2_carrier_clock_next(clock, next_due(reader), samples, &span);
        span = gen2_reply_receiver_execute(reader->exchange.receiver, next, span);
        if (gen2_carrier_clock_hear(clock, next, span))
            gen2_exchange_set_loop_delay(&reader->exchange, clock->loop_delay);
        samples += span;
        count -= span;
        service(reader);
    }
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    gen2_reader *reader = self;
    for (size_t span; count; samples += span, count -= span) {
        span = gen2_span_until(next_due(reader), reader->clock.sent, count);
        gen2_pie_modulator_render(reader->exchange.modulator, samples, span);
        if (gen2_carrier_clock_send(&reader->clock, samples, span))
            service(reader);
    }
}

static void interrupted(void *self)
{
    gen2_reader *reader = self;
    if (reader->clock.phase != GEN2_TALKING)
        return;
    interrupt_exchange(reader, false);
    settle_carrier(reader,
                   fmax(fmax(horizon(reader), reader->powered_at), reader->exchange.free_from));
}

static void skip(void *self, uint64_t count)
{
    gen2_reader *reader = self;
    gen2_reply_receiver_skip(reader->exchange.receiver, count);
    reader->clock.heard += count;
    interrupted(reader);
    service(reader);
}

static bool next_event(void *self, gen2_event *event)
{
    return gen2_event_queue_pop(((gen2_reader *)self)->events, event);
}

static void stop(void *self)
{
    gen2_reader *reader = self;
    if (reader->stopping) /* a second call allows no overtime */
        reader->clock.run_end = horizon(reader);
    reader->stopping = true;
    service(reader);
}

static bool finished(void *self)
{
    return gen2_carrier_clock_finished(&((gen2_reader *)self)->clock);
}

static double wanted_frequency(void *self)
{
    return gen2_carrier_clock_wanted_hz(&((gen2_reader *)self)->clock);
}

static void tuned(void *self, double freq_hz)
{
    gen2_reader *reader = self;
    reader->exchange.freq_hz = freq_hz;
    if (reader->clock.phase != GEN2_TUNING)
        return;
    gen2_carrier_clock_tuned(&reader->clock);
    service(reader);
}

static void settle(void *self)
{
    const gen2_procedure *procedure = &((gen2_reader *)self)->inventory.visit.procedure;
    if (procedure->settle)
        procedure->settle(procedure->self);
}

gen2_station gen2_reader_as_station(gen2_reader *reader)
{
    return (gen2_station){
        .self = reader,
        .receive = receive,
        .transmit = transmit,
        .skip = skip,
        .next_event = next_event,
        .stop = stop,
        .finished = finished,
        .interrupted = interrupted,
        .wanted_frequency = wanted_frequency,
        .tuned = tuned,
        .settle = settle,
    };
}
