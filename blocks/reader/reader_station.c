#include "blocks/reader/reader_station.h"

#include "phy/timing.h"
#include <math.h>
#include <stdio.h>

#define AMPLITUDE 0.9F /* keeps edge ripple inside the unit circle */
#define MAX_LOOP_DELAY_S 500e-6
#define POLL_S 1e-3
#define PASSWORD_WAIT_S 10e-3 /* after power-up, for the tag's cover codes to be unguessable */
#define HOP_NOTICE_S 20e-3    /* before the dwell ends, the reader hops at its first chance */
#define RAMP_ROOM_S 2e-3
#define POWER_UP_S 2500e-6 /* version 3 of the standard asks for this; version 2 for 1500 us */
#define OVERTIME_S 1.0     /* the longest EPC takes 0.7 s on the slowest chip */
#define LATE_COMMANDS_TO_EXPLAIN 3
#define TRUNCATION_ADVICE                                                                          \
    "commands miss T2 because of latency: a truncated EPC does not announce its length, so the "   \
    "next command cannot be started early; read whole EPCs"

static double horizon(const gen2_reader *reader)
{
    return fmax((double)reader->sent, (double)reader->heard + reader->exchange.latency);
}

static double now_s(const gen2_reader *reader)
{
    return horizon(reader) / reader->rate_hz;
}

/* Lets tags and receiver settle from `from` on, and times the first edge after that. */
static void settle_carrier(gen2_reader *reader, double from)
{
    reader->wake = ceil(from + POWER_UP_S * reader->rate_hz);
    reader->sent_edge = reader->heard_edge = gen2_edge_finder_begin(
        (uint64_t)reader->wake, (uint64_t)(reader->wake + MAX_LOOP_DELAY_S * reader->rate_hz));
    gen2_exchange_settle(&reader->exchange, reader->wake);
}

static void power_up(gen2_reader *reader)
{
    gen2_exchange *exchange = &reader->exchange;
    double rate = reader->rate_hz;
    reader->dwell_end = horizon(reader) + gen2_hopping_begin_dwell(&reader->hopping) * rate;
    reader->powered_at = gen2_pie_modulator_power(exchange->modulator, horizon(reader), true);
    reader->phase = GEN2_TALKING;
    settle_carrier(reader, reader->powered_at);
}

static double forced_hop(const gen2_reader *reader)
{
    return floor(reader->dwell_end - RAMP_ROOM_S * reader->rate_hz);
}

/* Clause 6.3.1.6.2: a tag at work is owed plain carrier until it replies, or for 20 ms. Returns
 * whether the whole follow-up had been committed. */
static bool abandon_exchange(gen2_reader *reader)
{
    gen2_exchange *exchange = &reader->exchange;
    bool owed = exchange->listening && exchange->expectation.timing > GEN2_REPLY_IMMEDIATE;
    double until = exchange->listen_from + GEN2_SLOW_REPLY_S * reader->rate_hz;
    bool committed = gen2_exchange_abandon(exchange);
    if (owed)
        exchange->free_from = fmax(exchange->free_from, fmin(until, forced_hop(reader)));
    return committed;
}

static void interrupt_exchange(gen2_reader *reader, bool power_cut)
{
    gen2_inventory_interrupt(&reader->inventory, abandon_exchange(reader), power_cut);
}

static void power_down(gen2_reader *reader)
{
    gen2_pie_modulator *modulator = reader->exchange.modulator;
    double at = fmax(horizon(reader), reader->exchange.free_from);
    reader->wake = ceil(gen2_pie_modulator_power(modulator, at, false)) + 1;
}

static void hop(gen2_reader *reader)
{
    interrupt_exchange(reader, true);
    power_down(reader);
    /* The radio may retune only when the ramp has left the antenna. */
    reader->wake += reader->exchange.latency;
    reader->wanted_hz = gen2_hopping_next(&reader->hopping);
    reader->hops++;
    reader->phase = GEN2_TUNING;
}

static void finish(gen2_reader *reader)
{
    abandon_exchange(reader);
    if (reader->phase == GEN2_TALKING)
        power_down(reader);
    else if (reader->phase == GEN2_RESTING)
        reader->wake = horizon(reader);
    gen2_visit_report_held(&reader->inventory.visit, now_s(reader));
    reader->phase = GEN2_FINISHING;
}

static void explain_late_commands(gen2_reader *reader)
{
    const gen2_exchange *exchange = &reader->exchange;
    if (reader->explained || exchange->late_commands < LATE_COMMANDS_TO_EXPLAIN)
        return;
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = now_s(reader)};
    double latency = horizon(reader) - (double)reader->heard + exchange->loop_delay;
    latency /= reader->rate_hz;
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
    double rate = reader->rate_hz;
    gen2_frame_type type = plan->command.type;
    if (type == GEN2_FRAME_ACCESS || type == GEN2_FRAME_KILL)
        exchange->free_from =
            fmax(exchange->free_from, reader->powered_at + PASSWORD_WAIT_S * rate);
    double room = reader->dwell_end - fmax(horizon(reader), exchange->free_from) -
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
    reader->wake = floor(gen2_pie_modulator_end(exchange->modulator));
    exchange->free_from = fmax(exchange->free_from, reader->wake + plan->pause_s * rate);
    explain_late_commands(reader);
}

static void proceed(gen2_reader *reader, gen2_heard *heard)
{
    gen2_plan plan;
    double carrier_end = fmin(forced_hop(reader), reader->overtime ? reader->run_end : INFINITY);
    heard->t = now_s(reader);
    heard->room_s =
        (carrier_end - fmax(horizon(reader), reader->exchange.free_from)) / reader->rate_hz;
    gen2_inventory_next(&reader->inventory, heard, &plan);
    if (plan.kind == GEN2_PLAN_SEND)
        send_planned(reader, &plan);
    else if (plan.kind == GEN2_PLAN_WAIT) /* past any chunk, so that settle comes in between */
        reader->wake = horizon(reader) + ceil(POLL_S * reader->rate_hz) + reader->exchange.latency;
    else if (plan.kind == GEN2_PLAN_HOP && carrier_end == forced_hop(reader))
        hop(reader);
    else
        finish(reader);
}

static bool is_over(gen2_reader *reader, double now)
{
    bool midway = gen2_visit_is_midway(&reader->inventory.visit);
    if (reader->overtime)
        return !midway || now >= reader->run_end;
    if (!reader->stopping && now < reader->run_end)
        return false;
    reader->overtime = midway;
    reader->run_end = now + ceil(OVERTIME_S * reader->rate_hz);
    return !midway;
}

/* The horizon at which the reader next has something to do, whatever it hears. */
static double next_due(const gen2_reader *reader)
{
    if (reader->phase == GEN2_FINISHING)
        return INFINITY;
    if (reader->phase != GEN2_TALKING)
        return fmin(reader->run_end, reader->phase == GEN2_RESTING ? reader->wake : INFINITY);
    const gen2_exchange *exchange = &reader->exchange;
    double due = exchange->listening ? gen2_exchange_due(exchange) : reader->wake;
    return fmin(due, fmin(reader->run_end, forced_hop(reader)));
}

static void service(gen2_reader *reader)
{
    while (reader->phase != GEN2_FINISHING) {
        double now = horizon(reader);
        gen2_heard heard = {0};
        if (is_over(reader, now))
            finish(reader);
        else if (reader->phase == GEN2_RESTING && now >= reader->wake)
            power_up(reader);
        else if (reader->phase == GEN2_TALKING && now >= forced_hop(reader))
            hop(reader);
        else if (reader->phase == GEN2_TALKING &&
                 (reader->exchange.listening ? gen2_exchange_advance(&reader->exchange, now, &heard)
                                             : now >= reader->wake))
            proceed(reader, &heard);
        else
            return;
    }
}

/* How many of `count` samples can pass, from this time, before something is due. */
static size_t span_until(double due, double from, size_t count)
{
    return due - from < (double)count ? (size_t)fmax(1, due - from) : count;
}

static void measure_loop_delay(gen2_reader *reader, const gen2_sample *samples, size_t count)
{
    gen2_edge_finder_execute(&reader->heard_edge, samples, reader->heard, count);
    double delay = reader->heard_edge.edge - reader->sent_edge.edge;
    if (isnan(delay))
        return;
    gen2_exchange_set_loop_delay(&reader->exchange, fmax(0, delay));
    reader->heard_edge.edge = NAN;
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    gen2_reader *reader = self;
    gen2_exchange *exchange = &reader->exchange;
    while (count) {
        size_t span =
            span_until(next_due(reader) - exchange->latency, (double)reader->heard, count);
        /* The edge takes effect at its own sample, whatever the chunk. */
        if (reader->heard < reader->heard_edge.until)
            span = span_until((double)reader->heard_edge.from, (double)reader->heard, span);
        span = gen2_reply_receiver_execute(exchange->receiver, samples, span);
        if (reader->heard < reader->heard_edge.until)
            measure_loop_delay(reader, samples, span);
        reader->heard += span;
        samples += span;
        count -= span;
        service(reader);
    }
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    gen2_reader *reader = self;
    while (count) {
        size_t span = span_until(next_due(reader), (double)reader->sent, count);
        gen2_pie_modulator_render(reader->exchange.modulator, samples, span);
        for (size_t i = 0; i < span; i++)
            samples[i] *= AMPLITUDE;
        gen2_edge_finder_execute(&reader->sent_edge, samples, reader->sent, span);
        reader->sent += span;
        samples += span;
        count -= span;
        /* Only a radio whose received samples are overdue gets here first. */
        if ((double)reader->sent > (double)reader->heard + reader->exchange.latency)
            service(reader);
    }
}

static void interrupted(void *self)
{
    gen2_reader *reader = self;
    if (reader->phase != GEN2_TALKING)
        return;
    interrupt_exchange(reader, false);
    settle_carrier(reader,
                   fmax(fmax(horizon(reader), reader->powered_at), reader->exchange.free_from));
}

static void skip(void *self, uint64_t count)
{
    gen2_reader *reader = self;
    gen2_reply_receiver_skip(reader->exchange.receiver, count);
    reader->heard += count;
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
        reader->run_end = horizon(reader);
    reader->stopping = true;
    service(reader);
}

static bool finished(void *self)
{
    const gen2_reader *reader = self;
    return reader->phase == GEN2_FINISHING && (double)reader->heard >= reader->wake;
}

static double wanted_frequency(void *self)
{
    const gen2_reader *reader = self;
    return reader->phase == GEN2_TUNING && horizon(reader) >= reader->wake ? reader->wanted_hz : 0;
}

static void tuned(void *self, double freq_hz)
{
    gen2_reader *reader = self;
    reader->exchange.freq_hz = freq_hz;
    if (reader->phase != GEN2_TUNING)
        return;
    reader->phase = GEN2_RESTING;
    reader->wake = ceil(fmax(reader->dwell_end, reader->wake + GEN2_POWER_OFF_S * reader->rate_hz));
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
