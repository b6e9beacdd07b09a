/* The reader as a station: keeps the clock and the carrier, and passes between the inventory's
 * decisions and the exchange that puts them on the air. */
#include "blocks/reader.h"

#include "blocks/exchange.h"
#include "blocks/hopping.h"
#include "blocks/loop_delay.h"
#include "blocks/station.h"
#include "mac/accessor.h"
#include "phy/error.h"
#include "phy/timing.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define EVENT_CAPACITY 4096
#define AMPLITUDE 0.9F /* keeps edge ripple inside the unit circle */
#define DEFAULT_Q 4
#define MAX_LATENCY_S 1.0
#define MAX_LOOP_DELAY_S 500e-6
#define POLL_S 1e-3
#define PASSWORD_WAIT_S 10e-3 /* after power-up, for the tag's cover codes to be unguessable */
#define HOP_NOTICE_S 20e-3    /* before the dwell ends, the reader hops at its first chance */
#define RAMP_ROOM_S 2e-3
#define LATE_COMMANDS_TO_EXPLAIN 3

typedef enum phase {
    RESTING, /* carrier off until `wake` */
    TUNING,
    TALKING,
    FINISHING,
} phase;

struct gen2_reader {
    gen2_station station;
    gen2_event_queue *events;
    gen2_inventory inventory;
    gen2_exchange exchange;
    gen2_accessor accessor;
    gen2_hopping hopping;
    gen2_latency_advice advice;
    gen2_edge_finder sent_edge, heard_edge;
    bool pipelined, stopping, explained;
    double rate_hz, wanted_hz;
    uint64_t hops;
    phase phase;
    /* Sample counts. */
    uint64_t heard, sent;
    double wake, powered_at, dwell_end, run_end;
};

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
    reader->wake = ceil(from + GEN2_SETTLE_S * reader->rate_hz);
    reader->sent_edge = reader->heard_edge = gen2_edge_finder_begin(
        (uint64_t)reader->wake, (uint64_t)(reader->wake + MAX_LOOP_DELAY_S * reader->rate_hz));
}

static void power_up(gen2_reader *reader)
{
    gen2_exchange *exchange = &reader->exchange;
    double rate = reader->rate_hz;
    reader->dwell_end = horizon(reader) + reader->hopping.dwell_s * rate;
    reader->powered_at = gen2_pie_modulator_power(exchange->modulator, horizon(reader), true);
    reader->phase = TALKING;
    settle_carrier(reader, reader->powered_at);
}

static void interrupt_exchange(gen2_reader *reader, bool power_cut)
{
    gen2_inventory_interrupt(&reader->inventory, gen2_exchange_abandon(&reader->exchange),
                             power_cut);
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
    reader->phase = TUNING;
}

static void finish(gen2_reader *reader)
{
    gen2_exchange_abandon(&reader->exchange);
    if (reader->phase == TALKING)
        power_down(reader);
    else if (reader->phase == RESTING)
        reader->wake = horizon(reader);
    gen2_visit_report_held(&reader->inventory.visit, now_s(reader));
    reader->phase = FINISHING;
}

static void explain_late_commands(gen2_reader *reader)
{
    const gen2_exchange *exchange = &reader->exchange;
    if (reader->explained || exchange->late_commands < LATE_COMMANDS_TO_EXPLAIN)
        return;
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = now_s(reader)};
    double latency = horizon(reader) - (double)reader->heard + exchange->loop_delay;
    gen2_explain_latency(&reader->advice, latency / reader->rate_hz, event.notice,
                         sizeof event.notice);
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
    if (room < RAMP_ROOM_S * rate || (hop_soon && !plan->holds_tag && !exchange->follow_up.begun)) {
        hop(reader);
        return;
    }
    gen2_command follow_up;
    bool pipelines = reader->pipelined &&
                     gen2_inventory_anticipate(&reader->inventory, &follow_up) &&
                     !(hop_soon && follow_up.type == GEN2_FRAME_ACK);
    gen2_exchange_send(exchange, plan, pipelines ? &follow_up : NULL, horizon(reader));
    reader->wake = floor(gen2_pie_modulator_end(exchange->modulator));
    explain_late_commands(reader);
}

static void proceed(gen2_reader *reader, gen2_heard *heard)
{
    gen2_plan plan;
    heard->t = now_s(reader);
    gen2_inventory_next(&reader->inventory, heard, &plan);
    if (plan.kind == GEN2_PLAN_SEND)
        send_planned(reader, &plan);
    else if (plan.kind == GEN2_PLAN_WAIT) /* past any chunk, so that settle comes in between */
        reader->wake = horizon(reader) + ceil(POLL_S * reader->rate_hz) + reader->exchange.latency;
    else
        finish(reader);
}

static double forced_hop(const gen2_reader *reader)
{
    return floor(reader->dwell_end - RAMP_ROOM_S * reader->rate_hz);
}

/* The horizon at which the reader next has something to do, whatever it hears. */
static double next_due(const gen2_reader *reader)
{
    if (reader->phase == FINISHING)
        return INFINITY;
    if (reader->phase != TALKING)
        return fmin(reader->run_end, reader->phase == RESTING ? reader->wake : INFINITY);
    const gen2_exchange *exchange = &reader->exchange;
    double due = exchange->listening ? gen2_exchange_due(exchange) : reader->wake;
    return fmin(due, fmin(reader->run_end, forced_hop(reader)));
}

static void service(gen2_reader *reader)
{
    while (reader->phase != FINISHING) {
        double now = horizon(reader);
        gen2_heard heard = {0};
        if (reader->stopping || now >= reader->run_end)
            finish(reader);
        else if (reader->phase == RESTING && now >= reader->wake)
            power_up(reader);
        else if (reader->phase == TALKING && now >= forced_hop(reader))
            hop(reader);
        else if (reader->phase == TALKING &&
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
    if (reader->phase != TALKING)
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
    ((gen2_reader *)self)->stopping = true;
    service(self);
}

static bool finished(void *self)
{
    const gen2_reader *reader = self;
    return reader->phase == FINISHING && (double)reader->heard >= reader->wake;
}

static double wanted_frequency(void *self)
{
    const gen2_reader *reader = self;
    return reader->phase == TUNING && horizon(reader) >= reader->wake ? reader->wanted_hz : 0;
}

static void tuned(void *self, double freq_hz)
{
    gen2_reader *reader = self;
    reader->exchange.freq_hz = freq_hz;
    if (reader->phase != TUNING)
        return;
    reader->phase = RESTING;
    reader->wake = ceil(fmax(reader->dwell_end, reader->wake + GEN2_POWER_OFF_S * reader->rate_hz));
    service(reader);
}

static void settle(void *self)
{
    const gen2_procedure *procedure = &((gen2_reader *)self)->inventory.visit.procedure;
    if (procedure->settle)
        procedure->settle(procedure->self);
}

static gen2_status check_config(const gen2_reader_config *config, gen2_error *error)
{
    if (!(config->latency_s >= 0 && config->latency_s <= MAX_LATENCY_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the latency must be from 0 to 1 s");
    if (!(config->duration_s >= 0))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the duration must not be negative");
    if ((unsigned)config->region > GEN2_REGION_ETSI)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "no such region");
    if (config->filter_count > GEN2_MAX_FILTERS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a reader takes at most %d masks",
                         GEN2_MAX_FILTERS);
    return GEN2_OK;
}

static gen2_inventory_config inventory_config(const gen2_reader_config *config,
                                              const gen2_link *link)
{
    gen2_inventory_config inventory = {
        .link = *link,
        .session = config->session,
        .q = config->has_q ? config->q : DEFAULT_Q,
        .target = config->target,
        .fixed_q = config->fixed_q,
        .keep_flags = config->keep_flags,
        .recover_collisions = !config->no_collision_recovery,
        .endless = config->duration_s > 0,
        .max_tags = config->max_tags,
        .filter_count = config->filter_count,
    };
    for (size_t i = 0; i < config->filter_count; i++)
        inventory.filters[i] = config->filters[i];
    return inventory;
}

static void start_clock(gen2_reader *reader, const gen2_reader_config *config)
{
    gen2_exchange *exchange = &reader->exchange;
    double rate = reader->rate_hz = exchange->link.rate_hz;
    exchange->latency = round(config->latency_s * rate);
    exchange->recover_collisions = !config->no_collision_recovery;
    exchange->freq_hz = config->freq_hz > 0 ? config->freq_hz : NAN;
    reader->pipelined = !config->no_pipelining;
    reader->advice = gen2_latency_advice_for(&exchange->link, reader->pipelined);
    reader->run_end = config->duration_s > 0 ? ceil(config->duration_s * rate) : INFINITY;
    reader->hopping = gen2_hopping_plan(config->region, config->seed);
    reader->wanted_hz = gen2_hopping_next(&reader->hopping);
    /* A radio tunes to within a few hertz of what it is asked. */
    bool retunes = reader->wanted_hz > 0 && fabs(reader->wanted_hz - config->freq_hz) > 1e3;
    reader->phase = retunes ? TUNING : RESTING;
    /* An earlier run may have only just turned the carrier off. */
    reader->wake = exchange->latency + (retunes ? 0 : ceil(GEN2_POWER_OFF_S * rate));
}

gen2_reader *gen2_reader_create(const gen2_reader_config *config, gen2_error *error)
{
    gen2_link link = config->link;
    if (check_config(config, error) || gen2_link_complete(&link, error))
        return NULL;
    gen2_reader *reader = gen2_allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    gen2_inventory_config inventory = inventory_config(config, &link);
    reader->events = gen2_event_queue_create(EVENT_CAPACITY, error);
    if (!reader->events ||
        gen2_inventory_init(&reader->inventory, &inventory, reader->events, error) ||
        gen2_exchange_init(&reader->exchange, &link, reader->events, error)) {
        gen2_reader_destroy(reader);
        return NULL;
    }
    reader->station = (gen2_station){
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
    start_clock(reader, config);
    return reader;
}

void gen2_reader_destroy(gen2_reader *reader)
{
    if (!reader)
        return;
    gen2_exchange_release(&reader->exchange);
    gen2_inventory_release(&reader->inventory);
    gen2_event_queue_destroy(reader->events);
    free(reader);
}

gen2_station *gen2_reader_station(gen2_reader *reader)
{
    return &reader->station;
}

void gen2_reader_set_procedure(gen2_reader *reader, gen2_procedure procedure)
{
    reader->inventory.visit.procedure = procedure;
}

gen2_status gen2_reader_set_access(gen2_reader *reader, const gen2_access *access,
                                   gen2_error *error)
{
    gen2_status status = gen2_accessor_init(&reader->accessor, access, error);
    if (status == GEN2_OK)
        gen2_reader_set_procedure(reader, gen2_accessor_procedure(&reader->accessor));
    return status;
}

void gen2_reader_get_stats(const gen2_reader *reader, gen2_reader_stats *stats)
{
    const gen2_inventory_counts *counts = &reader->inventory.counts;
    const gen2_exchange *exchange = &reader->exchange;
    *stats = (gen2_reader_stats){
        .air_s =
            (reader->phase == FINISHING ? reader->wake : (double)reader->heard) / reader->rate_hz,
        .unique = counts->unique,
        .reads = counts->reads,
        .most_reads_in_a_pass = counts->most_reads_in_a_pass,
        .bad_crcs = counts->bad_crcs,
        .rounds = counts->rounds,
        .empty_slots = counts->slots[GEN2_SLOT_EMPTY],
        .single_slots = counts->slots[GEN2_SLOT_SINGLE],
        .collided_slots = counts->slots[GEN2_SLOT_COLLIDED],
        .recovered_slots = counts->recovered_slots,
        .acks = counts->acks,
        .unanswered_acks = counts->unanswered_acks,
        .late_commands = exchange->late_commands,
        .succeeded = reader->inventory.visit.succeeded,
        .failed = reader->inventory.visit.failed,
        .hops = reader->hops,
        .dropped_events = gen2_event_queue_dropped(reader->events),
        .t2_mean_s = exchange->t2_count ? exchange->t2_sum_s / (double)exchange->t2_count : NAN,
        .t2_max_s = exchange->t2_max_s,
        .loop_delay_s = exchange->loop_delay_known ? exchange->loop_delay / reader->rate_hz : NAN,
    };
}
