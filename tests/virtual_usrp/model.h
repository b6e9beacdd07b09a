/* What sets one kind of USRP apart. README.md says where each figure comes from. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_MODEL_H
#define GEN2_TESTS_VIRTUAL_USRP_MODEL_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

enum {
    VIRTUAL_RX,
    VIRTUAL_TX,
};

typedef struct virtual_range {
    double from, to, step;
} virtual_range;

typedef enum virtual_framing {
    VIRTUAL_CLAMPS_SPP,  /* a packet is `spp` samples, or as many as fit a frame */
    VIRTUAL_TRUSTS_SPP,  /* it is `spp` samples, and what does not fit the frame is lost */
    VIRTUAL_FILLS_FRAME, /* `spp` changes only what the host is told */
} virtual_framing;

typedef struct virtual_model {
    const char *key, *name;
    const char *subdevs; /* its front ends */
    double clock_hz;     /* 0: it follows the rate */
    virtual_range freq, gain[2];

    virtual_framing framing;
    double frame_bytes, header_bytes, least_frame_bytes;
    /* What the host spends on moving a packet, on reading the clock, and on a look at the
     * transmitter's reports, which may be a timed wait and then also costs the timer slack. */
    double transfer_us, control_us, poll_us;
    bool poll_waits;
    double hiccup_us; /* how long a thread without priority is now and then kept waiting */
    bool has_usb_thread;

    double tune_ms, lo_step_hz;
    /* Against the carrier, against full scale, and against the signal. */
    double lo_leakage_db, dc_db, image_db;
    /* One synthesizer for both front ends, a quadrature calibration, and no three streams. */
    bool has_ad9361;
} virtual_model;

/* The empty key gives a device with none of these troubles. */
const virtual_model *virtual_model_find(const char *key, gen2_error *error);

GEN2_END_DECLS
#endif
