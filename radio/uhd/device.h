/* One USRP with its settings and streamers. */
#ifndef GEN2_RADIO_UHD_DEVICE_H
#define GEN2_RADIO_UHD_DEVICE_H

#include "radio/driver.h"
#include "radio/uhd/api.h"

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
    size_t packet;             /* samples in a received packet */
    double lo_offset_hz;
    bool has_lock_sensor[2]; /* receive, transmit */
} gen2_uhd_device;

/* `device` starts zeroed, and must be closed even if this fails. */
gen2_status gen2_uhd_device_open(gen2_uhd_device *device, const gen2_radio_config *config,
                                 const char *arguments, gen2_error *error);
void gen2_uhd_device_close(gen2_uhd_device *device);

/* Tunes both directions and waits for their oscillators to lock. */
gen2_status gen2_uhd_device_tune(gen2_uhd_device *device, double freq_hz, gen2_error *error);
gen2_status gen2_uhd_device_set_gains(gen2_uhd_device *device, double tx_gain_db, double rx_gain_db,
                                      gen2_error *error);
gen2_status gen2_uhd_device_now(gen2_uhd_device *device, gen2_uhd_time *now, gen2_error *error);

gen2_uhd_time gen2_uhd_time_after(gen2_uhd_time time, double seconds);

#endif
