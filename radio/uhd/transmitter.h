/* The transmit stream: timed bursts on the receiver's sample clock. Only a burst's first sample
 * carries a time, so after any fault the burst is ended and a fresh one restores the alignment. */
#ifndef GEN2_RADIO_UHD_TRANSMITTER_H
#define GEN2_RADIO_UHD_TRANSMITTER_H

#include "radio/uhd/receiver.h"

typedef struct gen2_uhd_transmitter {
    gen2_uhd_device *device;
    const gen2_uhd_receiver *clock;
    uhd_tx_metadata_handle start, middle, end;
    uhd_async_metadata_handle report;
    bool in_burst;
    int64_t burst_start, poll_at;
} gen2_uhd_transmitter;

/* Close the transmitter even if this fails. */
gen2_status gen2_uhd_transmitter_open(gen2_uhd_transmitter *transmitter, gen2_uhd_device *device,
                                      const gen2_uhd_receiver *clock, gen2_error *error);
/* Ends any burst. */
void gen2_uhd_transmitter_close(gen2_uhd_transmitter *transmitter);

/* Adds to the burst, or starts one at sample `first`. The samples are scaled in place. */
gen2_status gen2_uhd_transmitter_send(gen2_uhd_transmitter *transmitter, gen2_sample *samples,
                                      size_t count, int64_t first, gen2_error *error);
void gen2_uhd_transmitter_end_burst(gen2_uhd_transmitter *transmitter);

/* Counts the faults that the device has reported; true if one of them broke the present burst.
 * Call it for each packet: it asks the device only now and then. */
bool gen2_uhd_transmitter_broken(gen2_uhd_transmitter *transmitter);

#endif
