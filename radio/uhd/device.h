/* One USRP with its settings and streamers. */
#ifndef GEN2_RADIO_UHD_DEVICE_H
#define GEN2_RADIO_UHD_DEVICE_H

#include "radio/driver.h"
#include "radio/uhd/front_end.h"
#include <gen2/reader.h>

typedef struct gen2_uhd_time {
    int64_t seconds;
    double fraction;
} gen2_uhd_time;

typedef struct gen2_uhd_device {
    gen2_radio radio;
    gen2_uhd_api uhd;
    uhd_usrp_handle usrp;
    uhd_rx_streamer_handle rx;
    uhd_tx_streamer_handle tx; /* NULL when listening only */
    /* The first receiver, a second if it is on, and then the transmitter if there is one. */
    gen2_uhd_front_end front_ends[3];
    size_t front_end_count;
    size_t packet;       /* samples in a received packet */
    double lo_offset_hz; /* NaN: chosen at each tune */
    gen2_region region;
    char remark[256]; /* for the user, with the next packet */
} gen2_uhd_device;

/* `device` starts zeroed, and must be closed even if this fails. */
gen2_status gen2_uhd_device_open(gen2_uhd_device *device, const gen2_radio_config *config,
                                 const char *arguments, gen2_error *error);
void gen2_uhd_device_close(gen2_uhd_device *device);

/* Tunes every front end and waits for its oscillator to lock. */
gen2_status gen2_uhd_device_tune(gen2_uhd_device *device, double freq_hz, gen2_error *error);
gen2_status gen2_uhd_device_set_gains(gen2_uhd_device *device, double tx_gain_db, double rx_gain_db,
                                      gen2_error *error);
gen2_status gen2_uhd_device_now(gen2_uhd_device *device, gen2_uhd_time *now, gen2_error *error);

gen2_uhd_time gen2_uhd_time_after(gen2_uhd_time time, double seconds);

/* For the driver's other files. */

/* Whether the board's name has this in it, as "B2" has for a B200, B205 or B210. */
bool gen2_uhd_device_is(const gen2_uhd_device *device, const char *family);
/* Fills in the front ends by the arguments subdev, channel and those for antenna ports. */
gen2_status gen2_uhd_choose_ports(gen2_uhd_device *device, const char *arguments,
                                  gen2_error *error);
gen2_status gen2_uhd_make_streamers(gen2_uhd_device *device, const char *arguments,
                                    gen2_error *error);
/* uhd_usrp_make, with the likely causes named if there is no such device. */
gen2_status gen2_uhd_find(gen2_uhd_device *device, const char *arguments, gen2_error *error);

#endif
