/* What each kind of radio implements. A driver only moves samples and settings: when to send what
 * is decided once, in stream/stream.c. */
#ifndef GEN2_RADIO_DRIVER_H
#define GEN2_RADIO_DRIVER_H

#include "blocks/station.h"
#include <gen2/radio.h>
#include <stdatomic.h>

#define GEN2_MAX_PACKET 4096
/* As long as fm0-40 allows with room for the device's own delay, since a host misses a long lead
 * less often than a short one. */
#define GEN2_USRP_LATENCY_S 700e-6
/* Samples between the loop's looks at a station's events and wishes. */
#define GEN2_ATTEND_EVERY 64

/* Sample numbers are the station's, and negative before its run begins. */
typedef struct gen2_packet {
    const gen2_sample *samples; /* the driver's, until its next call */
    const gen2_sample *second;  /* the same instants on the second receive channel, if it is on */
    int64_t first;              /* it jumps where samples were lost */
    size_t count;               /* 0 after a fault from which the stream may yet recover */
    bool clock_stepped;         /* timestamps jumped, so earlier readings of `now` do not hold */
    bool ended;                 /* no sample will ever follow */
    const char *notice;         /* a sentence for the user, or NULL */
} gen2_packet;

/* How far each direction has come. */
typedef struct gen2_cursor {
    int64_t heard, sent;
} gen2_cursor;

typedef struct gen2_driver {
    /* Begins a run. The cursor comes as zeros; a radio that needs silence first moves it back.
     * `stop` follows even if this fails. */
    gen2_status (*start)(gen2_radio *radio, gen2_cursor *cursor, gen2_error *error);
    /* Waits for a packet, but not for long: the loop must see a stop. The packet comes empty. */
    gen2_status (*receive)(gen2_radio *radio, gen2_packet *packet, gen2_error *error);
    gen2_status (*stop)(gen2_radio *radio, gen2_error *error);
    void (*close)(gen2_radio *radio);

    /* The rest may be NULL. Without `send` the radio only listens. */

    /* May scale the samples in place. */
    gen2_status (*send)(gen2_radio *radio, gen2_sample *samples, size_t count, int64_t first,
                        gen2_error *error);
    /* These two write what the device took into the status. Gains are set only between runs. */
    gen2_status (*tune)(gen2_radio *radio, double freq_hz, gen2_error *error);
    gen2_status (*set_gains)(gen2_radio *radio, double tx_gain_db, double rx_gain_db,
                             gen2_error *error);
    /* By how many samples the next packet will be late. Only asked if the radio `jitters`. */
    size_t (*jitter)(gen2_radio *radio);

    /* A radio that transmits by its own clock has all three. It sends bursts, of which only the
     * first sample carries a time, so after any fault a fresh burst restores the alignment. */

    /* The number of the sample that is being taken. */
    gen2_status (*now)(gen2_radio *radio, int64_t *sample, gen2_error *error);
    void (*end_burst)(gen2_radio *radio);
    /* Counts the faults that the device has reported; true if one broke the present burst. */
    bool (*burst_broken)(gen2_radio *radio);
} gen2_driver;

typedef enum gen2_clock {
    /* Time passes only as samples move. The run stays on the caller's thread. */
    GEN2_LOCK_STEP,
    /* Samples come whether or not they are taken. The run has an urgent thread of its own. */
    GEN2_REAL_TIME,
    /* A model of such a device, which is run likewise but waits for the host. */
    GEN2_VIRTUAL_TIME,
} gen2_clock;

/* A driver's own struct starts with this one. Its `open` fills in the first group. */
struct gen2_radio {
    const gen2_driver *driver;
    gen2_clock clock;
    gen2_radio_status status; /* during a run, only the run's thread touches it */
    double packet_s;          /* a latency must be longer than this; 0 if it cannot be changed */
    double echo_s;            /* the longest that a sample takes from `send` to a packet */
    double most_tx_gain_db;   /* 0 if it is not known */
    /* Each sample heard is answered by one, up to the last; what is then on its way is left. */
    bool one_for_one;
    bool jitters;
    size_t longest_call; /* to the station; 0 is GEN2_MAX_PACKET */

    bool listen_only;
    bool sends;            /* in this run */
    bool expects_overflow; /* the host is busy on purpose, so an overflow is no fault */
    bool expects_lateness; /* a latency is on trial, so a run that breaks is no error */
    atomic_bool stopping;
    gen2_radio_status settled;         /* the status between runs, for other threads */
    const gen2_sample *second_in_hand; /* beside the block that the observer has */
};

/* `arguments` is what follows "NAME:", and may be empty. */
gen2_radio *gen2_sim_radio_open(const gen2_radio_config *config, gen2_error *error);
gen2_radio *gen2_uhd_radio_open(const gen2_radio_config *config, const char *arguments,
                                gen2_error *error);
gen2_radio *gen2_soapy_radio_open(const gen2_radio_config *config, const char *arguments,
                                  gen2_error *error);
gen2_radio *gen2_pipe_radio_open(const gen2_radio_config *config, const char *arguments,
                                 gen2_error *error);

/* The latency that this device takes if it is given none; 0 for next to none. */
double gen2_radio_default_latency(const char *device);

/* Adds the samples that reach a converter's full scale to the status. */
void gen2_radio_count_clipping(gen2_radio *radio, const gen2_sample *samples, size_t count);

typedef struct gen2_radio_settings {
    double freq_hz, latency_s, tx_gain_db, rx_gain_db;
} gen2_radio_settings;

gen2_radio_settings gen2_radio_get_settings(const gen2_radio *radio);
/* Between runs. What the radio cannot change stays as it is, so read the result back. */
gen2_status gen2_radio_adjust(gen2_radio *radio, gen2_radio_settings settings, gen2_error *error);
gen2_status gen2_radio_set_latency(gen2_radio *radio, double latency_s, gen2_error *error);

#endif
