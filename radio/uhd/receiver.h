/* The receive stream: turns UHD's packets and faults into numbered samples. Its timestamps define
 * the sample clock that the transmitter follows. */
#ifndef GEN2_RADIO_UHD_RECEIVER_H
#define GEN2_RADIO_UHD_RECEIVER_H

#include "radio/uhd/device.h"

typedef struct gen2_uhd_receiver {
    gen2_uhd_device *device;
    uhd_rx_metadata_handle metadata;
    double start_delay_s;
    /* Sample `anchor` was taken at `anchor_time` on the device's clock. */
    int64_t anchor;
    gen2_uhd_time anchor_time;
    bool anchored;
    int64_t next;
    size_t longest;    /* packet so far */
    unsigned failures; /* since the last good packet */
    gen2_sample samples[2][GEN2_MAX_PACKET];
    char notice[sizeof((gen2_uhd_device){0}.remark)];
} gen2_uhd_receiver;

/* The first sample to arrive gets the number `first`. Stop the receiver even if this fails. */
gen2_status gen2_uhd_receiver_start(gen2_uhd_receiver *receiver, gen2_uhd_device *device,
                                    int64_t first, gen2_error *error);
void gen2_uhd_receiver_stop(gen2_uhd_receiver *receiver);

/* Waits for one packet. Lost samples show as a jump in its number. */
gen2_status gen2_uhd_receiver_next(gen2_uhd_receiver *receiver, gen2_packet *packet,
                                   gen2_error *error);

/* Between sample numbers and the device's clock, once a packet has arrived. */
gen2_uhd_time gen2_uhd_receiver_time_of(const gen2_uhd_receiver *receiver, int64_t sample);
int64_t gen2_uhd_receiver_sample_at(const gen2_uhd_receiver *receiver, gen2_uhd_time time);

#endif
