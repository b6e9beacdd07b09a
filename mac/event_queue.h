/* The bounded queue by which events leave the sample path. One thread writes and one reads. */
#ifndef GEN2_MAC_EVENT_QUEUE_H
#define GEN2_MAC_EVENT_QUEUE_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

typedef struct gen2_event_queue gen2_event_queue;

gen2_event_queue *gen2_event_queue_create(size_t capacity, gen2_error *error);
void gen2_event_queue_destroy(gen2_event_queue *queue);

/* When the queue is full, the event is dropped and counted. */
bool gen2_event_queue_push(gen2_event_queue *queue, const gen2_event *event);
bool gen2_event_queue_pop(gen2_event_queue *queue, gen2_event *event);
size_t gen2_event_queue_room(const gen2_event_queue *queue);
uint64_t gen2_event_queue_dropped(const gen2_event_queue *queue);

/* Makes a frame event with no bits and no measurements. */
void gen2_event_init_frame(gen2_event *event, gen2_frame_type type, double t);

GEN2_END_DECLS
#endif
