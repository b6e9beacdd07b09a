/* The UHD radio. The station runs on a thread of its own, and the caller's thread serves the
 * observer from two queues. */
#include "radio/driver.h"

#include "radio/stream/stream.h"
#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As long as fm0-40 allows with room for the device's own delay, since a host misses a long lead
 * less often than a short one. */
#define DEFAULT_LATENCY_S 700e-6
#define MAX_LATENCY_S 0.1
/* How long the observer may stall before anything is dropped. */
#define QUEUED_S 2.0
#define MAX_QUEUED_SAMPLES 32e6
#define QUEUED_EVENTS 8192
#define IDLE_POLL_US 1000
#define THREAD_PRIORITY 0.5F

typedef struct uhd_radio {
    gen2_radio base;
    gen2_uhd_device device;
} uhd_radio;

typedef struct run {
    gen2_uhd_stream_config stream;
    atomic_bool stop, ended;
    gen2_status status;
    gen2_error error;
    /* The caller's thread alone uses the rest. */
    gen2_radio_observer observer;
    gen2_event event;
    bool holds_event;
} run;

static void *run_stream(void *argument)
{
    run *self = argument;
    gen2_uhd_device *device = self->stream.device;
    /* In virtual time the thread never sleeps, and with priority it would starve the host. */
    device->status.real_time_priority =
        !device->virtual_time && !device->uhd.set_thread_priority(THREAD_PRIORITY, true);
    self->status = gen2_uhd_stream_run(&self->stream, &self->error);
    self->ended = true;
    return NULL;
}

/* The thread takes no signals: they would cut UHD's waits short. */
static gen2_status start_thread(run *self, pthread_t *thread, gen2_error *error)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(thread, NULL, run_stream, self);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot start the radio's thread: %s",
                         strerror(failure));
    return GEN2_OK;
}

/* A callback that returns false is not called again. */
static void pass_block(run *self, const gen2_sample_block *block)
{
    gen2_radio_observer *observer = &self->observer;
    if (observer->on_samples && !observer->on_samples(observer->context, block)) {
        observer->on_samples = NULL;
        self->stop = true;
    }
}

/* Passes on the events that begin before this time. */
static bool pass_events(run *self, double before_s)
{
    gen2_radio_observer *observer = &self->observer;
    bool passed = false;
    while (self->holds_event || gen2_event_queue_pop(self->stream.events, &self->event)) {
        self->holds_event = self->event.t > before_s;
        if (self->holds_event)
            break;
        passed = true;
        if (observer->on_event && !observer->on_event(observer->context, &self->event)) {
            observer->on_event = NULL;
            self->stop = true;
        }
        /* Samples that came meanwhile go first. */
        if (isinf(before_s))
            break;
    }
    return passed;
}

/* Keeps events in step with samples, however far behind the observer is. */
static void serve_observer(run *self, double rate_hz)
{
    gen2_sample_ring *ring = self->stream.samples;
    for (;;) {
        bool ended = self->ended;
        const gen2_sample_block *block = ring ? gen2_sample_ring_peek(ring) : NULL;
        if (block) {
            pass_block(self, block);
            pass_events(self, (double)(block->first + block->count) / rate_hz);
            gen2_sample_ring_release(ring);
        } else if (!pass_events(self, INFINITY)) {
            if (ended)
                return;
            usleep(IDLE_POLL_US);
        }
    }
}

static gen2_status make_queues(run *self, double rate_hz, gen2_error *error)
{
    self->stream.events = gen2_event_queue_create(QUEUED_EVENTS, error);
    if (self->stream.events && self->observer.on_samples)
        self->stream.samples =
            gen2_sample_ring_create((size_t)fmin(QUEUED_S * rate_hz, MAX_QUEUED_SAMPLES), error);
    bool made = self->stream.events && (self->stream.samples || !self->observer.on_samples);
    return made ? GEN2_OK : GEN2_ERR_SYSTEM;
}

static gen2_status run_station(gen2_radio *radio, gen2_station *station,
                               const gen2_radio_observer *observer, gen2_error *error)
{
    gen2_uhd_device *device = &((uhd_radio *)radio)->device;
    if (station && !device->transmits)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "this radio was opened only to listen");
    run self = {.observer = observer ? *observer : (gen2_radio_observer){0}};
    self.stream = (gen2_uhd_stream_config){
        .device = device, .station = station, .stops = {&radio->stopping, &self.stop}};
    pthread_t thread;
    gen2_status status = make_queues(&self, radio->status.rate_hz, error);
    if (!status)
        status = start_thread(&self, &thread, error);
    if (!status) {
        serve_observer(&self, radio->status.rate_hz);
        pthread_join(thread, NULL);
        radio->status = device->status;
        if (self.status)
            status = GEN2_FAIL(error, self.status, "%s", self.error.message);
    }
    gen2_sample_ring_destroy(self.stream.samples);
    gen2_event_queue_destroy(self.stream.events);
    return status;
}

static gen2_status set_latency(gen2_uhd_device *device, double latency_s, gen2_error *error)
{
    double rate_hz = device->status.rate_hz, packet_s = (double)device->packet / rate_hz;
    double lead_s = round((latency_s ? latency_s : DEFAULT_LATENCY_S) * rate_hz) / rate_hz;
    if (device->transmits && !(lead_s > packet_s && lead_s <= MAX_LATENCY_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "a USRP's latency must be longer than its packets of %.0f us and at most "
                         "%.0f us, not %.0f us",
                         packet_s * 1e6, MAX_LATENCY_S * 1e6, lead_s * 1e6);
    device->status.latency_s = lead_s;
    return GEN2_OK;
}

static gen2_status adjust(gen2_radio *radio, double latency_s, double rx_gain_db, gen2_error *error)
{
    gen2_uhd_device *device = &((uhd_radio *)radio)->device;
    gen2_status status = set_latency(device, latency_s, error);
    if (!status && rx_gain_db != device->status.rx_gain_db)
        status = gen2_uhd_device_set_rx_gain(device, rx_gain_db, error);
    radio->status = device->status;
    return status;
}

static void close_radio(gen2_radio *radio)
{
    gen2_uhd_device_close(&((uhd_radio *)radio)->device);
    free(radio);
}

static gen2_status check(const gen2_radio_config *config, const char *arguments, gen2_error *error)
{
    if (!(config->freq_hz > 0 && isfinite(config->freq_hz)))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a USRP needs a frequency");
    if (!(config->rate_hz > 0 && isfinite(config->rate_hz)))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a USRP needs a sample rate");
    if (!isfinite(config->tx_gain_db) || !isfinite(config->rx_gain_db))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a USRP's gains must be numbers");
    if (strlen(arguments) > GEN2_UHD_MAX_ARGUMENTS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the device arguments exceed %d characters",
                         GEN2_UHD_MAX_ARGUMENTS);
    return GEN2_OK;
}

gen2_radio *gen2_uhd_radio_open(const gen2_radio_config *config, const char *arguments,
                                gen2_error *error)
{
    if (check(config, arguments, error))
        return NULL;
    uhd_radio *radio = gen2_allocate(1, sizeof *radio, error);
    if (!radio)
        return NULL;
    if (gen2_uhd_device_open(&radio->device, config, arguments, error) ||
        set_latency(&radio->device, config->latency_s, error)) {
        close_radio(&radio->base);
        return NULL;
    }
    radio->base.run = run_station;
    radio->base.adjust = adjust;
    radio->base.close = close_radio;
    radio->base.status = radio->device.status;
    radio->base.packet_s = (double)radio->device.packet / radio->device.status.rate_hz;
    return &radio->base;
}
