/* The driver for receivers such as RTL-SDR, HackRF and Airspy. It only listens. */
#include "radio/soapy/device.h"
#include "util/error.h"
#include <SoapySDR/Formats.h>
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#define READ_TIMEOUT_US 100000
/* An RTL-SDR at its lowest rate sends a buffer every 0.6 s. */
#define LONGEST_SILENCE_S 3.0
/* So long that a carrier even 100 Hz off the centre averages out. */
#define SPIKE_AVERAGE_S 0.25
/* Of full scale. No spike is so strong: that is a carrier on the very centre. */
#define LARGEST_SPIKE 0.2

typedef struct receiver {
    gen2_soapy_device device;
    SoapySDRStream *stream;
    struct {
        int64_t next;
        bool overflowed, has_stamp;
        long long stamp_ns; /* of the first packet that had one */
        int64_t stamp_sample;
        double start_s,
            silent_since_s; /* by the host's clock; the second is 0 while samples come */
        double complex mean;
        double averaged_samples;
    } run;
    gen2_sample samples[GEN2_MAX_PACKET];
} receiver;

static double host_time_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static gen2_status start(gen2_radio *radio, gen2_cursor *cursor, gen2_error *error)
{
    (void)cursor;
    receiver *self = (receiver *)radio;
    const gen2_soapy_api *api = &self->device.api;
    self->run = (__typeof__(self->run)){0};
    self->stream =
        api->setupStream(self->device.handle, SOAPY_SDR_RX, SOAPY_SDR_CF32, &(size_t){0}, 1, NULL);
    if (!self->stream)
        return gen2_soapy_fail(api, "set up the stream", error);
    int result = api->activateStream(self->device.handle, self->stream, 0, 0, 0);
    if (result != 0)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "cannot start the stream: %s",
                         api->errToStr(result));
    return GEN2_OK;
}

static gen2_status stop(gen2_radio *radio, gen2_error *error)
{
    (void)error;
    receiver *self = (receiver *)radio;
    if (self->stream) {
        self->device.api.deactivateStream(self->device.handle, self->stream, 0, 0);
        self->device.api.closeStream(self->device.handle, self->stream);
    }
    self->stream = NULL;
    return GEN2_OK;
}

/* The tuning error puts the radio's DC spike tens of kHz from the carrier, amid the tags' replies.
 */
static void remove_spike(receiver *self, size_t count)
{
    gen2_sample sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += self->samples[i];
    double memory = SPIKE_AVERAGE_S * self->device.radio.status.rate_hz;
    self->run.averaged_samples = fmin(self->run.averaged_samples, memory) + (double)count;
    self->run.mean += (sum - self->run.mean * (double)count) / self->run.averaged_samples;
    const gen2_sample spike = cabs(self->run.mean) < LARGEST_SPIKE ? self->run.mean : 0;
    for (size_t i = 0; i < count; i++)
        self->samples[i] -= spike;
}

/* Time stamps show just what was lost. Without them an overflow empties the module's buffers, so
 * the packet after it is fresh and the host's clock shows roughly where it belongs. */
static int64_t place_packet(receiver *self, const long long *stamp_ns, size_t count)
{
    const int64_t stamp_rounding = 1;
    const double rate_hz = self->device.radio.status.rate_hz;
    int64_t next = self->run.next;
    if (!next)
        self->run.start_s = host_time_s() - (double)count / rate_hz;
    if (stamp_ns && self->run.has_stamp) {
        int64_t stamped = self->run.stamp_sample +
                          llround((double)(*stamp_ns - self->run.stamp_ns) * 1e-9 * rate_hz);
        if (stamped > next + stamp_rounding)
            return stamped;
    } else if (stamp_ns) {
        self->run.has_stamp = true;
        self->run.stamp_ns = *stamp_ns;
        self->run.stamp_sample = next;
    }
    if (!self->run.overflowed || !next)
        return next;
    int64_t by_host = llround((host_time_s() - self->run.start_s) * rate_hz) - (int64_t)count;
    return by_host > next ? by_host : next + 1;
}

static gen2_status take_fault(receiver *self, int result, gen2_error *error)
{
    gen2_radio_status *status = &self->device.radio.status;
    bool waiting = result == 0 || result == SOAPY_SDR_TIMEOUT;
    self->run.overflowed |= !waiting;
    status->overflows += result == SOAPY_SDR_OVERFLOW;
    status->stream_errors += !waiting && result != SOAPY_SDR_OVERFLOW;
    /* From the first fault, since the program itself may have been suspended before it. */
    if (self->run.silent_since_s == 0)
        self->run.silent_since_s = host_time_s();
    if (host_time_s() - self->run.silent_since_s < LONGEST_SILENCE_S)
        return GEN2_OK;
    status->timeouts++;
    return GEN2_FAIL(
        error, GEN2_ERR_DEVICE, "the radio has sent no samples for %g s (%s); was it unplugged?",
        LONGEST_SILENCE_S, self->device.api.errToStr(result ? result : SOAPY_SDR_TIMEOUT));
}

static gen2_status receive(gen2_radio *radio, gen2_packet *packet, gen2_error *error)
{
    receiver *self = (receiver *)radio;
    int flags = 0;
    long long stamp_ns = 0;
    int result =
        self->device.api.readStream(self->device.handle, self->stream, (void *[]){self->samples},
                                    GEN2_MAX_PACKET, &flags, &stamp_ns, READ_TIMEOUT_US);
    if (result <= 0)
        return take_fault(self, result, error);
    self->run.silent_since_s = 0;
    packet->samples = self->samples;
    packet->count = (size_t)result;
    packet->first =
        place_packet(self, flags & SOAPY_SDR_HAS_TIME ? &stamp_ns : NULL, packet->count);
    self->run.next = packet->first + result;
    self->run.overflowed = false;
    gen2_radio_count_clipping(radio, self->samples, packet->count);
    remove_spike(self, packet->count);
    return GEN2_OK;
}

static gen2_status tune(gen2_radio *radio, double freq_hz, gen2_error *error)
{
    return gen2_soapy_device_tune((gen2_soapy_device *)radio, freq_hz, error);
}

static gen2_status set_gains(gen2_radio *radio, double tx_gain_db, double rx_gain_db,
                             gen2_error *error)
{
    (void)tx_gain_db;
    return gen2_soapy_device_set_gain((gen2_soapy_device *)radio, rx_gain_db, error);
}

static void close_receiver(gen2_radio *radio)
{
    gen2_soapy_device_close((gen2_soapy_device *)radio);
    free(radio);
}

static const gen2_driver DRIVER = {
    .start = start,
    .receive = receive,
    .stop = stop,
    .close = close_receiver,
    .tune = tune,
    .set_gains = set_gains,
};

static gen2_status check(const gen2_radio_config *config, gen2_error *error)
{
    if (!config->listen_only)
        return GEN2_FAIL(
            error, GEN2_ERR_INPUT,
            "a SoapySDR radio can only listen, as in gen2 capture; a reader or a tag needs a USRP");
    if (config->freq_hz == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a SoapySDR radio needs a frequency");
    return GEN2_OK;
}

gen2_radio *gen2_soapy_radio_open(const gen2_radio_config *config, const char *arguments,
                                  gen2_error *error)
{
    receiver *self = check(config, error) ? NULL : gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    gen2_radio *radio = &self->device.radio;
    radio->driver = &DRIVER;
    radio->clock = GEN2_REAL_TIME;
    radio->listen_only = true;
    if (gen2_soapy_device_open(&self->device, config, arguments, error) == GEN2_OK)
        return radio;
    close_receiver(radio);
    return NULL;
}
