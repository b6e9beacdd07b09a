/* The one timing loop, for every radio: send what the station says up to one latency past what it
 * has heard, receive a packet, let the station hear it.
 *
 *     heard                   sent
 *       | packet |              |
 *       |<------ latency ------>|
 */
#ifndef GEN2_RADIO_STREAM_STREAM_H
#define GEN2_RADIO_STREAM_STREAM_H

#include "radio/driver.h"

/* Returns when the station has finished, or a listener (NULL) is stopped, with the carrier off. */
gen2_status gen2_stream_run(gen2_radio *radio, gen2_station *station,
                            const gen2_radio_observer *observer, gen2_error *error);

#endif
