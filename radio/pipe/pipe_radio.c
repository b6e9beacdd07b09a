/* The driver for a pair of files or FIFOs, through which another program is the air. Both carry
 * cf32_le. One latency's worth of samples is written first, and then one for each that is read. */
#include "radio/driver.h"

#include "phy/timing.h"
#include "radio/pipe/ends.h"
#include "util/error.h"
#include <endian.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* As on simulated air, so that every link works. */
#define DEFAULT_LATENCY_S 1e-6
#define USAGE "write pipe:tx=PATH,rx=PATH"

enum {
    SAMPLE = sizeof(gen2_sample),
    /* Written at once to a file, or to a program that is ahead with its answers. */
    BATCH = 1 << 13,
};

typedef struct pipe_radio {
    gen2_radio radio;
    gen2_pipe_ends ends;
    int64_t lead, in_flight;
    int64_t next, attend_at; /* in this run */
    char notice[256];
    gen2_sample heard[GEN2_ATTEND_EVERY];
} pipe_radio;

static void copy_little_endian(void *to, const void *from, size_t samples)
{
    for (size_t at = 0; at < samples * SAMPLE; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, (const char *)from + at, sizeof word);
        word = htole32(word);
        memcpy((char *)to + at, &word, sizeof word);
    }
}

/* The files are opened only now, when a stop can end the wait. A later run carries on the same two
 * streams, after a silence in which tags power down. */
static gen2_status start(gen2_radio *radio, gen2_cursor *cursor, gen2_error *error)
{
    pipe_radio *self = (pipe_radio *)radio;
    if (self->ends.opened) {
        cursor->sent = -llround(GEN2_POWER_OFF_S * radio->status.rate_hz) - self->lead;
        cursor->heard = cursor->sent - self->in_flight;
    }
    self->next = self->attend_at = cursor->heard;
    return self->ends.opened ? GEN2_OK : gen2_pipe_ends_open(&self->ends, error);
}

static gen2_status send(gen2_radio *radio, gen2_sample *samples, size_t count, int64_t first,
                        gen2_error *error)
{
    (void)first;
    pipe_radio *self = (pipe_radio *)radio;
    gen2_pipe_end *tx = &self->ends.tx;
    self->in_flight += (int64_t)count;
    gen2_status status = gen2_pipe_ends_exchange(&self->ends, 0, count * SAMPLE, error);
    if (status || tx->capacity - tx->to < count * SAMPLE)
        return status;
    copy_little_endian(tx->bytes + tx->to, samples, count);
    tx->to += count * SAMPLE;
    return GEN2_OK;
}

static void end_of_input(pipe_radio *self, gen2_packet *packet)
{
    gen2_pipe_end *rx = &self->ends.rx;
    packet->ended = true;
    bool expected = self->radio.stopping || *self->notice;
    self->radio.stopping = true;
    if (expected)
        return;
    snprintf(self->notice, sizeof self->notice, "the pipe's rx ended after %.6g s of samples%s",
             (double)self->radio.status.samples / self->radio.status.rate_hz,
             rx->to > rx->from ? ", in the middle of one; it must carry cf32_le" : "");
    packet->notice = self->notice;
}

static gen2_status receive(gen2_radio *radio, gen2_packet *packet, gen2_error *error)
{
    pipe_radio *self = (pipe_radio *)radio;
    gen2_pipe_end *rx = &self->ends.rx;
    gen2_status status = gen2_pipe_ends_exchange(&self->ends, SAMPLE, 0, error);
    if (!status && self->ends.ended)
        end_of_input(self, packet);
    if (status || packet->ended)
        return status;
    /* Packets end where the loop attends, so that a run does not depend on how the bytes came. */
    if (self->next == self->attend_at)
        self->attend_at += GEN2_ATTEND_EVERY;
    double waiting = floor((double)(rx->to - rx->from) / SAMPLE);
    size_t count =
        (size_t)fmin(waiting, fmin((double)(self->attend_at - self->next), (double)self->lead));
    copy_little_endian(self->heard, rx->bytes + rx->from, count);
    rx->from += count * SAMPLE;
    *packet = (gen2_packet){.samples = self->heard, .first = self->next, .count = count};
    self->next += (int64_t)count;
    self->in_flight -= (int64_t)count;

    size_t replaced = gen2_copy_sane_samples(self->heard, self->heard, count);
    if (replaced && !radio->status.stream_errors)
        packet->notice = "the pipe's rx has samples that are no numbers, or huge; they count as 0 "
                         "and as stream errors (it must carry cf32_le)";
    radio->status.stream_errors += replaced;
    return GEN2_OK;
}

static gen2_status tune(gen2_radio *radio, double freq_hz, gen2_error *error)
{
    (void)error;
    radio->status.freq_hz = freq_hz;
    return GEN2_OK;
}

static gen2_status stop(gen2_radio *radio, gen2_error *error)
{
    return gen2_pipe_ends_write(&((pipe_radio *)radio)->ends, error);
}

static void close_pipe(gen2_radio *radio)
{
    gen2_pipe_ends_close(&((pipe_radio *)radio)->ends);
    free(radio);
}

static const gen2_driver DRIVER = {
    .start = start,
    .receive = receive,
    .stop = stop,
    .close = close_pipe,
    .send = send,
    .tune = tune,
};

static gen2_status take_paths(gen2_pipe_ends *ends, const char *arguments, bool listen_only,
                              gen2_error *error)
{
    for (const char *next = arguments; *next; next += *next == ',') {
        next += strspn(next, " ");
        int length = (int)strcspn(next, ","), key = (int)strlen("tx=");
        gen2_pipe_end *end = !strncmp(next, "tx=", key)   ? &ends->tx
                             : !strncmp(next, "rx=", key) ? &ends->rx
                                                          : NULL;
        if (!end || *end->path || length - key >= PATH_MAX)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "a pipe cannot take '%.*s': " USAGE,
                             length < 200 ? length : 200, next);
        memcpy(end->path, next + key, (size_t)(length - key));
        next += length;
    }
    if (!*ends->rx.path || (!*ends->tx.path && !listen_only))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the pipe has no %s: " USAGE,
                         *ends->rx.path ? "tx" : "rx");
    return GEN2_OK;
}

gen2_radio *gen2_pipe_radio_open(const gen2_radio_config *config, const char *arguments,
                                 gen2_error *error)
{
    pipe_radio *self = gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    double latency_s = config->latency_s > 0 ? config->latency_s : DEFAULT_LATENCY_S;
    self->lead = llround(fmax(1, latency_s * config->rate_hz));
    self->radio = (gen2_radio){.driver = &DRIVER,
                               .status = {.hardware = "pipe",
                                          .rate_hz = config->rate_hz,
                                          .freq_hz = config->freq_hz,
                                          .latency_s = (double)self->lead / config->rate_hz,
                                          .simulated = true},
                               .one_for_one = true,
                               .listen_only = config->listen_only};
    self->ends.tx.descriptor = self->ends.rx.descriptor = -1;
    self->ends.stopping = &self->radio.stopping;
    /* Room for all that is in flight, since the other side may answer before it reads on. */
    size_t capacity = (size_t)(self->lead + BATCH) * SAMPLE;
    if (!take_paths(&self->ends, arguments, config->listen_only, error) &&
        !gen2_pipe_ends_prepare(&self->ends, capacity, error))
        return &self->radio;
    close_pipe(&self->radio);
    return NULL;
}
