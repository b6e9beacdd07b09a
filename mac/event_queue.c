#include "mac/event_queue.h"

#include "util/error.h"
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

struct gen2_event_queue {
    size_t capacity;
    _Atomic uint64_t pushed, popped, dropped;
    gen2_event events[];
};

gen2_event_queue *gen2_event_queue_create(size_t capacity, gen2_error *error)
{
    gen2_event_queue *queue =
        gen2_allocate(1, sizeof *queue + capacity * sizeof(gen2_event), error);
    if (queue)
        queue->capacity = capacity;
    return queue;
}

void gen2_event_queue_destroy(gen2_event_queue *queue)
{
    free(queue);
}

size_t gen2_event_queue_room(const gen2_event_queue *queue)
{
    return queue->capacity - (size_t)(queue->pushed - queue->popped);
}

bool gen2_event_queue_push(gen2_event_queue *queue, const gen2_event *event)
{
    if (!gen2_event_queue_room(queue)) {
        queue->dropped++;
        return false;
    }
    queue->events[queue->pushed % queue->capacity] = *event;
    queue->pushed++;
    return true;
}

bool gen2_event_queue_pop(gen2_event_queue *queue, gen2_event *event)
{
    if (queue->popped == queue->pushed)
        return false;
    *event = queue->events[queue->popped % queue->capacity];
    queue->popped++;
    return true;
}

uint64_t gen2_event_queue_dropped(const gen2_event_queue *queue)
{
    return queue->dropped;
}

void gen2_event_init_frame(gen2_event *event, gen2_frame_type type, double t)
{
    *event = (gen2_event){.kind = GEN2_EVENT_FRAME, .t = t, .frame = {.type = type}};
    gen2_frame *frame = &event->frame;
    frame->duration_s = frame->freq_hz = frame->gap_s = NAN;
    frame->delimiter_s = frame->tari_s = frame->rtcal_s = frame->trcal_s = NAN;
    frame->pw_s = frame->depth = NAN;
    frame->blf_hz = frame->rssi_db = frame->phase_deg = frame->snr_db = NAN;
    frame->rssi2_db = frame->phase2_deg = NAN;
}
