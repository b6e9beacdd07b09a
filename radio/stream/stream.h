/* The sample path of a run on a USRP: receive a packet, let the station hear it, and send what the
 * station says up to one latency past it. */
#ifndef GEN2_RADIO_STREAM_STREAM_H
#define GEN2_RADIO_STREAM_STREAM_H

#include "blocks/station.h"
#include "mac/event_queue.h"
#include "radio/stream/sample_ring.h"
#include "radio/uhd/device.h"
#include <stdatomic.h>

typedef struct gen2_uhd_stream_config {
    gen2_uhd_device *device;
    gen2_station *station; /* NULL to listen */
    gen2_event_queue *events;
    gen2_sample_ring *samples;   /* NULL if nobody wants them */
    const atomic_bool *stops[2]; /* either one ends the run */
} gen2_uhd_stream_config;

/* Returns when the station has finished, or a listener is stopped, with the carrier off. */
gen2_status gen2_uhd_stream_run(const gen2_uhd_stream_config *config, gen2_error *error);

#endif
