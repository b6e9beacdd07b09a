/* A radio in virtual time, whose air is the channel.
 *
 *   delivered            sent
 *       | packet |         |
 *       |<- latency + jitter ->|
 *
 * Transmit is pulled, and passed through the channel, until it is the latency ahead of the next
 * packet; then the station is given that packet. Nothing here depends on the chunk size.
 */
#include "radio/sim/sim_radio.h"

#include "files/scenario/scenario.h"
#include "phy/timing.h"
#include "radio/driver.h"
#include "util/error.h"
#include "util/random.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define IDEAL_LATENCY_S 1e-6
#define JITTER_STREAM 0x4A49

enum {
    MAX_PACKET = 64,
    ATTEND_EVERY = 64, /* samples between looks at the station's events and wishes */
    BLOCK = 1 << 15,
};

typedef struct sim_radio {
    gen2_radio radio;
    gen2_scenario *scenario;
    size_t tag_count;
    gen2_channel *channel;
    size_t latency, jitter, packet, chunk;
    gen2_random random;
    gen2_sample *heard; /* a ring that holds a block and all that is not yet delivered */
    size_t ring_size;   /* a power of two */
    gen2_sample transmitted[MAX_PACKET];
} sim_radio;

typedef struct sim_run {
    sim_radio *sim;
    gen2_station *station;
    gen2_radio_observer observer;
    uint64_t sent, delivered, observed;
    bool declined, stopped;
} sim_run;

static size_t smaller(size_t a, uint64_t b)
{
    return a < b ? a : (size_t)b;
}

/* Where a sample lies in the ring; cuts `count` to what follows it without a wrap. */
static gen2_sample *ring_at(const sim_radio *sim, uint64_t index, size_t *count)
{
    size_t offset = (size_t)index & (sim->ring_size - 1);
    *count = smaller(*count, sim->ring_size - offset);
    return sim->heard + offset;
}

static void observe_samples(sim_run *run)
{
    while (run->observed < run->sent) {
        gen2_sample_block block = {.count = (size_t)(run->sent - run->observed),
                                   .first = run->observed,
                                   .freq_hz = run->sim->radio.status.freq_hz};
        block.samples = ring_at(run->sim, run->observed, &block.count);
        run->observed += block.count;
        run->sim->radio.status.samples += block.count;
        if (run->observer.on_samples && !run->observer.on_samples(run->observer.context, &block)) {
            run->observer.on_samples = NULL;
            run->declined = true;
        }
    }
}

static void observe_events(sim_run *run)
{
    gen2_event event;
    while (run->station->next_event(run->station->self, &event)) {
        if (run->observer.on_event && !run->observer.on_event(run->observer.context, &event)) {
            run->observer.on_event = NULL;
            run->declined = true;
        }
    }
}

static void send_until(sim_run *run, uint64_t end)
{
    sim_radio *sim = run->sim;
    while (run->sent < end) {
        size_t count = smaller(sim->chunk, end - run->sent);
        gen2_sample *heard = ring_at(sim, run->sent, &count);
        if (run->station)
            run->station->transmit(run->station->self, sim->transmitted, count);
        gen2_channel_execute(sim->channel, sim->transmitted, heard, count);
        run->sent += count;
    }
}

static void deliver_packet(sim_run *run)
{
    sim_radio *sim = run->sim;
    size_t late = sim->jitter ? gen2_random_below(&sim->random, (uint32_t)sim->jitter + 1) : 0;
    send_until(run, run->delivered + sim->latency + late);
    for (uint64_t end = run->delivered + sim->packet; run->delivered < end;) {
        size_t count = smaller(sim->chunk, end - run->delivered);
        const gen2_sample *heard = ring_at(sim, run->delivered, &count);
        if (run->station)
            run->station->receive(run->station->self, heard, count);
        run->delivered += count;
    }
}

static void retune(sim_run *run, double freq_hz)
{
    observe_samples(run);
    gen2_channel_tune(run->sim->channel, freq_hz);
    run->sim->radio.status.freq_hz = freq_hz;
    run->station->tuned(run->station->self, freq_hz);
}

/* False when the run is over. */
static bool attend(sim_run *run)
{
    gen2_station *station = run->station;
    if (run->sent - run->observed >= BLOCK)
        observe_samples(run);
    if (!station)
        return !run->declined && !run->sim->radio.stopping;
    if (station->settle)
        station->settle(station->self);
    observe_events(run);
    if (!run->stopped && (run->declined || run->sim->radio.stopping)) {
        run->stopped = true;
        station->stop(station->self);
    }
    double wanted_hz = station->wanted_frequency ? station->wanted_frequency(station->self) : 0;
    if (wanted_hz > 0)
        retune(run, wanted_hz);
    return !station->finished(station->self);
}

/* Leaves the carrier off for long enough that the next run finds the tags powered down. */
static void rest(sim_radio *sim)
{
    memset(sim->transmitted, 0, sizeof sim->transmitted);
    size_t packets = (size_t)(GEN2_POWER_OFF_S * sim->radio.status.rate_hz) / MAX_PACKET + 1;
    while (packets--)
        gen2_channel_execute(sim->channel, sim->transmitted, sim->heard, MAX_PACKET);
}

static gen2_status run_station(gen2_radio *radio, gen2_station *station,
                               const gen2_radio_observer *observer, gen2_error *error)
{
    (void)error;
    sim_radio *sim = (sim_radio *)radio;
    sim_run run = {.sim = sim, .station = station, .observer = *observer};
    while (attend(&run))
        for (uint64_t end = run.delivered + ATTEND_EVERY; run.delivered < end;)
            deliver_packet(&run);
    observe_samples(&run);
    if (station)
        observe_events(&run);
    rest(sim);
    for (size_t i = 0; i < sim->tag_count; i++)
        sim->scenario->tags[i].memory = *gen2_channel_tag_memory(sim->channel, i);
    return GEN2_OK;
}

static void close_radio(gen2_radio *radio)
{
    sim_radio *sim = (sim_radio *)radio;
    gen2_channel_destroy(sim->channel);
    free(sim->heard);
    free(sim);
}

static bool make_air(sim_radio *sim, const gen2_radio_config *config, gen2_error *error)
{
    const gen2_scenario empty = {.air = gen2_air_default()};
    const gen2_scenario *scenario = config->scenario ? config->scenario : &empty;
    gen2_channel_config air = {.rate_hz = config->rate_hz,
                               .extra_t1_s = config->extra_t1_s,
                               .seed = scenario->seed,
                               .air = scenario->air,
                               .tags = scenario->tags,
                               .tag_count = scenario->tag_count};
    sim->scenario = config->scenario;
    sim->tag_count = scenario->tag_count;
    sim->random = gen2_random_seeded(scenario->seed, JITTER_STREAM);
    sim->channel = gen2_channel_create(&air, error);
    if (sim->channel)
        gen2_channel_tune(sim->channel, config->freq_hz);
    return sim->channel;
}

gen2_radio *gen2_sim_radio_open(const gen2_radio_config *config, gen2_error *error)
{
    sim_radio *sim = gen2_allocate(1, sizeof *sim, error);
    if (!sim)
        return NULL;
    double latency_s = config->latency_s > 0 ? config->latency_s : IDEAL_LATENCY_S;
    sim->latency = (size_t)fmax(1, round(latency_s * config->rate_hz));
    sim->jitter = (size_t)round(config->jitter_s * config->rate_hz);
    sim->chunk = sim->packet = smaller(MAX_PACKET, sim->latency);
    sim->ring_size = BLOCK;
    while (sim->ring_size < 2 * (BLOCK + sim->latency + sim->jitter))
        sim->ring_size *= 2;
    sim->radio.run = run_station;
    sim->radio.close = close_radio;
    sim->radio.status = (gen2_radio_status){.hardware = "simulated air",
                                            .rate_hz = config->rate_hz,
                                            .freq_hz = config->freq_hz,
                                            .latency_s = (double)sim->latency / config->rate_hz,
                                            .simulated = true};
    sim->heard = gen2_allocate(sim->ring_size, sizeof *sim->heard, error);
    if (sim->heard && make_air(sim, config, error))
        return &sim->radio;
    close_radio(&sim->radio);
    return NULL;
}

void gen2_sim_radio_set_chunk(gen2_radio *radio, size_t samples)
{
    sim_radio *sim = (sim_radio *)radio;
    sim->chunk = samples ? smaller(samples, sim->packet) : sim->packet;
}

const gen2_channel *gen2_sim_radio_channel(const gen2_radio *radio)
{
    return ((const sim_radio *)radio)->channel;
}
