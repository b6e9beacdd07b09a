/* The driver for USRPs. */
#include "radio/driver.h"

#include "radio/uhd/arguments.h"
#include "radio/uhd/transmitter.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Both streams run this long before the station's sample 0, while the front end settles. */
#define WARM_UP_S 3e-3
#define ECHO_S 200e-6

typedef struct usrp {
    gen2_uhd_device device;
    gen2_uhd_receiver receiver;
    gen2_uhd_transmitter transmitter;
} usrp;

static gen2_status start(gen2_radio *radio, gen2_cursor *cursor, gen2_error *error)
{
    usrp *self = (usrp *)radio;
    cursor->heard = cursor->sent =
        -llround((WARM_UP_S + radio->status.latency_s) * radio->status.rate_hz);
    if (radio->sends &&
        gen2_uhd_transmitter_open(&self->transmitter, &self->device, &self->receiver, error))
        return GEN2_ERR_DEVICE;
    return gen2_uhd_receiver_start(&self->receiver, &self->device, cursor->heard, error);
}

static gen2_status receive(gen2_radio *radio, gen2_packet *packet, gen2_error *error)
{
    return gen2_uhd_receiver_next(&((usrp *)radio)->receiver, packet, error);
}

static gen2_status stop(gen2_radio *radio, gen2_error *error)
{
    (void)error;
    gen2_uhd_transmitter_close(&((usrp *)radio)->transmitter);
    gen2_uhd_receiver_stop(&((usrp *)radio)->receiver);
    return GEN2_OK;
}

static void close_usrp(gen2_radio *radio)
{
    gen2_uhd_device_close(&((usrp *)radio)->device);
    free(radio);
}

static gen2_status send(gen2_radio *radio, gen2_sample *samples, size_t count, int64_t first,
                        gen2_error *error)
{
    return gen2_uhd_transmitter_send(&((usrp *)radio)->transmitter, samples, count, first, error);
}

static gen2_status tune(gen2_radio *radio, double freq_hz, gen2_error *error)
{
    return gen2_uhd_device_tune(&((usrp *)radio)->device, freq_hz, error);
}

static gen2_status set_gains(gen2_radio *radio, double tx_gain_db, double rx_gain_db,
                             gen2_error *error)
{
    return gen2_uhd_device_set_gains(&((usrp *)radio)->device, tx_gain_db, rx_gain_db, error);
}

static gen2_status now(gen2_radio *radio, int64_t *sample, gen2_error *error)
{
    usrp *self = (usrp *)radio;
    gen2_uhd_time time;
    if (gen2_uhd_device_now(&self->device, &time, error))
        return GEN2_ERR_DEVICE;
    *sample = gen2_uhd_receiver_sample_at(&self->receiver, time);
    return GEN2_OK;
}

static void end_burst(gen2_radio *radio)
{
    gen2_uhd_transmitter_end_burst(&((usrp *)radio)->transmitter);
}

static bool burst_broken(gen2_radio *radio)
{
    return gen2_uhd_transmitter_broken(&((usrp *)radio)->transmitter);
}

static const gen2_driver DRIVER = {
    .start = start,
    .receive = receive,
    .stop = stop,
    .close = close_usrp,
    .send = send,
    .tune = tune,
    .set_gains = set_gains,
    .now = now,
    .end_burst = end_burst,
    .burst_broken = burst_broken,
};

static gen2_status check(const gen2_radio_config *config, const char *arguments, gen2_error *error)
{
    if (config->freq_hz == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a USRP needs a frequency");
    if (strlen(arguments) > GEN2_UHD_MAX_ARGUMENTS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the device arguments exceed %d characters",
                         GEN2_UHD_MAX_ARGUMENTS);
    return GEN2_OK;
}

gen2_radio *gen2_uhd_radio_open(const gen2_radio_config *config, const char *arguments,
                                gen2_error *error)
{
    usrp *self = check(config, arguments, error) ? NULL : gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    gen2_radio *radio = &self->device.radio;
    radio->driver = &DRIVER;
    radio->echo_s = ECHO_S;
    if (!gen2_uhd_device_open(&self->device, config, arguments, error)) {
        radio->packet_s = (double)self->device.packet / radio->status.rate_hz;
        if (!gen2_radio_set_latency(
                radio, config->latency_s ? config->latency_s : GEN2_USRP_LATENCY_S, error))
            return radio;
    }
    close_usrp(radio);
    return NULL;
}
