/* What the radio behind the reader can do. */
#ifndef GEN2_LLRP_DEVICE_H
#define GEN2_LLRP_DEVICE_H

#include "apps/llrp/task.h"
#include <gen2/job.h>
#include <gen2/reader.h>

#define LLRP_ONLY_ANTENNA 1
#define LLRP_ONLY_HOP_TABLE 1
#define LLRP_GEN2_PROTOCOL 1
#define LLRP_MAX_MODES 16
#define LLRP_MAX_CHANNELS 256
/* As many as the common readers have, since scripts name a power by its index. */
#define LLRP_POWER_LEVELS 91
#define LLRP_TARI_STEP_NS 1250

typedef struct llrp_mode {
    unsigned id;
    gen2_link link;
    unsigned least_tari_ns, most_tari_ns;
} llrp_mode;

typedef struct llrp_device {
    bool simulated;
    bool allows_permanent; /* kills and permanent locks */
    bool hops;             /* over all its channels, unless the client lists some */
    gen2_region region;
    double channels_hz[LLRP_MAX_CHANNELS];
    size_t channel_count;
    double least_gain_db, most_gain_db; /* the ends of the power table */
    llrp_mode modes[LLRP_MAX_MODES];    /* the first is the default */
    size_t mode_count;
} llrp_device;

/* Asks an opened host, and tries each link on it without transmitting. */
gen2_status llrp_device_survey(llrp_device *device, gen2_job *host, gen2_error *error);

/* NULL if there is no such mode. 0 always gives the default. */
const llrp_mode *llrp_device_mode(const llrp_device *device, uint64_t id);
double llrp_device_gain_db(const llrp_device *device, unsigned power_index);
/* As the table shows it. */
double llrp_device_power_db(const llrp_device *device, unsigned power_index);
/* From 1. */
unsigned llrp_device_channel(const llrp_device *device, double freq_hz);
/* A Tari of 0 is the mode's own. */
void llrp_task_set_mode(llrp_task *task, const llrp_mode *mode, unsigned tari_ns);

#endif
