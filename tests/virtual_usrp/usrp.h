/* The virtual USRP's clock and streams, as module.cc presents them to libuhd. One thread at a time.
 *
 * Time passes only when the host receives, tunes, times out or pays for a call. Whatever the host
 * sends reaches the device one latency after the end of the last packet that it received. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_USRP_H
#define GEN2_TESTS_VIRTUAL_USRP_USRP_H

#include "virtual_usrp/model.h"

GEN2_BEGIN_DECLS

#define VIRTUAL_FASTEST_CLOCK_HZ 61.44e6 /* of a model whose clock follows the rate */

/* The first three are the device's, with unit 0. A shift's unit is a channel; the others' is a
 * front end. */
typedef enum virtual_setting {
    VIRTUAL_CLOCK_RATE,
    VIRTUAL_TIME,
    VIRTUAL_RATE,
    VIRTUAL_DC_CORRECTION,
    /* Each receive setting is followed by its transmit twin. */
    VIRTUAL_RX_LO,
    VIRTUAL_TX_LO,
    VIRTUAL_RX_SHIFT,
    VIRTUAL_TX_SHIFT,
    VIRTUAL_RX_GAIN,
    VIRTUAL_TX_GAIN,
    VIRTUAL_SETTING_COUNT,
} virtual_setting;

/* The metadata of a packet or a report. A time that it lacks is NaN. */
typedef struct virtual_packet {
    size_t count;
    double time_s;
    int code; /* UHD's error or event code */
    bool out_of_sequence, ends_burst, more_fragments;
} virtual_packet;

/* A streamer. One with no channels is none. */
typedef struct virtual_stream {
    size_t channels, channel[2], front_end[2];
    size_t spp, frame_bytes; /* 0 if not given */
} virtual_stream;

typedef struct virtual_usrp virtual_usrp;

virtual_usrp *virtual_usrp_create(const char *arguments, gen2_error *error);
void virtual_usrp_destroy(virtual_usrp *usrp);

/* The device coerces a setting, so read it back. */
void virtual_usrp_set(virtual_usrp *usrp, virtual_setting setting, size_t unit, double value);
double virtual_usrp_get(virtual_usrp *usrp, virtual_setting setting, size_t unit);
const virtual_model *virtual_usrp_model(const virtual_usrp *usrp);
gen2_status virtual_usrp_calibrate(virtual_usrp *usrp, gen2_error *error);
/* Returns the packet size that the host is told, or 0 on failure. */
size_t virtual_usrp_set_stream(virtual_usrp *usrp, int direction, const virtual_stream *stream,
                               gen2_error *error);
bool virtual_usrp_is_paced(const virtual_usrp *usrp);
bool virtual_usrp_is_locked(const virtual_usrp *usrp);
bool virtual_usrp_has_vanished(const virtual_usrp *usrp);

/* Streams from this time, or at once if it is NaN. */
gen2_status virtual_usrp_start(virtual_usrp *usrp, double time_s, gen2_error *error);
void virtual_usrp_stop(virtual_usrp *usrp);
virtual_packet virtual_usrp_receive(virtual_usrp *usrp, gen2_sample *const samples[2], size_t count,
                                    double timeout_s);

/* Returns how many samples it took. `next_burst` is the stream's underflow policy. */
size_t virtual_usrp_send(virtual_usrp *usrp, const gen2_sample *samples, virtual_packet packet,
                         bool next_burst);
bool virtual_usrp_next_report(virtual_usrp *usrp, virtual_packet *report);

GEN2_END_DECLS
#endif
