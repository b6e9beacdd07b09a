/* The virtual USRP's device arguments. README.md says what each one does. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_OPTIONS_H
#define GEN2_TESTS_VIRTUAL_USRP_OPTIONS_H

#include "virtual_usrp/model.h"

typedef enum virtual_fault {
    FAULT_OVERFLOW,
    FAULT_DROPPED_PACKET,
    FAULT_TIMEOUT,
    FAULT_LATE_COMMAND,
    FAULT_BROKEN_CHAIN,
    FAULT_ALIGNMENT,
    FAULT_BAD_PACKET,
    FAULT_SHORT_RECV,
    FAULT_CLOCK_STEP,
    FAULT_UNDERFLOW,
    FAULT_UNDERFLOW_IN_PACKET,
    FAULT_TIME_ERROR,
    FAULT_SEQ_ERROR,
    FAULT_SEQ_ERROR_IN_BURST,
    FAULT_SHORT_SEND,
    /* These last for good. */
    FAULT_VANISH,
    FAULT_MUTE,
    FAULT_LOSSY,
    FAULT_JAM,
    FAULT_UNLOCK,
    FAULT_COUNT,
} virtual_fault;

#define VIRTUAL_MAX_PATH 1024

typedef struct virtual_options {
    const virtual_model *model;
    double frame_bytes, priority, bad_calibrations, ignore_frame_size;
    double wired; /* NaN: whichever front end is used */
    double tags, seed, latency_us, delay, clock_hz, tune_ms, pace, ignore_policy;
    double loss_db, coupling_db, offset_hz, replay_at;
    double leakage_db, noise_db_hz; /* NaN: the scenario's */
    double converter_noise_db;      /* NaN: none */
    char scenario[VIRTUAL_MAX_PATH], replay[VIRTUAL_MAX_PATH];
    char air[VIRTUAL_MAX_PATH], journal[VIRTUAL_MAX_PATH];
    double fault_s[FAULT_COUNT]; /* infinite: never */
} virtual_options;

gen2_status virtual_options_parse(virtual_options *options, const char *arguments,
                                  gen2_error *error);

#endif
