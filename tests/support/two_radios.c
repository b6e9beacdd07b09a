#include "support/two_radios.h"

#include "blocks/station.h"
#include "support/check.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define CARRIER_AT_TAG 0.05F
#define DC_AT_TAG (0.001F * I)
#define LEAKAGE_AT_READER (0.2F - 0.1F * I)
#define TAG_AT_READER (0.01F + 0.02F * I)
#define READER_NOISE 1e-7
#define LONGEST_RUN_S 5

enum {
    RING = 1 << 14,
    MAX_PACKET = 256,
};

typedef struct side {
    gen2_station *station;
    const gen2_radio_observer *observer;
    uint64_t sent;
    gen2_sample ring[RING], heard[MAX_PACKET];
} side;

static void pull(side *from, uint64_t until, size_t packet)
{
    while (from->sent < until) {
        size_t at = from->sent % RING;
        size_t count =
            (size_t)fmin(fmin((double)packet, (double)(until - from->sent)), (double)(RING - at));
        from->station->transmit(from->station->self, from->ring + at, count);
        from->sent += count;
    }
}

static void deliver(side *to, size_t count)
{
    gen2_event event;
    to->station->receive(to->station->self, to->heard, count);
    while (to->station->next_event(to->station->self, &event))
        if (to->observer->on_event)
            to->observer->on_event(to->observer->context, &event);
}

static void mix(two_radios *bench, side *reader, side *tag, uint64_t first)
{
    for (size_t i = 0; i < bench->packet; i++) {
        size_t at = (first + i - bench->delay) % RING;
        gen2_sample turn = (gen2_sample)cexp(I * 2 * M_PI * bench->offset_hz * (double)(first + i) /
                                             bench->rate_hz);
        tag->heard[i] =
            DC_AT_TAG + CARRIER_AT_TAG * (reader->ring[at] * turn + bench->echo * tag->ring[at]);
        reader->heard[i] =
            LEAKAGE_AT_READER * reader->ring[at] + TAG_AT_READER * tag->ring[at] * conjf(turn);
        double complex step = (double complex)tag->ring[at] * conjf(tag->ring[(at - 1) % RING]);
        if (cabs(step) > 0.1)
            bench->worst_residual_hz =
                fmax(bench->worst_residual_hz,
                     fabs(carg(step) * bench->rate_hz / (2 * M_PI) - bench->offset_hz));
    }
}

void two_radios_run(two_radios *bench, gen2_station *reader, gen2_station *tag)
{
    side *sides = calloc(2, sizeof *sides);
    sides[0].station = reader;
    sides[0].observer = &bench->reader_observer;
    sides[1].station = tag;
    sides[1].observer = &bench->tag_observer;
    gen2_random reader_noise = gen2_random_seeded(1, 0), tag_noise = gen2_random_seeded(1, 1);
    uint64_t latency = (uint64_t)llround(bench->latency_s * bench->rate_hz);
    double tag_variance = CARRIER_AT_TAG * CARRIER_AT_TAG * pow(10, -bench->snr_db / 10);
    for (uint64_t now = 0; !reader->finished(reader->self); now += bench->packet) {
        double time_s = (double)now / bench->rate_hz;
        assert_true(time_s < LONGEST_RUN_S);
        pull(&sides[0], now + latency, bench->packet);
        pull(&sides[1], now + latency, bench->packet);
        mix(bench, &sides[0], &sides[1], now);
        gen2_random_add_noise(&reader_noise, sides[0].heard, bench->packet, READER_NOISE);
        gen2_random_add_noise(&tag_noise, sides[1].heard, bench->packet, tag_variance);
        deliver(&sides[0], bench->packet);
        deliver(&sides[1], bench->packet);
        if (reader->settle)
            reader->settle(reader->self);
        if (bench->after_packet)
            bench->after_packet(tag, time_s);
        else
            tag->settle(tag->self);
    }
    free(sides);
}
