/* Runs a station on a USRP, on simulated air, or through pipes to another program. */
#ifndef GEN2_RADIO_H
#define GEN2_RADIO_H

#include <gen2/event.h>
#include <gen2/samples.h>
#include <gen2/scenario.h>
#include <gen2/station.h>

GEN2_BEGIN_DECLS

typedef struct gen2_radio_config {
    /* "sim", "uhd:" and UHD's device arguments, "pipe:tx=PATH,rx=PATH", or, only to listen,
     * "soapy:" and SoapySDR's. */
    const char *device;
    double rate_hz;
    double freq_hz;                /* a USRP needs one */
    double latency_s;              /* receive to transmit; 0 is the device's default */
    double tx_gain_db, rx_gain_db; /* in simulation, 0 gives the scenario's levels */
    bool listen_only;
    /* Simulation only. After a run the scenario's tags hold their new memory. */
    gen2_scenario *scenario;
    double jitter_s; /* each packet is later than the latency by up to this much */
    double extra_t1_s;
    /* 2 also receives on a second antenna, in step with the first. */
    uint64_t rx_channels;
    /* The reader's gen2_region. A USRP keeps its oscillator's leakage on that region's channels. */
    uint64_t region;
    uint64_t reserved[14];
} gen2_radio_config;

/* The settings as the device took them, and the faults so far. */
typedef struct gen2_radio_status {
    char hardware[128];
    double rate_hz, freq_hz, latency_s, tx_gain_db, rx_gain_db;
    bool simulated, real_time_priority;
    uint64_t samples;
    uint64_t overflows, underflows, late_packets, timeouts, short_transfers, stream_errors;
    uint64_t dropped_samples; /* heard, but on_samples was too slow to be given them */
    uint64_t clipped_samples; /* that reached the receiver's full scale */
    uint64_t rx_channels;
    uint64_t reserved[14];
} gen2_radio_status;

/* Called on the thread that called gen2_radio_run, off the sample path. Either may be NULL, and
 * returning false stops the run. */
typedef struct gen2_radio_observer {
    void *context;
    bool (*on_event)(void *context, const gen2_event *event);
    bool (*on_samples)(void *context, const gen2_sample_block *block);
    uint64_t reserved[4];
} gen2_radio_observer;

typedef struct gen2_radio gen2_radio;

GEN2_API gen2_radio *gen2_radio_open(const gen2_radio_config *config, gen2_error *error);
GEN2_API void gen2_radio_close(gen2_radio *radio);
GEN2_API void gen2_radio_get_status(const gen2_radio *radio, gen2_radio_status *status);

/* Runs until the station finishes, and leaves the carrier off. Make the station for the rate and
 * latency in the radio's status. With a NULL station it listens until stopped. A radio can run
 * several stations in turn; each one's clock starts at 0. */
GEN2_API gen2_status gen2_radio_run(gen2_radio *radio, gen2_station *station,
                                    const gen2_radio_observer *observer, gen2_error *error);
/* Within on_samples: the block's instants on the second receive channel; NULL if there is none. */
GEN2_API const gen2_sample *gen2_radio_second_channel(const gen2_radio *radio);
/* Ends the run, and any later one, cleanly. Safe in a signal handler and from any thread. */
GEN2_API void gen2_radio_stop(gen2_radio *radio);

GEN2_END_DECLS
#endif
