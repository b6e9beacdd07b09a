/* Everything between the virtual USRP's converters: gains, oscillators, the project's channel, and
 * whatever else is on the air. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_AIR_H
#define GEN2_TESTS_VIRTUAL_USRP_AIR_H

#include "virtual_usrp/options.h"

#define VIRTUAL_AIR_BLOCK 4096

typedef struct virtual_front_end {
    double rx_freq_hz, tx_freq_hz, rx_gain_db, tx_gain_db;
    bool removes_dc;
} virtual_front_end;

typedef struct virtual_air virtual_air;

/* The options must outlive the air. */
virtual_air *virtual_air_create(const virtual_options *options, double rate_hz, gen2_error *error);
void virtual_air_destroy(virtual_air *air);

/* Replaces at most a block of samples sent with those received at the same time. */
void virtual_air_execute(virtual_air *air, const virtual_front_end *front_end, gen2_sample *samples,
                         size_t count);

#endif
