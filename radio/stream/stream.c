#include "radio/stream/stream.h"

#include "radio/stream/outlet.h"
#include "radio/stream/priority.h"
#include "util/error.h"
#include <math.h>
#include <string.h>

/* From reading the device's clock to the next burst. It grows while bursts keep breaking. */
#define RESUME_DELAY_S 1e-3
/* A burst that lasts this long shows that the host can keep up. */
#define HEALTHY_BURST_S 10e-3
#define FEW_SHORT_BURSTS 3
#define MAX_SHORT_BURSTS 16
#define MAX_CLOSE_GAPS 200
/* A reader that is changing a tag may go on for a second. */
#define STOP_GRACE_S 2.0
#define NEVER INT64_MAX

typedef enum stream_state {
    SENDING,
    FALLING_SILENT, /* the station wants a new frequency; its last samples are on their way */
    RETUNED,        /* no burst until `until`; then the station is told of its frequency */
    BROKEN,         /* no burst until `until`; what the station sends is lost */
    LISTENING,      /* nothing more is sent, and the run ends at `until` */
} stream_state;

/* Sample numbers are the station's, and negative before its run begins. */
typedef struct stream {
    gen2_radio *radio;
    const gen2_driver *driver;
    gen2_station *station; /* NULL to listen */
    gen2_outlet outlet;
    stream_state state;
    int64_t heard, sent, lead, longest_call, until, attend_at, stop_by;
    /* Samples before `retuned_at` were taken at the former frequency. */
    int64_t retuned_at;
    double former_hz;
    /* Only for a radio with a clock of its own. */
    int64_t burst_start, backlog, read_clock_at, last_gap;
    unsigned short_bursts, close_gaps;
    bool owes_tuned, kept_up;
    gen2_status result;
    gen2_error error;
    gen2_sample outgoing[GEN2_MAX_PACKET];
} stream;

static int64_t samples_in(const stream *s, double seconds)
{
    return llround(seconds * s->radio->status.rate_hz);
}

static int64_t min64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static bool paused(const stream *s)
{
    return s->state == BROKEN || s->state == RETUNED;
}

static void end_burst(const stream *s)
{
    if (s->driver->end_burst && s->radio->sends)
        s->driver->end_burst(s->radio);
}

static void tell_interrupted(const stream *s)
{
    if (s->station->interrupted && s->sent > 0)
        s->station->interrupted(s->station->self);
}

/* Received packets may be old by now, so the device's own clock says when a burst can start.
 * Working off a long backlog takes time too, so then the clock is read again at its end. */
static gen2_status plan_burst(stream *s, gen2_error *error)
{
    int64_t now;
    if (s->driver->now(s->radio, &now, error))
        return GEN2_ERR_DEVICE;
    int64_t delay = samples_in(s, RESUME_DELAY_S * (1 + s->short_bursts)), backlog = now - s->heard;
    s->read_clock_at = backlog > delay && backlog < s->backlog ? now : NEVER;
    s->backlog = backlog;
    s->until = now + s->lead + delay;
    return GEN2_OK;
}

static gen2_status pause_sending(stream *s, stream_state state, gen2_error *error)
{
    s->state = state;
    s->backlog = NEVER;
    return plan_burst(s, error);
}

static void resume(stream *s)
{
    if (s->state == BROKEN)
        tell_interrupted(s);
    if (s->owes_tuned)
        s->station->tuned(s->station->self, s->radio->status.freq_hz);
    s->owes_tuned = s->radio->expects_overflow = false;
    s->burst_start = s->sent;
    s->state = SENDING;
}

static bool burst_is_healthy(const stream *s)
{
    return !paused(s) && s->sent - s->burst_start >= s->lead + samples_in(s, HEALTHY_BURST_S);
}

static gen2_status blame_latency(const stream *s, gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                     "samples keep reaching the radio too late with a latency of %.0f µs; raise "
                     "the latency with --latency-us (gen2 doctor measures what this host needs)",
                     s->radio->status.latency_s * 1e6);
}

static gen2_status break_burst(stream *s, gen2_error *error)
{
    s->short_bursts = burst_is_healthy(s) ? 0 : s->short_bursts + 1;
    s->kept_up |= !s->short_bursts;
    end_burst(s);
    if (s->short_bursts == MAX_SHORT_BURSTS)
        return blame_latency(s, error);
    tell_interrupted(s);
    return pause_sending(s, BROKEN, error);
}

/* Before the packet is heard: has the transmitter lost its place on the receiver's clock? */
static gen2_status watch_burst(stream *s, const gen2_packet *packet, gen2_error *error)
{
    bool ran_dry = packet->first + (int64_t)packet->count > s->sent || packet->clock_stepped;
    if (s->driver->burst_broken(s->radio) || (ran_dry && !paused(s)))
        return break_burst(s, error);
    if (packet->clock_stepped)
        return pause_sending(s, s->state, error);
    return paused(s) && s->heard >= s->read_clock_at ? plan_burst(s, error) : GEN2_OK;
}

/* Brings the transmit side up to one latency past what has been heard. */
static gen2_status transmit(stream *s, gen2_error *error)
{
    gen2_radio *radio = s->radio;
    int64_t goal = s->heard + s->lead + (radio->jitters ? (int64_t)s->driver->jitter(radio) : 0);
    while (s->sent < goal) {
        if (paused(s) && s->station && s->sent >= s->until && s->sent >= s->heard)
            resume(s);
        int64_t first = s->sent;
        size_t count =
            (size_t)min64(min64(goal - first, s->longest_call), first < 0 ? -first : NEVER);
        s->sent += (int64_t)count;
        if (first < 0 || !s->station)
            memset(s->outgoing, 0, count * sizeof *s->outgoing);
        else
            s->station->transmit(s->station->self, s->outgoing, count);
        gen2_status status =
            paused(s) ? GEN2_OK : s->driver->send(radio, s->outgoing, count, first, error);
        if (status)
            return status;
    }
    return GEN2_OK;
}

static void publish(stream *s, const gen2_packet *packet, int64_t from)
{
    gen2_radio_status *status = &s->radio->status;
    for (int64_t to; from < s->heard; from = to) {
        bool former = from < s->retuned_at;
        to = former ? min64(s->heard, s->retuned_at) : s->heard;
        int64_t offset = from - packet->first;
        gen2_paired_block pair = {{packet->samples + offset, (size_t)(to - from), (uint64_t)from,
                                   former ? s->former_hz : status->freq_hz},
                                  packet->second ? packet->second + offset : NULL};
        status->dropped_samples += gen2_outlet_put_samples(&s->outlet, pair);
    }
}

static void give_to_station(const stream *s, const gen2_sample *samples, int64_t count)
{
    const gen2_station *station = s->station;
    for (; count > s->longest_call; count -= s->longest_call, samples += s->longest_call)
        station->receive(station->self, samples, (size_t)s->longest_call);
    station->receive(station->self, samples, (size_t)count);
}

/* Passes on the packet, less what comes before the run. */
static void hear(stream *s, const gen2_packet *packet)
{
    int64_t before = s->heard, first = packet->first > 0 ? packet->first : 0;
    s->heard = packet->first + (int64_t)packet->count;
    if (s->heard <= first)
        return;
    s->radio->status.samples += (uint64_t)(s->heard - first);
    if (s->station && s->state != LISTENING) {
        if (first > before && first > 0)
            s->station->skip(s->station->self, (uint64_t)(first - (before > 0 ? before : 0)));
        give_to_station(s, packet->samples + (first - packet->first), s->heard - first);
    }
    if (s->outlet.samples)
        publish(s, packet, first);
}

static gen2_status retune(stream *s, double freq_hz, gen2_error *error)
{
    gen2_radio *radio = s->radio;
    bool lock_step = radio->clock == GEN2_LOCK_STEP;
    s->kept_up |= burst_is_healthy(s);
    end_burst(s);
    s->former_hz = radio->status.freq_hz;
    s->retuned_at = lock_step ? s->sent : s->heard;
    s->owes_tuned = radio->expects_overflow = true;
    gen2_status status = s->driver->tune(radio, freq_hz, error);
    if (status || !lock_step)
        return status ? status : pause_sending(s, RETUNED, error);
    resume(s);
    return GEN2_OK;
}

static gen2_status follow_frequency(stream *s, gen2_error *error)
{
    gen2_station *station = s->station;
    double wanted_hz = station->wanted_frequency ? station->wanted_frequency(station->self) : 0;
    if (s->state == SENDING && wanted_hz > 0) {
        s->state = FALLING_SILENT;
        /* In lock-step, what has been sent is already past the antenna. */
        s->until = s->driver->now ? s->sent + samples_in(s, s->radio->echo_s) : s->heard;
    }
    if (s->state != FALLING_SILENT || s->heard < s->until)
        return GEN2_OK;
    s->state = SENDING;
    return wanted_hz > 0 ? retune(s, wanted_hz, error) : GEN2_OK;
}

/* Listens on until the carrier is heard to end. */
static void finish(stream *s)
{
    const gen2_radio *radio = s->radio;
    s->kept_up |= burst_is_healthy(s);
    end_burst(s);
    s->state = LISTENING;
    s->until =
        radio->sends && !radio->one_for_one ? s->sent + samples_in(s, radio->echo_s) : s->heard;
}

/* Looks at the station's events and wishes, and at whether anyone wants the run to end. */
static gen2_status attend(stream *s, gen2_error *error)
{
    gen2_station *station = s->station;
    s->attend_at = s->heard + GEN2_ATTEND_EVERY;
    if (!station) {
        if (s->until == NEVER && (s->radio->stopping || s->outlet.declined))
            finish(s);
        return GEN2_OK;
    }
    if (s->radio->clock != GEN2_REAL_TIME && station->settle)
        station->settle(station->self);
    gen2_outlet_put_events(&s->outlet, station);
    if (s->stop_by == NEVER && (s->radio->stopping || s->outlet.declined)) {
        station->stop(station->self);
        s->stop_by = s->heard + samples_in(s, STOP_GRACE_S);
    }
    gen2_status status = follow_frequency(s, error);
    if (station->finished(station->self) || s->heard >= s->stop_by)
        finish(s);
    return status;
}

/* A stream that is mostly gaps would never let a station finish. */
static gen2_status count_gap(stream *s, const gen2_packet *packet, gen2_error *error)
{
    bool healthy = s->heard - s->last_gap >= samples_in(s, HEALTHY_BURST_S);
    s->close_gaps = healthy ? 0 : s->close_gaps + 1;
    s->last_gap = packet->first;
    if (s->close_gaps < MAX_CLOSE_GAPS || !s->station)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                     "the radio keeps losing received samples; lower --rate, connect it directly, "
                     "and check any recv_frame_size");
}

static gen2_status receive(stream *s, gen2_error *error)
{
    gen2_packet packet = {0};
    gen2_status status = s->driver->receive(s->radio, &packet, error);
    if (!status && packet.count && s->driver->now && s->state != LISTENING)
        status = watch_burst(s, &packet, error);
    if (!status && packet.first > s->heard && packet.count)
        status = count_gap(s, &packet, error);
    if (status)
        return status;
    if (packet.count)
        hear(s, &packet);
    if (packet.notice)
        gen2_outlet_put_notice(&s->outlet, fmax(0, (double)s->heard / s->radio->status.rate_hz),
                               packet.notice);
    if (!packet.count)
        s->attend_at = s->heard;
    if (packet.ended) {
        s->state = LISTENING;
        s->until = s->heard;
    }
    return GEN2_OK;
}

static gen2_status start(stream *s, gen2_error *error)
{
    gen2_radio *radio = s->radio;
    gen2_cursor cursor = {0};
    /* In lock-step even a listener sends, because silence too moves the air's time on. */
    radio->sends = s->station || (radio->clock == GEN2_LOCK_STEP && s->driver->send);
    radio->expects_overflow = false;
    gen2_status status = s->driver->start(radio, &cursor, error);
    s->attend_at = s->heard = cursor.heard;
    s->sent = cursor.sent;
    s->lead = samples_in(s, radio->status.latency_s);
    s->longest_call = radio->longest_call ? (int64_t)radio->longest_call : GEN2_MAX_PACKET;
    s->until = s->stop_by = s->read_clock_at = NEVER;
    s->state = radio->sends ? SENDING : LISTENING;
    if (radio->sends && s->driver->now) {
        s->state = BROKEN;
        s->until = s->heard + s->lead + samples_in(s, RESUME_DELAY_S);
    }
    return status;
}

/* One that has not finished never will, and must say now how it leaves things. */
static void release_station(stream *s)
{
    gen2_station *station = s->station;
    for (int i = 0; i < 2 && !station->finished(station->self); i++)
        station->stop(station->self);
    gen2_outlet_put_events(&s->outlet, station);
}

static void *run_loop(void *argument)
{
    stream *s = argument;
    gen2_error *error = &s->error;
    gen2_status status = start(s, error);
    while (!status && (s->state != LISTENING || s->heard < s->until)) {
        if (s->radio->one_for_one)
            status = transmit(s, error);
        if (!status && s->heard >= s->attend_at && (s->state != LISTENING || !s->station))
            status = attend(s, error);
        if (!status && s->state != LISTENING)
            status = transmit(s, error);
        if (!status && (s->state != LISTENING || s->heard < s->until))
            status = receive(s, error);
    }
    /* A station that was hardly on the air may finish soon, as if the field were empty. */
    if (!status && !s->kept_up && s->short_bursts >= FEW_SHORT_BURSTS &&
        !s->radio->expects_lateness)
        status = blame_latency(s, error);
    gen2_status stopped = s->driver->stop(s->radio, status ? NULL : error);
    if (s->station)
        release_station(s);
    s->result = status ? status : stopped;
    gen2_outlet_end(&s->outlet);
    return NULL;
}

static void *run_urgently(void *argument)
{
    gen2_radio *radio = ((stream *)argument)->radio;
    /* In virtual time the thread never sleeps, and with priority it would starve the host. */
    gen2_priority_raise(radio->clock == GEN2_REAL_TIME, &radio->status.real_time_priority);
    return run_loop(argument);
}

static gen2_status run_on_thread(stream *s, gen2_error *error)
{
    pthread_t thread;
    if (gen2_start_undisturbed_thread(&thread, run_urgently, s, error))
        return GEN2_ERR_SYSTEM;
    gen2_outlet_serve(&s->outlet);
    pthread_join(thread, NULL);
    return GEN2_OK;
}

gen2_status gen2_stream_run(gen2_radio *radio, gen2_station *station,
                            const gen2_radio_observer *observer, gen2_error *error)
{
    stream s = {.radio = radio, .driver = radio->driver, .station = station};
    gen2_status status = gen2_outlet_open(&s.outlet, radio, observer, error);
    if (!status && radio->clock == GEN2_LOCK_STEP)
        run_loop(&s);
    else if (!status)
        status = run_on_thread(&s, error);
    gen2_outlet_close(&s.outlet);
    return s.result ? GEN2_FAIL(error, s.result, "%s", s.error.message) : status;
}
