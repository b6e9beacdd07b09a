/* The driver for simulated air: what is sent goes through the channel, and waits to be received. */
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
    SPARE_ROOM = 1 << 12, /* so that the waiting samples are seldom moved */
};

typedef struct sim_radio {
    gen2_radio radio;
    gen2_scenario *scenario;
    size_t tag_count;
    gen2_channel *channel;
    size_t jitter, packet;
    float tx_gain;
    gen2_random random;
    /* The samples from `from` to `to` wait to be received; the first of them is number `next`. */
    gen2_sample *heard, *second;
    size_t from, to, capacity;
    int64_t next;
} sim_radio;

static gen2_status start(gen2_radio *radio, gen2_cursor *cursor, gen2_error *error)
{
    (void)error;
    sim_radio *sim = (sim_radio *)radio;
    sim->from = sim->to = 0;
    sim->next = cursor->heard;
    return GEN2_OK;
}

static void make_room(sim_radio *sim)
{
    sim->to -= sim->from;
    memmove(sim->heard, sim->heard + sim->from, sim->to * sizeof *sim->heard);
    if (sim->second)
        memmove(sim->second, sim->second + sim->from, sim->to * sizeof *sim->second);
    sim->from = 0;
}

static gen2_status send(gen2_radio *radio, gen2_sample *samples, size_t count, int64_t first,
                        gen2_error *error)
{
    (void)first, (void)error;
    sim_radio *sim = (sim_radio *)radio;
    if (sim->to + count > sim->capacity)
        make_room(sim);
    for (size_t i = 0; sim->tx_gain != 1 && i < count; i++)
        samples[i] *= sim->tx_gain;
    size_t at = sim->to;
    sim->to += count;
    gen2_channel_execute_pair(sim->channel, samples, sim->heard + at,
                              sim->second ? sim->second + at : NULL, count);
    return GEN2_OK;
}

static gen2_status receive(gen2_radio *radio, gen2_packet *packet, gen2_error *error)
{
    (void)error;
    sim_radio *sim = (sim_radio *)radio;
    size_t waiting = sim->to - sim->from, count = waiting < sim->packet ? waiting : sim->packet;
    packet->samples = sim->heard + sim->from;
    packet->second = sim->second ? sim->second + sim->from : NULL;
    packet->first = sim->next;
    packet->count = count;
    sim->from += count;
    sim->next += (int64_t)count;
    return GEN2_OK;
}

static size_t jitter(gen2_radio *radio)
{
    sim_radio *sim = (sim_radio *)radio;
    return gen2_random_below(&sim->random, (uint32_t)sim->jitter + 1);
}

static gen2_status tune(gen2_radio *radio, double freq_hz, gen2_error *error)
{
    (void)error;
    gen2_channel_tune(((sim_radio *)radio)->channel, freq_hz);
    radio->status.freq_hz = freq_hz;
    return GEN2_OK;
}

/* A scenario gives its levels and its range for gains of 0 dB. */
static gen2_status set_gains(gen2_radio *radio, double tx_gain_db, double rx_gain_db,
                             gen2_error *error)
{
    (void)error;
    sim_radio *sim = (sim_radio *)radio;
    sim->tx_gain = (float)pow(10, tx_gain_db / 20);
    gen2_channel_set_rx_gain(sim->channel, rx_gain_db);
    radio->status.tx_gain_db = tx_gain_db;
    radio->status.rx_gain_db = rx_gain_db;
    return GEN2_OK;
}

/* Leaves the carrier off for long enough that the next run finds the tags powered down. */
static gen2_status stop(gen2_radio *radio, gen2_error *error)
{
    (void)error;
    static const gen2_sample SILENCE[MAX_PACKET];
    sim_radio *sim = (sim_radio *)radio;
    size_t packets = (size_t)(GEN2_POWER_OFF_S * radio->status.rate_hz) / MAX_PACKET + 1;
    while (packets--)
        gen2_channel_execute_pair(sim->channel, SILENCE, sim->heard, sim->second, MAX_PACKET);
    for (size_t i = 0; i < sim->tag_count; i++)
        gen2_channel_copy_memory(sim->channel, i, &sim->scenario->tags[i].memory);
    radio->status.clipped_samples = gen2_channel_get_stats(sim->channel).clipped_samples;
    return GEN2_OK;
}

static void close_radio(gen2_radio *radio)
{
    sim_radio *sim = (sim_radio *)radio;
    gen2_channel_destroy(sim->channel);
    free(sim->heard);
    free(sim);
}

static const gen2_driver DRIVER = {
    .start = start,
    .receive = receive,
    .stop = stop,
    .close = close_radio,
    .send = send,
    .tune = tune,
    .set_gains = set_gains,
    .jitter = jitter,
};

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
    size_t latency = (size_t)fmax(1, round(latency_s * config->rate_hz));
    size_t channels = config->rx_channels > 1 ? 2 : 1;
    sim->jitter = (size_t)round(config->jitter_s * config->rate_hz);
    sim->packet = latency < MAX_PACKET ? latency : MAX_PACKET;
    sim->capacity = 2 * (latency + sim->jitter) + SPARE_ROOM;
    sim->radio = (gen2_radio){.driver = &DRIVER,
                              .status = {.hardware = "simulated air",
                                         .rate_hz = config->rate_hz,
                                         .freq_hz = config->freq_hz,
                                         .latency_s = (double)latency / config->rate_hz,
                                         .simulated = true,
                                         .rx_channels = channels},
                              .jitters = sim->jitter > 0,
                              .longest_call = sim->packet};
    sim->heard = gen2_allocate(channels * sim->capacity, sizeof *sim->heard, error);
    sim->second = sim->heard && channels > 1 ? sim->heard + sim->capacity : NULL;
    if (sim->heard && make_air(sim, config, error) &&
        !set_gains(&sim->radio, config->tx_gain_db, config->rx_gain_db, error))
        return &sim->radio;
    close_radio(&sim->radio);
    return NULL;
}

void gen2_sim_radio_set_chunk(gen2_radio *radio, size_t samples)
{
    size_t packet = ((sim_radio *)radio)->packet;
    radio->longest_call = samples && samples < packet ? samples : packet;
}

void gen2_sim_radio_rest(gen2_radio *radio, uint64_t samples)
{
    gen2_channel_rest(((sim_radio *)radio)->channel, samples);
}

const gen2_channel *gen2_sim_radio_channel(const gen2_radio *radio)
{
    return ((const sim_radio *)radio)->channel;
}
