/* The way by which a run's samples and events reach its observer. The timing loop puts them in.
 * In lock-step they come out at once; otherwise the caller's thread takes them from two queues. */
#ifndef GEN2_RADIO_STREAM_OUTLET_H
#define GEN2_RADIO_STREAM_OUTLET_H

#include "mac/event_queue.h"
#include "radio/driver.h"
#include "radio/stream/sample_ring.h"
#include "radio/stream/second_antenna.h"

typedef struct gen2_outlet {
    gen2_clock clock;
    double rate_hz;
    gen2_event_queue *events;  /* NULL in lock-step */
    gen2_sample_ring *samples; /* NULL if nobody wants them */
    atomic_bool declined;      /* the observer has asked to stop */
    atomic_bool ended;
    /* The caller's thread alone uses the rest. */
    gen2_radio_observer observer;
    const gen2_sample **second_in_hand;
    gen2_second_antenna *second_antenna; /* NULL with one channel */
    gen2_event event;
    bool holds_event;
} gen2_outlet;

/* Close the outlet even if this fails. */
gen2_status gen2_outlet_open(gen2_outlet *outlet, gen2_radio *radio,
                             const gen2_radio_observer *observer, gen2_error *error);
void gen2_outlet_close(gen2_outlet *outlet);

/* Returns how many of the samples had to be dropped. */
size_t gen2_outlet_put_samples(gen2_outlet *outlet, gen2_paired_block from);
/* Events that find no room stay with the station, which counts those that it must drop. */
void gen2_outlet_put_events(gen2_outlet *outlet, gen2_station *station);
void gen2_outlet_put_notice(gen2_outlet *outlet, double t, const char *text);
void gen2_outlet_end(gen2_outlet *outlet);

/* On the caller's thread, while the loop runs on another: serves the observer until the end. */
void gen2_outlet_serve(gen2_outlet *outlet);

#endif
