/* Puts the tracker's plan on the air. Times are sample counts. */
#include "blocks/reader/track.h"

#include "blocks/reader/carrier_clock.h"
#include "blocks/reader/track_identity.h"
#include "blocks/reader/track_plan.h"
#include "blocks/station.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define RAMP_ROOM_S 1e-3 /* at the end of a dwell */

enum {
    EVENT_CAPACITY = 8192, /* more than a second's readings */
    BLOCK = 256,
};

struct gen2_tracker {
    gen2_station station;
    gen2_event_queue *events;
    gen2_track_plan plan;
    gen2_slots slots;
    gen2_identity_check identity;
    gen2_carrier_clock clock;
    bool stopping;
    double freq_hz;
};

static void end_identity_check(gen2_tracker *self)
{
    gen2_identity_abandon(&self->identity);
    self->slots.free_from = fmax(self->slots.free_from, self->identity.exchange.free_from);
}

/* Keeps the carrier plain for long enough that the receivers can find what else is on the air. */
static void survey(gen2_tracker *self, double from, double length_s)
{
    self->slots.free_from =
        ceil(fmax(from, self->slots.free_from) + length_s * self->clock.rate_hz);
    gen2_reply_receiver_survey(self->slots.receiver, gen2_slots_due(&self->slots));
    gen2_exchange_settle(&self->identity.exchange, gen2_slots_due(&self->slots));
}

/* Starts over once tags and receiver have settled, and times the first edge after that. */
static void settle_carrier(gen2_tracker *self, double from)
{
    end_identity_check(self);
    survey(self, from, GEN2_POWER_UP_S);
    gen2_carrier_clock_time_edge(&self->clock, gen2_slots_due(&self->slots), self->slots.receiver);
    gen2_track_plan_restart(&self->plan);
}

static double last_moment(const gen2_tracker *self)
{
    return floor(self->clock.dwell_end - RAMP_ROOM_S * self->clock.rate_hz);
}

/* Returns when the carrier may go. */
static double fall_silent(gen2_tracker *self)
{
    end_identity_check(self);
    return self->slots.free_from =
               fmax(gen2_horizon(&self->clock), fmin(self->slots.free_from, last_moment(self)));
}

static void hop(gen2_tracker *self)
{
    gen2_carrier_clock_hop(&self->clock, fall_silent(self));
}

static void finish(gen2_tracker *self)
{
    gen2_carrier_clock_finish(&self->clock, fall_silent(self));
}

static void take_step(gen2_tracker *self)
{
    gen2_track_step step = {0};
    double now = gen2_horizon(&self->clock);
    gen2_track_plan_next(&self->plan, now / self->clock.rate_hz, &step);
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
    if (end > self->clock.run_end && step.kind != GEN2_TRACK_IDENTIFY)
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
                                   now / self->clock.rate_hz);
    } else if (now < gen2_slots_due(&self->slots)) {
        return false;
    } else if (gen2_reply_receiver_air(self->slots.receiver).wants_survey) {
        survey(self, now, GEN2_SURVEY_S + GEN2_MAX_LOOP_DELAY_S);
    } else {
        take_step(self);
    }
    return true;
}

static void service(gen2_tracker *self)
{
    while (self->clock.phase != GEN2_FINISHING) {
        double now = gen2_horizon(&self->clock);
        if (self->stopping || now >= self->clock.run_end)
            finish(self);
        else if (self->clock.phase == GEN2_RESTING && now >= self->clock.wake)
            settle_carrier(self, gen2_carrier_clock_power_up(&self->clock));
        else if (self->clock.phase != GEN2_TALKING || !talk(self, now))
            return;
    }
}

/* The horizon at which there is next something to do, whatever is heard. */
static double next_due(const gen2_tracker *self)
{
    if (self->clock.phase != GEN2_TALKING)
        return gen2_carrier_clock_due(&self->clock);
    double due = self->identity.under_way ? gen2_exchange_due(&self->identity.exchange)
                                          : gen2_slots_due(&self->slots);
    return fmin(due, fmin(self->clock.run_end, last_moment(self)));
}

static void receive(void *context, const gen2_sample *samples, size_t count)
{
    gen2_tracker *self = context;
    gen2_carrier_clock *clock = &self->clock;
    while (count) {
        size_t span = count;
        const gen2_sample *next = gen2_carrier_clock_next(clock, next_due(self), samples, &span);
        span = gen2_reply_receiver_execute(self->identity.exchange.receiver, next, span);
        gen2_slots_receive(&self->slots, next, span);
        if (gen2_carrier_clock_hear(clock, next, span)) {
            self->slots.loop_delay = clock->loop_delay;
            gen2_exchange_set_loop_delay(&self->identity.exchange, clock->loop_delay);
        }
        samples += span;
        count -= span;
        service(self);
    }
}

static void transmit(void *context, gen2_sample *samples, size_t count)
{
    gen2_tracker *self = context;
    for (size_t span; count; samples += span, count -= span) {
        gen2_sample check[BLOCK];
        span = gen2_span_until(next_due(self), self->clock.sent, count < BLOCK ? count : BLOCK);
        gen2_pie_modulator_render(self->slots.modulator, samples, span);
        gen2_pie_modulator_render(self->identity.exchange.modulator, check, span);
        for (size_t i = 0; i < span; i++)
            samples[i] *= check[i];
        if (gen2_carrier_clock_send(&self->clock, samples, span))
            service(self);
    }
}

static void skip(void *context, uint64_t count)
{
    gen2_tracker *self = context;
    self->clock.heard += count;
    gen2_slots_interrupt(&self->slots, count);
    gen2_reply_receiver_skip(self->identity.exchange.receiver, count);
    if (self->clock.phase == GEN2_TALKING) {
        self->slots.free_from =
            fmax(gen2_pie_modulator_end(self->slots.modulator), gen2_horizon(&self->clock));
        settle_carrier(self, gen2_horizon(&self->clock));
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

static bool finished(void *self)
{
    return gen2_carrier_clock_finished(&((gen2_tracker *)self)->clock);
}

static double wanted_frequency(void *self)
{
    return gen2_carrier_clock_wanted_hz(&((gen2_tracker *)self)->clock);
}

static void tuned(void *context, double freq_hz)
{
    gen2_tracker *self = context;
    self->freq_hz = freq_hz;
    if (self->clock.phase != GEN2_TUNING)
        return;
    gen2_carrier_clock_tuned(&self->clock);
    service(self);
}

static gen2_station as_station(gen2_tracker *self)
{
    return (gen2_station){.self = self,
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
    double latency = round(whole.reader.latency_s * link->rate_hz);
    self->events =
        gen2_event_queue_create(config->slots ? config->slots + 1 : EVENT_CAPACITY, error);
    double check_latency_s = config->slots ? 0 : whole.reader.latency_s; /* spares the search */
    if (!self->events || gen2_slots_init(&self->slots, link, latency, error) ||
        gen2_identity_init(&self->identity, link, check_latency_s, error)) {
        gen2_tracker_destroy(self);
        return NULL;
    }
    gen2_track_plan_init(&self->plan, &whole, self->identity.possible, self->events);
    self->slots.context = &self->plan;
    self->slots.on_heard = gen2_track_plan_heard;
    gen2_carrier_clock_init(&self->clock, &whole.reader, link->rate_hz, self->slots.modulator);
    self->freq_hz = whole.reader.freq_hz > 0 ? whole.reader.freq_hz : NAN;
    self->station = as_station(self);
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
    stats.air_s = gen2_carrier_clock_air_s(&tracker->clock);
    stats.hop_position = gen2_carrier_clock_hop_position(&tracker->clock);
    stats.hops = tracker->clock.hops;
    stats.dropped_events = gen2_event_queue_dropped(tracker->events);
    return stats;
}
