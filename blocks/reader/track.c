/* Keeps the tracker's clock and carrier, and puts its plan on the air. Times are sample counts. */
#include "blocks/reader/track.h"

#include "blocks/reader/hopping.h"
#include "blocks/reader/loop_delay.h"
#include "blocks/reader/track_identity.h"
#include "blocks/reader/track_plan.h"
#include "blocks/station.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define AMPLITUDE 0.9F /* the reader's */
#define MAX_LOOP_DELAY_S 500e-6
#define FIRST_COMMAND_S 2500e-6 /* of carrier, which the newest tags want */
#define RAMP_ROOM_S 1e-3        /* at the end of a dwell */
#define SAME_CHANNEL_HZ 1e3

enum {
    EVENT_CAPACITY = 8192, /* more than a second's readings */
    BLOCK = 256,
};

typedef enum phase {
    RESTING, /* carrier off until `wake` */
    TUNING,
    TALKING,
    FINISHING,
} phase;

struct gen2_tracker {
    gen2_station station;
    gen2_event_queue *events;
    gen2_track_plan plan;
    gen2_slots slots;
    gen2_identity_check identity;
    gen2_hopping hopping;
    gen2_edge_finder sent_edge, heard_edge;
    phase phase;
    bool stopping;
    double rate_hz, freq_hz, wanted_hz;
    uint64_t hops, sent;
    double latency, wake, dwell_end, run_end;
};

/* The first sample that a decision can still change. */
static double horizon(const gen2_tracker *self)
{
    return fmax((double)self->sent, (double)self->slots.heard + self->latency);
}

static void end_identity_check(gen2_tracker *self)
{
    gen2_identity_abandon(&self->identity);
    self->slots.free_from = fmax(self->slots.free_from, self->identity.exchange.free_from);
}

/* Keeps the carrier plain for long enough that the receivers can find what else is on the air. */
static void survey(gen2_tracker *self, double from, double length_s)
{
    self->slots.free_from = ceil(fmax(from, self->slots.free_from) + length_s * self->rate_hz);
    gen2_reply_receiver_survey(self->slots.receiver, gen2_slots_due(&self->slots));
    gen2_exchange_settle(&self->identity.exchange, gen2_slots_due(&self->slots));
}

/* Starts over once tags and receiver have settled, and times the first edge after that. */
static void settle_carrier(gen2_tracker *self, double from)
{
    end_identity_check(self);
    survey(self, from, FIRST_COMMAND_S);
    self->sent_edge = self->heard_edge = gen2_edge_finder_begin(
        (uint64_t)gen2_slots_due(&self->slots),
        (uint64_t)(self->slots.free_from + MAX_LOOP_DELAY_S * self->rate_hz));
    gen2_track_plan_restart(&self->plan);
}

static void power_up(gen2_tracker *self)
{
    self->dwell_end = horizon(self) + gen2_hopping_begin_dwell(&self->hopping) * self->rate_hz;
    self->phase = TALKING;
    settle_carrier(self, gen2_pie_modulator_power(self->slots.modulator, horizon(self), true));
}

static double last_moment(const gen2_tracker *self)
{
    return floor(self->dwell_end - RAMP_ROOM_S * self->rate_hz);
}

static void power_down(gen2_tracker *self)
{
    end_identity_check(self);
    double at = fmax(horizon(self), fmin(self->slots.free_from, last_moment(self)));
    self->slots.free_from = at;
    self->wake = ceil(gen2_pie_modulator_power(self->slots.modulator, at, false)) + 1;
}

static void hop(gen2_tracker *self)
{
    power_down(self);
    /* The radio may retune only when the ramp has left the antenna. */
    self->wake += self->latency;
    self->wanted_hz = gen2_hopping_next(&self->hopping);
    self->hops++;
    self->phase = TUNING;
}

static void finish(gen2_tracker *self)
{
    if (self->phase == TALKING)
        power_down(self);
    else if (self->phase == RESTING)
        self->wake = horizon(self);
    self->phase = FINISHING;
}

static void take_step(gen2_tracker *self)
{
    gen2_track_step step = {0};
    double now = horizon(self);
    gen2_track_plan_next(&self->plan, now / self->rate_hz, &step);
    if (step.kind == GEN2_TRACK_END) {
        finish(self);
        return;
    }
    gen2_open_slot slot = {.use = step.use,
                           .wide = self->plan.wide,
                           .freq_hz = self->freq_hz,
                           .carrier =
                               gen2_pie_modulator_carrier(self->identity.exchange.modulator)};
    const gen2_open_slot *opened = step.kind == GEN2_TRACK_SLOT ? &slot : NULL;
    double length = step.kind == GEN2_TRACK_IDENTIFY
                        ? gen2_identity_length(&self->identity)
                        : gen2_slots_length(&self->slots, &step.command, opened);
    double end = fmax(now, self->slots.free_from) + length;
    if (end > self->run_end && step.kind != GEN2_TRACK_IDENTIFY)
        finish(self);
    else if (end > last_moment(self))
        hop(self);
    else if (step.kind == GEN2_TRACK_IDENTIFY)
        gen2_identity_begin(&self->identity, &step.command, self->slots.free_from, now);
    else
        gen2_slots_send(&self->slots, &step.command, opened, now);
}

/* False if there is nothing more to do for now. */
static bool talk(gen2_tracker *self, double now)
{
    gen2_identity_check *identity = &self->identity;
    if (now >= last_moment(self)) {
        hop(self);
    } else if (identity->under_way) {
        if (!gen2_identity_advance(identity, now))
            return false;
        end_identity_check(self);
        gen2_track_plan_identified(&self->plan, identity->answered ? &identity->epc : NULL,
                                   now / self->rate_hz);
    } else if (now < gen2_slots_due(&self->slots)) {
        return false;
    } else if (gen2_reply_receiver_air(self->slots.receiver).wants_survey) {
        survey(self, now, GEN2_SURVEY_S + MAX_LOOP_DELAY_S);
    } else {
        take_step(self);
    }
    return true;
}

static void service(gen2_tracker *self)
{
    while (self->phase != FINISHING) {
        double now = horizon(self);
        if (self->stopping || now >= self->run_end)
            finish(self);
        else if (self->phase == RESTING && now >= self->wake)
            power_up(self);
        else if (self->phase != TALKING || !talk(self, now))
            return;
    }
}

/* The horizon at which there is next something to do, whatever is heard. */
static double next_due(const gen2_tracker *self)
{
    if (self->phase == FINISHING)
        return INFINITY;
    if (self->phase != TALKING)
        return fmin(self->run_end, self->phase == RESTING ? self->wake : INFINITY);
    double due = self->identity.under_way ? gen2_exchange_due(&self->identity.exchange)
                                          : gen2_slots_due(&self->slots);
    return fmin(due, fmin(self->run_end, last_moment(self)));
}

static size_t span_until(double due, double from, size_t count)
{
    return due - from < (double)count ? (size_t)fmax(1, due - from) : count;
}

static void measure_loop_delay(gen2_tracker *self, const gen2_sample *samples, uint64_t first,
                               size_t count)
{
    gen2_edge_finder_execute(&self->heard_edge, samples, first, count);
    double delay = self->heard_edge.edge - self->sent_edge.edge;
    if (isnan(delay))
        return;
    self->slots.loop_delay = fmax(0, delay);
    gen2_exchange_set_loop_delay(&self->identity.exchange, self->slots.loop_delay);
    self->heard_edge.edge = NAN;
}

static void receive(void *context, const gen2_sample *samples, size_t count)
{
    gen2_tracker *self = context;
    while (count) {
        uint64_t first = self->slots.heard;
        bool timing_edge = first < self->heard_edge.until;
        size_t span = span_until(next_due(self) - self->latency, (double)first, count);
        if (timing_edge) /* it takes effect at its own sample, whatever the chunk */
            span = span_until((double)self->heard_edge.from, (double)first, span);
        span = gen2_reply_receiver_execute(self->identity.exchange.receiver, samples, span);
        gen2_slots_receive(&self->slots, samples, span);
        if (timing_edge)
            measure_loop_delay(self, samples, first, span);
        samples += span;
        count -= span;
        service(self);
    }
}

static void transmit(void *context, gen2_sample *samples, size_t count)
{
    gen2_tracker *self = context;
    while (count) {
        gen2_sample check[BLOCK];
        size_t span = span_until(next_due(self), (double)self->sent, count < BLOCK ? count : BLOCK);
        gen2_pie_modulator_render(self->slots.modulator, samples, span);
        gen2_pie_modulator_render(self->identity.exchange.modulator, check, span);
        for (size_t i = 0; i < span; i++)
            samples[i] *= check[i] * AMPLITUDE;
        gen2_edge_finder_execute(&self->sent_edge, samples, self->sent, span);
        self->sent += span;
        samples += span;
        count -= span;
        /* Only a radio whose received samples are overdue gets here first. */
        if ((double)self->sent > (double)self->slots.heard + self->latency)
            service(self);
    }
}

static void skip(void *context, uint64_t count)
{
    gen2_tracker *self = context;
    gen2_slots_interrupt(&self->slots, count);
    gen2_reply_receiver_skip(self->identity.exchange.receiver, count);
    if (self->phase == TALKING) {
        self->slots.free_from = fmax(gen2_pie_modulator_end(self->slots.modulator), horizon(self));
        settle_carrier(self, horizon(self));
    }
    service(self);
}

static void interrupted(void *self)
{
    skip(self, 0);
}

static bool next_event(void *self, gen2_event *event)
{
    return gen2_event_queue_pop(((gen2_tracker *)self)->events, event);
}

static void stop(void *self)
{
    ((gen2_tracker *)self)->stopping = true;
    service(self);
}

static bool finished(void *context)
{
    const gen2_tracker *self = context;
    return self->phase == FINISHING && (double)self->slots.heard >= self->wake;
}

static double wanted_frequency(void *context)
{
    const gen2_tracker *self = context;
    return self->phase == TUNING && horizon(self) >= self->wake ? self->wanted_hz : 0;
}

static void tuned(void *context, double freq_hz)
{
    gen2_tracker *self = context;
    self->freq_hz = freq_hz;
    if (self->phase != TUNING)
        return;
    self->phase = RESTING;
    self->wake = ceil(fmax(self->dwell_end, self->wake + GEN2_POWER_OFF_S * self->rate_hz));
    service(self);
}

static void start_clock(gen2_tracker *self, const gen2_reader_config *config)
{
    self->run_end = config->duration_s > 0 ? ceil(config->duration_s * self->rate_hz) : INFINITY;
    self->freq_hz = config->freq_hz > 0 ? config->freq_hz : NAN;
    self->hopping = gen2_hopping_plan(config);
    self->wanted_hz = gen2_hopping_next(&self->hopping);
    bool retunes = self->wanted_hz > 0 && fabs(self->wanted_hz - config->freq_hz) > SAME_CHANNEL_HZ;
    self->phase = retunes ? TUNING : RESTING;
    /* An earlier run may have only just turned the carrier off. */
    self->wake = self->latency + (retunes ? 0 : ceil(GEN2_POWER_OFF_S * self->rate_hz));
    self->wake += ceil(self->hopping.wait_s * self->rate_hz);
    self->station = (gen2_station){.self = self,
                                   .receive = receive,
                                   .transmit = transmit,
                                   .skip = skip,
                                   .next_event = next_event,
                                   .stop = stop,
                                   .finished = finished,
                                   .interrupted = interrupted,
                                   .wanted_frequency = wanted_frequency,
                                   .tuned = tuned};
}

gen2_tracker *gen2_tracker_create(const gen2_tracker_config *config, gen2_error *error)
{
    gen2_tracker_config whole = *config;
    gen2_link *link = &whole.reader.link;
    gen2_tracker *self = gen2_hopping_check(&whole.reader, error) || gen2_link_complete(link, error)
                             ? NULL
                             : gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->rate_hz = link->rate_hz;
    self->latency = round(whole.reader.latency_s * link->rate_hz);
    self->events =
        gen2_event_queue_create(config->slots ? config->slots + 1 : EVENT_CAPACITY, error);
    double check_latency_s = config->slots ? 0 : whole.reader.latency_s; /* spares the search */
    if (!self->events || gen2_slots_init(&self->slots, link, self->latency, error) ||
        gen2_identity_init(&self->identity, link, check_latency_s, error)) {
        gen2_tracker_destroy(self);
        return NULL;
    }
    gen2_track_plan_init(&self->plan, &whole, self->identity.possible, self->events);
    self->slots.context = &self->plan;
    self->slots.on_heard = gen2_track_plan_heard;
    start_clock(self, &whole.reader);
    return self;
}

void gen2_tracker_destroy(gen2_tracker *tracker)
{
    if (!tracker)
        return;
    gen2_identity_release(&tracker->identity);
    gen2_slots_release(&tracker->slots);
    gen2_event_queue_destroy(tracker->events);
    free(tracker);
}

gen2_station *gen2_tracker_station(gen2_tracker *tracker)
{
    return &tracker->station;
}

gen2_tracker_stats gen2_tracker_get_stats(const gen2_tracker *tracker)
{
    gen2_tracker_stats stats = tracker->plan.stats;
    stats.air_s = (tracker->phase == FINISHING ? tracker->wake : (double)tracker->slots.heard) /
                  tracker->rate_hz;
    stats.hop_position = gen2_hopping_position(&tracker->hopping,
                                               tracker->dwell_end / tracker->rate_hz - stats.air_s);
    stats.hops = tracker->hops;
    stats.dropped_events = gen2_event_queue_dropped(tracker->events);
    return stats;
}
