/* What each kind of radio implements. */
#ifndef GEN2_RADIO_DRIVER_H
#define GEN2_RADIO_DRIVER_H

#include "blocks/station.h"
#include <gen2/radio.h>
#include <stdatomic.h>

/* A driver's own struct starts with this one. */
struct gen2_radio {
    gen2_status (*run)(gen2_radio *radio, gen2_station *station,
                       const gen2_radio_observer *observer, gen2_error *error);
    void (*close)(gen2_radio *radio);
    /* Between runs; NULL in a radio whose latency and gain are fixed. */
    gen2_status (*adjust)(gen2_radio *radio, double latency_s, double rx_gain_db,
                          gen2_error *error);
    gen2_radio_status status;
    double packet_s; /* with `adjust`: a latency must be longer than this */
    atomic_bool stopping;
};

gen2_radio *gen2_sim_radio_open(const gen2_radio_config *config, gen2_error *error);
/* `arguments` is what follows "uhd:", and may be empty. */
gen2_radio *gen2_uhd_radio_open(const gen2_radio_config *config, const char *arguments,
                                gen2_error *error);

#endif
