/* One channel of a USRP in one direction. UHD has each of these calls once for each direction. */
#ifndef GEN2_RADIO_UHD_FRONT_END_H
#define GEN2_RADIO_UHD_FRONT_END_H

#include "radio/uhd/api.h"

typedef struct gen2_uhd_front_end {
    const gen2_uhd_api *uhd;
    uhd_usrp_handle usrp;
    bool transmits, has_lock_sensor;
    size_t channel;
} gen2_uhd_front_end;

/* The transmitter's or the receiver's twin of a call: GEN2_UHD_CALL(end, usrp_set, gain). */
#define GEN2_UHD_CALL(end, before, after)                                                          \
    ((end)->transmits ? (end)->uhd->before##_tx_##after : (end)->uhd->before##_rx_##after)

/* "transmitter" or "receiver". */
const char *gen2_uhd_front_end_name(const gen2_uhd_front_end *end);
/* Whether one of UHD's lists for this channel has the name. */
bool gen2_uhd_front_end_lists(const gen2_uhd_front_end *end,
                              __typeof__(uhd_usrp_get_rx_antennas) *get_names, const char *name);

/* Each replaces the value by what the device took. */
gen2_status gen2_uhd_front_end_set_rate(const gen2_uhd_front_end *end, double *rate_hz,
                                        gen2_error *error);
gen2_status gen2_uhd_front_end_set_gain(const gen2_uhd_front_end *end, double *gain_db,
                                        gen2_error *error);
gen2_status gen2_uhd_front_end_tune(const gen2_uhd_front_end *end, double *freq_hz,
                                    double lo_offset_hz, gen2_error *error);
/* With `patient`, it sleeps between looks. */
gen2_status gen2_uhd_front_end_await_lock(const gen2_uhd_front_end *end, bool patient,
                                          gen2_error *error);

#endif
