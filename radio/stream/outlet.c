#include "radio/stream/outlet.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

/* How long the observer may stall before anything is dropped. */
#define QUEUED_S 2.0
#define MAX_QUEUED_SAMPLES 32e6
#define QUEUED_EVENTS 8192
#define IDLE_POLL_US 1000
#define FULL_POLL_US 200

enum {
    QUEUED_BLOCK = 1 << 12,
    LOCK_STEP_BLOCK = 1 << 15, /* nobody waits for these, and long ones are cheaper to record */
};

gen2_status gen2_outlet_open(gen2_outlet *outlet, gen2_radio *radio,
                             const gen2_radio_observer *observer, gen2_error *error)
{
    *outlet = (gen2_outlet){.clock = radio->clock,
                            .rate_hz = radio->status.rate_hz,
                            .observer = *observer,
                            .second_in_hand = &radio->second_in_hand};
    size_t channels = radio->status.rx_channels, blocks = 1, block_size = LOCK_STEP_BLOCK;
    if (radio->clock != GEN2_LOCK_STEP) {
        block_size = QUEUED_BLOCK;
        blocks = (size_t)fmin(QUEUED_S * outlet->rate_hz, MAX_QUEUED_SAMPLES) / block_size + 2;
        outlet->events = gen2_event_queue_create(QUEUED_EVENTS, error);
        if (!outlet->events)
            return GEN2_ERR_SYSTEM;
    }
    if (!observer->on_samples && channels == 1)
        return GEN2_OK;
    if (channels > 1 &&
        !(outlet->second_antenna = gen2_second_antenna_create(outlet->rate_hz, error)))
        return GEN2_ERR_SYSTEM;
    outlet->samples = gen2_sample_ring_create(blocks, block_size, channels, error);
    return outlet->samples ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_outlet_close(gen2_outlet *outlet)
{
    gen2_second_antenna_destroy(outlet->second_antenna);
    gen2_sample_ring_destroy(outlet->samples);
    gen2_event_queue_destroy(outlet->events);
}

/* Passes on the oldest block, and returns the time of its end; NaN if there is none. A callback
 * that returns false is not called again. */
static double pass_block(gen2_outlet *outlet)
{
    const gen2_paired_block *pair = outlet->samples ? gen2_sample_ring_peek(outlet->samples) : NULL;
    if (!pair)
        return NAN;
    gen2_radio_observer *observer = &outlet->observer;
    const gen2_sample_block *block = &pair->block;
    if (pair->second)
        gen2_second_antenna_add(outlet->second_antenna, block, pair->second);
    *outlet->second_in_hand = pair->second;
    if (observer->on_samples && !observer->on_samples(observer->context, block)) {
        observer->on_samples = NULL;
        outlet->declined = true;
    }
    *outlet->second_in_hand = NULL;
    double end_s = (double)(block->first + block->count) / outlet->rate_hz;
    gen2_sample_ring_release(outlet->samples);
    return end_s;
}

static void pass_event(gen2_outlet *outlet, gen2_event *event)
{
    gen2_radio_observer *observer = &outlet->observer;
    if (outlet->second_antenna) {
        while (gen2_second_antenna_awaits(outlet->second_antenna, event) &&
               !isnan(pass_block(outlet)))
            continue;
        gen2_second_antenna_measure(outlet->second_antenna, event);
    }
    if (observer->on_event && !observer->on_event(observer->context, event)) {
        observer->on_event = NULL;
        outlet->declined = true;
    }
}

/* False in real time, which waits for nobody. */
static bool make_room(gen2_outlet *outlet)
{
    if (outlet->clock == GEN2_LOCK_STEP)
        pass_block(outlet);
    else if (outlet->clock == GEN2_VIRTUAL_TIME)
        usleep(FULL_POLL_US);
    return outlet->clock != GEN2_REAL_TIME;
}

size_t gen2_outlet_put_samples(gen2_outlet *outlet, gen2_paired_block from)
{
    do {
        size_t written = gen2_sample_ring_write(outlet->samples, from);
        from.block.samples += written;
        from.block.first += written;
        from.block.count -= written;
        from.second = from.second ? from.second + written : NULL;
    } while (from.block.count && make_room(outlet));
    return from.block.count;
}

static bool has_room_for_event(gen2_outlet *outlet)
{
    while (outlet->events && !gen2_event_queue_room(outlet->events))
        if (!make_room(outlet))
            return false;
    return true;
}

static void put_event(gen2_outlet *outlet, gen2_event *event)
{
    /* A reply's samples go ahead of it, to be measured. */
    if (outlet->second_antenna && gen2_second_antenna_concerns(event))
        gen2_sample_ring_flush(outlet->samples);
    if (outlet->events)
        gen2_event_queue_push(outlet->events, event);
    else
        pass_event(outlet, event);
}

void gen2_outlet_put_events(gen2_outlet *outlet, gen2_station *station)
{
    gen2_event event;
    while (has_room_for_event(outlet) && station->next_event(station->self, &event))
        put_event(outlet, &event);
}

void gen2_outlet_put_notice(gen2_outlet *outlet, double t, const char *text)
{
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = t};
    snprintf(event.notice, sizeof event.notice, "%s", text);
    if (has_room_for_event(outlet))
        put_event(outlet, &event);
}

void gen2_outlet_end(gen2_outlet *outlet)
{
    if (outlet->samples)
        gen2_sample_ring_flush(outlet->samples);
    if (outlet->clock == GEN2_LOCK_STEP)
        pass_block(outlet);
    outlet->ended = true;
}

/* Passes on the next queued event, unless it begins after this time. */
static bool pass_queued_event(gen2_outlet *outlet, double before_s)
{
    if (!outlet->holds_event && !gen2_event_queue_pop(outlet->events, &outlet->event))
        return false;
    outlet->holds_event = outlet->event.t > before_s;
    if (!outlet->holds_event)
        pass_event(outlet, &outlet->event);
    return !outlet->holds_event;
}

/* Keeps events in step with samples, however far behind the observer is. */
void gen2_outlet_serve(gen2_outlet *outlet)
{
    for (;;) {
        bool ended = outlet->ended;
        double end_s = pass_block(outlet);
        if (!isnan(end_s)) {
            while (pass_queued_event(outlet, end_s))
                continue;
        } else if (!pass_queued_event(outlet, INFINITY)) {
            if (ended)
                return;
            usleep(IDLE_POLL_US);
        }
    }
}
