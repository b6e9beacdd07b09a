/* Everything between the virtual USRP's converters: gains, oscillators, the project's channel, and
 * whatever else is on the air. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_AIR_H
#define GEN2_TESTS_VIRTUAL_USRP_AIR_H

#include "virtual_usrp/options.h"

#define VIRTUAL_AIR_BLOCK 4096

/* The way between one stream and its connector. */
typedef struct virtual_chain {
    size_t front_end;
    size_t antenna; /* 0 is the bench's pair; 1 is a second that only receives */
    double lo_hz, lo_phase, freq_hz, gain_db;
    bool removes_dc;
} virtual_chain;

typedef struct virtual_front_end {
    virtual_chain tx, rx[2];
    size_t receivers;
    bool radiates;
} virtual_front_end;

typedef struct virtual_air virtual_air;

/* The options must outlive the air. */
virtual_air *virtual_air_create(const virtual_options *options, double rate_hz, gen2_error *error);
void virtual_air_destroy(virtual_air *air);

/* Gives what each receiver hears while these samples, at most a block, are sent. They are spoilt.
 */
void virtual_air_execute(virtual_air *air, const virtual_front_end *front_end, gen2_sample *sent,
                         gen2_sample heard[2][VIRTUAL_AIR_BLOCK], size_t count);

#endif
