/* The virtual USRP's settings and streamers: what they are, and what a model makes of them. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_HARDWARE_H
#define GEN2_TESTS_VIRTUAL_USRP_HARDWARE_H

#include "util/random.h"
#include "virtual_usrp/air.h"
#include "virtual_usrp/usrp.h"

typedef struct virtual_hardware {
    const virtual_options *options;
    double settings[VIRTUAL_SETTING_COUNT][2];
    double lo_phase[2][2]; /* by direction and front end */
    gen2_random random;
    virtual_stream streams[2];
    /* Samples in a received packet, and how many of them reach the host. */
    size_t packet, packet_kept;
    unsigned calibrations;
    bool mixer_off;
} virtual_hardware;

void virtual_hardware_init(virtual_hardware *hardware, const virtual_options *options);
void virtual_hardware_set(virtual_hardware *hardware, virtual_setting setting, size_t unit,
                          double value);
gen2_status virtual_hardware_calibrate(virtual_hardware *hardware, gen2_error *error);
/* Returns the packet size that the host is told, or 0 on failure. */
size_t virtual_hardware_set_stream(virtual_hardware *hardware, int direction,
                                   const virtual_stream *stream, gen2_error *error);
virtual_front_end virtual_hardware_front_end(const virtual_hardware *hardware);

#endif
