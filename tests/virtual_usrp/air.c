#include "virtual_usrp/air.h"

#include "files/scenario/scenario.h"
#include "util/error.h"
#include "util/random.h"
#include "virtual_usrp/peer.h"
#include <complex.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CONVERTER_STEPS 32767.0F
#define DC_TIME_CONSTANT_S 10e-3
#define PASSBAND 0.4 /* of the rate, on each side */
#define CARRIER 0.72 /* the reader's amplitude, against which the oscillator leaks */

/* A converter and what turns before it. Phases are those that have run up with time. */
typedef struct receiver {
    double own_phase, lo_phase;
    gen2_sample dc;
} receiver;

struct virtual_air {
    const virtual_options *options;
    double rate_hz, tuned_hz;
    gen2_channel *channel;
    FILE *replay;
    size_t before_replay;
    virtual_peer peer;
    double peer_phase, tx_lo_phase;
    receiver receivers[2];
    gen2_random random;
    gen2_sample antennas[2][VIRTUAL_AIR_BLOCK], others[VIRTUAL_AIR_BLOCK];
    gen2_sample source[VIRTUAL_AIR_BLOCK];
};

static gen2_channel *make_channel(const virtual_options *options, double rate_hz, gen2_error *error)
{
    uint64_t seed = (uint64_t)options->seed;
    gen2_scenario *scenario = *options->scenario
                                  ? gen2_scenario_load(options->scenario, seed, error)
                                  : gen2_scenario_create((size_t)options->tags, seed, error);
    if (!scenario)
        return NULL;
    gen2_channel_config config = {.rate_hz = rate_hz,
                                  .seed = scenario->seed,
                                  .air = scenario->air,
                                  .tags = scenario->tags,
                                  .tag_count = scenario->tag_count};
    if (!isnan(options->leakage_db))
        config.air.leakage_db = options->leakage_db;
    if (!isnan(options->noise_db_hz))
        config.air.noise_db_hz = options->noise_db_hz;
    gen2_channel *channel = gen2_channel_create(&config, error);
    gen2_scenario_destroy(scenario);
    return channel;
}

static gen2_status open_sources(virtual_air *air, gen2_error *error)
{
    const virtual_options *options = air->options;
    if (*options->replay) {
        air->replay = fopen(options->replay, "rb");
        if (!air->replay)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot replay %s: %s", options->replay,
                             strerror(errno));
    }
    return *options->air ? virtual_peer_meet(&air->peer, options->air, air->rate_hz, error)
                         : GEN2_OK;
}

virtual_air *virtual_air_create(const virtual_options *options, double rate_hz, gen2_error *error)
{
    virtual_air *air = gen2_allocate(1, sizeof *air, error);
    if (!air)
        return NULL;
    air->options = options;
    air->rate_hz = rate_hz;
    air->peer.socket = -1;
    air->before_replay = (size_t)(options->replay_at * rate_hz);
    air->channel = make_channel(options, rate_hz, error);
    if (air->channel && !open_sources(air, error))
        return air;
    virtual_air_destroy(air);
    return NULL;
}

void virtual_air_destroy(virtual_air *air)
{
    if (!air)
        return;
    virtual_peer_leave(&air->peer);
    if (air->replay)
        fclose(air->replay);
    gen2_channel_destroy(air->channel);
    free(air);
}

static float amplitude(double db)
{
    return (float)pow(10, db / 20);
}

/* A signal that lies `offset_hz` from the stream's frequency. */
typedef struct oscillator {
    double complex value, turn;
} oscillator;

/* Its value is 0 if the filters remove it. `phase` is moved on by `count` samples. */
static oscillator oscillate(const virtual_air *air, double complex level, double offset_hz,
                            double *phase, size_t count)
{
    if (level == 0 || fabs(offset_hz) > PASSBAND * air->rate_hz)
        return (oscillator){0};
    double step = 2 * M_PI * offset_hz / air->rate_hz;
    oscillator made = {level * cexp(I * *phase), cexp(I * step)};
    *phase = fmod(*phase + step * (double)count, 2 * M_PI);
    return made;
}

/* Adds the source, or with NULL the bare tone. */
static void mix_in(gen2_sample *heard, const gen2_sample *source, size_t count, oscillator by)
{
    for (size_t i = 0; i < count && by.turn != 0; i++, by.value *= by.turn)
        heard[i] += (source ? source[i] : 1) * (gen2_sample)by.value;
}

static void hear_others(virtual_air *air, double rx_freq_hz, size_t count)
{
    memset(air->others, 0, count * sizeof *air->others);
    for (size_t done = 0, got = 1; done < count && got; done += got) {
        got = virtual_peer_receive(&air->peer, air->source, count - done);
        mix_in(air->others + done, air->source, got,
               oscillate(air, amplitude(air->options->coupling_db),
                         air->peer.block.freq_hz - rx_freq_hz, &air->peer_phase, got));
    }
    size_t wait = air->before_replay < count ? air->before_replay : count;
    air->before_replay -= wait;
    size_t replayed =
        air->replay ? fread(air->source, sizeof *air->source, count - wait, air->replay) : 0;
    for (size_t i = 0; i < replayed; i++)
        air->others[wait + i] += air->source[i];
}

static float convert(float value)
{
    value = value > 1 ? 1 : value < -1 ? -1 : value;
    return (float)lrintf(value * CONVERTER_STEPS) / CONVERTER_STEPS;
}

/* The mixer's DC offset lies at its oscillator, and mirrors every signal about it. */
static void add_mixer_flaws(const virtual_air *air, const virtual_chain *chain, receiver *state,
                            gen2_sample *samples, size_t count)
{
    const virtual_model *model = air->options->model;
    oscillator lo = oscillate(air, isfinite(model->dc_db), chain->lo_hz - chain->freq_hz,
                              &state->lo_phase, count);
    float dc = amplitude(model->dc_db - chain->gain_db), image = amplitude(model->image_db);
    for (size_t i = 0; i < count && lo.turn != 0; i++, lo.value *= lo.turn) {
        gen2_sample turned = (gen2_sample)lo.value;
        samples[i] += turned * (dc + image * turned * conjf(samples[i]));
    }
}

static void digitise(virtual_air *air, const virtual_chain *chain, receiver *state,
                     gen2_sample *samples, size_t count)
{
    float gain = amplitude(chain->gain_db);
    float tracking = chain->removes_dc ? (float)(1 / (DC_TIME_CONSTANT_S * air->rate_hz)) : 0;
    if (!isnan(air->options->converter_noise_db))
        gen2_random_add_noise(&air->random, samples, count,
                              pow(10, (air->options->converter_noise_db - chain->gain_db) / 10));
    for (size_t i = 0; i < count; i++) {
        gen2_sample value = samples[i] * gain;
        samples[i] = convert(crealf(value)) + I * convert(cimagf(value)) - state->dc;
        if (tracking)
            state->dc += tracking * samples[i];
    }
}

static void radiate(virtual_air *air, const virtual_front_end *front_end, gen2_sample *sent,
                    size_t count)
{
    const virtual_chain *tx = &front_end->tx;
    mix_in(sent, NULL, count,
           oscillate(air, CARRIER * amplitude(air->options->model->lo_leakage_db),
                     tx->lo_hz - tx->freq_hz, &air->tx_lo_phase, count));
    float gain = front_end->radiates ? amplitude(tx->gain_db - air->options->loss_db) : 0;
    for (size_t i = 0; i < count; i++)
        sent[i] *= gain;
    bool pair = front_end->receivers > 1 || front_end->rx[0].antenna;
    gen2_channel_execute_pair(air->channel, sent, air->antennas[0], pair ? air->antennas[1] : NULL,
                              count);
}

void virtual_air_execute(virtual_air *air, const virtual_front_end *front_end, gen2_sample *sent,
                         gen2_sample heard[2][VIRTUAL_AIR_BLOCK], size_t count)
{
    /* A listener's transmitter was never tuned, and its noise is wherever it listens. */
    double rx_freq_hz = front_end->rx[0].freq_hz;
    double tx_freq_hz = front_end->tx.freq_hz ? front_end->tx.freq_hz : rx_freq_hz;
    if (tx_freq_hz != air->tuned_hz) {
        air->tuned_hz = tx_freq_hz;
        gen2_channel_tune(air->channel, tx_freq_hz);
    }
    radiate(air, front_end, sent, count);
    virtual_peer_send(&air->peer, air->antennas[0], count, tx_freq_hz + air->options->offset_hz);
    hear_others(air, rx_freq_hz + air->options->offset_hz, count);

    for (size_t i = 0; i < front_end->receivers; i++) {
        const virtual_chain *rx = &front_end->rx[i];
        receiver *state = &air->receivers[i];
        memcpy(heard[i], air->others, count * sizeof *air->others);
        mix_in(heard[i], air->antennas[rx->antenna], count,
               oscillate(air, cexp(I * (front_end->tx.lo_phase - rx->lo_phase)),
                         tx_freq_hz - rx->freq_hz, &state->own_phase, count));
        add_mixer_flaws(air, rx, state, heard[i], count);
        digitise(air, rx, state, heard[i], count);
    }
}
