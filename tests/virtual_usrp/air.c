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
/* Separate synthesizers lock at a new phase after every tune. */
#define PHASE_STEP_AT_TUNE 2.4

struct virtual_air {
    const virtual_options *options;
    double rate_hz, tuned_hz;
    gen2_channel *channel;
    FILE *replay;
    size_t before_replay;
    virtual_peer peer;
    double own_phase, peer_phase;
    gen2_sample dc;
    gen2_random random;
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

/* Adds the source, which is this far from the receiver's frequency. */
static void mix_in(const virtual_air *air, gen2_sample *heard, size_t count, double level_db,
                   double offset_hz, double *phase)
{
    if (fabs(offset_hz) > PASSBAND * air->rate_hz)
        return;
    double step = 2 * M_PI * offset_hz / air->rate_hz;
    double complex turn = cexp(I * step), oscillator = amplitude(level_db) * cexp(I * *phase);
    for (size_t i = 0; i < count; i++, oscillator *= turn)
        heard[i] += air->source[i] * (gen2_sample)oscillator;
    *phase = fmod(*phase + step * (double)count, 2 * M_PI);
}

static void hear_others(virtual_air *air, double rx_freq_hz, gen2_sample *heard, size_t count)
{
    for (size_t done = 0, got = 1; done < count && got; done += got) {
        got = virtual_peer_receive(&air->peer, air->source, count - done);
        mix_in(air, heard + done, got, air->options->coupling_db,
               air->peer.block.freq_hz - rx_freq_hz, &air->peer_phase);
    }
    size_t wait = air->before_replay < count ? air->before_replay : count;
    air->before_replay -= wait;
    size_t replayed =
        air->replay ? fread(air->source, sizeof *heard, count - wait, air->replay) : 0;
    for (size_t i = 0; i < replayed; i++)
        heard[wait + i] += air->source[i];
}

static float convert(float value)
{
    value = value > 1 ? 1 : value < -1 ? -1 : value;
    return (float)lrintf(value * CONVERTER_STEPS) / CONVERTER_STEPS;
}

static void digitise(virtual_air *air, const virtual_front_end *front_end, gen2_sample *samples,
                     size_t count)
{
    float gain = amplitude(front_end->rx_gain_db);
    float tracking = front_end->removes_dc ? (float)(1 / (DC_TIME_CONSTANT_S * air->rate_hz)) : 0;
    if (!isnan(air->options->converter_noise_db))
        gen2_random_add_noise(
            &air->random, samples, count,
            pow(10, (air->options->converter_noise_db - front_end->rx_gain_db) / 10));
    for (size_t i = 0; i < count; i++) {
        gen2_sample value = samples[i] * gain;
        samples[i] = convert(crealf(value)) + I * convert(cimagf(value)) - air->dc;
        if (tracking)
            air->dc += tracking * samples[i];
    }
}

void virtual_air_execute(virtual_air *air, const virtual_front_end *front_end, gen2_sample *samples,
                         size_t count)
{
    /* A listener's transmitter was never tuned, and its noise is wherever it listens. */
    double tx_freq_hz = front_end->tx_freq_hz ? front_end->tx_freq_hz : front_end->rx_freq_hz;
    if (tx_freq_hz != air->tuned_hz) {
        air->tuned_hz = tx_freq_hz;
        air->own_phase += PHASE_STEP_AT_TUNE;
        gen2_channel_tune(air->channel, tx_freq_hz);
    }
    float gain = amplitude(front_end->tx_gain_db - air->options->loss_db);
    for (size_t i = 0; i < count; i++)
        samples[i] *= gain;
    gen2_channel_execute(air->channel, samples, air->source, count);
    virtual_peer_send(&air->peer, air->source, count, tx_freq_hz + air->options->offset_hz);

    memset(samples, 0, count * sizeof *samples);
    mix_in(air, samples, count, 0, tx_freq_hz - front_end->rx_freq_hz, &air->own_phase);
    hear_others(air, front_end->rx_freq_hz + air->options->offset_hz, samples, count);
    digitise(air, front_end, samples, count);
}
