#include "radio/stream/stream.h"

#include "radio/uhd/transmitter.h"
#include "util/error.h"
#include <math.h>
#include <string.h>
#include <unistd.h>

/* Both streams run this long before the station's sample 0, while the front end settles. */
#define WARM_UP_S 3e-3
/* From reading the device's clock to the next burst. It grows while bursts keep breaking. */
#define RESUME_DELAY_S 1e-3
/* A burst that lasts this long shows that the host can keep up. */
#define HEALTHY_BURST_S 10e-3
#define MAX_SHORT_BURSTS 16
/* Covers the way of the last sample through the device and back to its receiver. */
#define ECHO_S 200e-6
#define STOP_GRACE_S 2.0
#define OBSERVER_POLL_US 200

typedef enum stream_state {
    SENDING,
    FALLING_SILENT, /* the station wants a new frequency; its last samples are on their way */
    RETUNED,        /* no burst until `until`; then the station is told of its frequency */
    BROKEN,         /* no burst until `until`; what the station sends is lost */
    FINISHED,       /* only listening, until the carrier is heard to end */
} stream_state;

/* Sample numbers are the station's, and negative during the warm-up. */
typedef struct stream {
    gen2_uhd_stream_config config;
    gen2_radio_status *status;
    gen2_uhd_receiver receiver;
    gen2_uhd_transmitter transmitter;
    stream_state state;
    int64_t heard, sent, lead, until, stop_by;
    unsigned short_bursts;
    bool owes_tuned;
    gen2_uhd_packet packet;
    gen2_sample outgoing[GEN2_UHD_MAX_PACKET];
} stream;

static int64_t samples_in(const stream *s, double seconds)
{
    return llround(seconds * s->status->rate_hz);
}

static int64_t min64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Only a device in virtual time can wait for the observer. */
static bool waited_for_observer(const stream *s)
{
    if (s->config.device->virtual_time)
        usleep(OBSERVER_POLL_US);
    return s->config.device->virtual_time;
}

static void publish_samples(stream *s, const gen2_sample *samples, size_t count, int64_t first)
{
    gen2_sample_block block = {samples, count, (uint64_t)first, s->status->freq_hz};
    s->status->samples += count;
    if (!s->config.samples)
        return;
    do {
        size_t written = gen2_sample_ring_write(s->config.samples, block);
        block.samples += written;
        block.first += written;
        block.count -= written;
    } while (block.count && waited_for_observer(s));
    s->status->dropped_samples += block.count;
}

/* Events that find no room stay with the station, which counts those that it must drop. */
static void publish_events(stream *s)
{
    gen2_station *station = s->config.station;
    gen2_event event;
    do {
        while (gen2_event_queue_room(s->config.events)) {
            if (!station->next_event(station->self, &event))
                return;
            gen2_event_queue_push(s->config.events, &event);
        }
    } while (waited_for_observer(s));
}

/* Received packets may be old by now, so the device's own clock says when a burst can start. */
static gen2_status pause_until_caught_up(stream *s, stream_state state, gen2_error *error)
{
    gen2_uhd_time now;
    if (gen2_uhd_device_now(s->config.device, &now, error))
        return GEN2_ERR_DEVICE;
    s->state = state;
    s->until = gen2_uhd_receiver_sample_at(&s->receiver, now) + s->lead +
               samples_in(s, RESUME_DELAY_S * (1 + s->short_bursts));
    return GEN2_OK;
}

static void tell_interrupted(const stream *s)
{
    if (s->config.station->interrupted && s->sent > 0)
        s->config.station->interrupted(s->config.station->self);
}

static gen2_status break_burst(stream *s, gen2_error *error)
{
    bool healthy = s->sent - s->transmitter.burst_start >= s->lead + samples_in(s, HEALTHY_BURST_S);
    s->short_bursts = healthy ? 0 : s->short_bursts + 1;
    gen2_uhd_transmitter_end_burst(&s->transmitter);
    if (s->short_bursts == MAX_SHORT_BURSTS)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                         "samples keep reaching the USRP too late with a latency of %.0f us; raise "
                         "the latency (gen2 doctor measures what this host needs)",
                         s->status->latency_s * 1e6);
    tell_interrupted(s);
    return pause_until_caught_up(s, BROKEN, error);
}

static void resume(stream *s)
{
    gen2_station *station = s->config.station;
    if (s->state == BROKEN)
        tell_interrupted(s);
    if (s->owes_tuned)
        station->tuned(station->self, s->status->freq_hz);
    s->owes_tuned = s->receiver.expects_overflow = false;
    s->state = SENDING;
}

static bool paused(const stream *s)
{
    return s->state == BROKEN || s->state == RETUNED;
}

/* Brings the transmit side up to one latency past what has been heard. */
static gen2_status transmit(stream *s, gen2_error *error)
{
    gen2_station *station = s->config.station;
    while (s->sent < s->heard + s->lead) {
        if (paused(s) && s->sent >= s->until && s->sent >= s->receiver.next)
            resume(s);
        int64_t end = min64(s->heard + s->lead, s->sent + GEN2_UHD_MAX_PACKET);
        if (s->sent < 0)
            end = min64(end, 0);
        size_t count = (size_t)(end - s->sent);
        if (s->sent < 0)
            memset(s->outgoing, 0, count * sizeof *s->outgoing);
        else
            station->transmit(station->self, s->outgoing, count);
        if (!paused(s) &&
            gen2_uhd_transmitter_send(&s->transmitter, s->outgoing, count, s->sent, error))
            return GEN2_ERR_DEVICE;
        s->sent = end;
    }
    return GEN2_OK;
}

static gen2_status follow_frequency(stream *s, gen2_error *error)
{
    gen2_station *station = s->config.station;
    double wanted_hz = station->wanted_frequency ? station->wanted_frequency(station->self) : 0;
    if (s->state == SENDING && wanted_hz) {
        s->state = FALLING_SILENT;
        s->until = s->sent + samples_in(s, ECHO_S);
    }
    if (s->state != FALLING_SILENT || s->heard < s->until)
        return GEN2_OK;
    if (!wanted_hz) {
        s->state = SENDING;
        return GEN2_OK;
    }
    gen2_uhd_transmitter_end_burst(&s->transmitter);
    s->owes_tuned = s->receiver.expects_overflow = true;
    gen2_status status = gen2_uhd_device_tune(s->config.device, wanted_hz, error);
    return status ? status : pause_until_caught_up(s, RETUNED, error);
}

static bool asked_to_stop(const stream *s)
{
    return *s->config.stops[0] || *s->config.stops[1];
}

static void follow_stop(stream *s)
{
    gen2_station *station = s->config.station;
    if (asked_to_stop(s) && s->stop_by == INT64_MAX) {
        station->stop(station->self);
        s->stop_by = s->heard + samples_in(s, STOP_GRACE_S);
    }
    if (station->finished(station->self) || s->heard >= s->stop_by) {
        gen2_uhd_transmitter_end_burst(&s->transmitter);
        s->state = FINISHED;
        s->until = s->sent + samples_in(s, ECHO_S);
    }
}

/* Passes on the packet, less any of the warm-up. */
static void hear(stream *s, gen2_station *station)
{
    const gen2_uhd_packet *packet = &s->packet;
    int64_t expected = s->heard > 0 ? s->heard : 0, first = packet->first > 0 ? packet->first : 0;
    s->heard = packet->first + (int64_t)packet->count;
    if (s->heard <= 0)
        return;
    const gen2_sample *samples = packet->samples + (first - packet->first);
    size_t count = (size_t)(s->heard - first);
    if (station && first > expected)
        station->skip(station->self, (uint64_t)(first - expected));
    if (station)
        station->receive(station->self, samples, count);
    publish_samples(s, samples, count, first);
}

static gen2_status serve_station(stream *s, gen2_error *error)
{
    gen2_station *station = s->config.station;
    bool ran_dry = s->receiver.next > s->sent || s->packet.clock_stepped;
    bool broken = gen2_uhd_transmitter_broken(&s->transmitter);
    gen2_status status = GEN2_OK;
    if (broken || (ran_dry && !paused(s)))
        status = break_burst(s, error);
    else if (s->packet.clock_stepped)
        status = pause_until_caught_up(s, s->state, error);
    if (status)
        return status;
    hear(s, station);
    status = transmit(s, error);
    if (!status)
        status = follow_frequency(s, error);
    if (s->config.device->virtual_time && station->settle)
        station->settle(station->self);
    follow_stop(s);
    publish_events(s);
    return status;
}

static bool running(const stream *s)
{
    if (!s->config.station)
        return !asked_to_stop(s);
    return s->state != FINISHED || s->heard < s->until;
}

gen2_status gen2_uhd_stream_run(const gen2_uhd_stream_config *config, gen2_error *error)
{
    stream s = {.config = *config, .status = &config->device->status, .stop_by = INT64_MAX};
    s.lead = samples_in(&s, s.status->latency_s);
    s.sent = s.heard = -samples_in(&s, WARM_UP_S) - s.lead;
    s.state = BROKEN;
    s.until = s.heard + s.lead + samples_in(&s, RESUME_DELAY_S);

    gen2_status status = GEN2_OK;
    if (config->station)
        status = gen2_uhd_transmitter_open(&s.transmitter, config->device, &s.receiver, error);
    if (!status)
        status = gen2_uhd_receiver_start(&s.receiver, config->device, s.heard, error);
    while (!status && running(&s)) {
        status = gen2_uhd_receiver_next(&s.receiver, &s.packet, error);
        if (status || !s.packet.count)
            continue;
        if (config->station && s.state != FINISHED)
            status = serve_station(&s, error);
        else
            hear(&s, NULL);
    }
    if (config->station && !status)
        gen2_uhd_transmitter_broken(&s.transmitter);
    gen2_uhd_transmitter_close(&s.transmitter);
    gen2_uhd_receiver_stop(&s.receiver);
    if (config->samples)
        gen2_sample_ring_flush(config->samples);
    return status;
}
