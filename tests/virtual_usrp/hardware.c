#include "virtual_usrp/hardware.h"

#include "util/error.h"
#include <math.h>

#define PHASE_STREAM 0x4C4F
#define BYTES_A_SAMPLE 4

void virtual_hardware_init(virtual_hardware *hardware, const virtual_options *options)
{
    *hardware = (virtual_hardware){
        .options = options,
        .settings = {[VIRTUAL_CLOCK_RATE] = {options->clock_hz},
                     [VIRTUAL_RATE] = {1e6},
                     [VIRTUAL_DC_CORRECTION] = {true, true}},
        .random = gen2_random_seeded((uint64_t)options->seed, PHASE_STREAM),
    };
}

/* The master clock over a whole number, which is even above 128 and a multiple of 4 above 256. */
static double coerce_rate(double clock_hz, double rate_hz)
{
    double divisor = fmin(fmax(clock_hz / rate_hz, 1), 512);
    double step = divisor > 256 ? 4 : divisor > 128 ? 2 : 1;
    return clock_hz / (step * round(divisor / step));
}

/* An automatic master clock is the highest power-of-two multiple of the rate that it may be. */
static double clock_for(const virtual_hardware *hardware, double rate_hz)
{
    if (hardware->options->clock_hz)
        return hardware->settings[VIRTUAL_CLOCK_RATE][0];
    return fmin(VIRTUAL_FASTEST_CLOCK_HZ,
                rate_hz * exp2(fmax(0, floor(log2(VIRTUAL_FASTEST_CLOCK_HZ / rate_hz)))));
}

/* A synthesizer locks at a new phase every time. */
static void tune(virtual_hardware *hardware, int direction, size_t front_end, double freq_hz)
{
    const virtual_model *model = hardware->options->model;
    double phase = gen2_random_uniform(&hardware->random, 0, 2 * M_PI);
    for (size_t each = 0; each < 2; each++) {
        if (each != front_end && !model->has_ad9361)
            continue;
        hardware->settings[VIRTUAL_RX_LO + direction][each] =
            model->lo_step_hz * round(freq_hz / model->lo_step_hz);
        hardware->lo_phase[direction][each] = phase;
    }
}

void virtual_hardware_set(virtual_hardware *hardware, virtual_setting setting, size_t unit,
                          double value)
{
    if (setting == VIRTUAL_RATE) {
        hardware->settings[VIRTUAL_CLOCK_RATE][0] = clock_for(hardware, value);
        value = coerce_rate(hardware->settings[VIRTUAL_CLOCK_RATE][0], value);
    }
    if (setting == VIRTUAL_RX_LO || setting == VIRTUAL_TX_LO)
        tune(hardware, (int)setting - VIRTUAL_RX_LO, unit, value);
    else
        hardware->settings[setting][unit] = value;
}

gen2_status virtual_hardware_calibrate(virtual_hardware *hardware, gen2_error *error)
{
    hardware->mixer_off = hardware->calibrations++ < hardware->options->bad_calibrations;
    return hardware->mixer_off
               ? GEN2_FAIL(error, GEN2_ERR_DEVICE, "the quadrature calibration did not finish")
               : GEN2_OK;
}

size_t virtual_hardware_set_stream(virtual_hardware *hardware, int direction,
                                   const virtual_stream *stream, gen2_error *error)
{
    const virtual_options *options = hardware->options;
    const virtual_model *model = options->model;
    if (model->has_ad9361 && stream->channels &&
        stream->channels + hardware->streams[!direction].channels == 3) {
        gen2_error_set(error, GEN2_ERR_DEVICE, "it cannot run two channels one way and one back");
        return 0;
    }
    hardware->streams[direction] = *stream;
    bool own_frame =
        model->framing == VIRTUAL_FILLS_FRAME && stream->frame_bytes && !options->ignore_frame_size;
    double bytes = own_frame ? (double)stream->frame_bytes : options->frame_bytes;
    size_t fit = (size_t)fmax(1, (bytes - model->header_bytes) / BYTES_A_SAMPLE);
    size_t asked = stream->spp ? stream->spp : fit, clamped = asked < fit ? asked : fit;
    size_t told = model->framing == VIRTUAL_TRUSTS_SPP ? asked : clamped;
    if (direction == VIRTUAL_RX) {
        hardware->packet = model->framing == VIRTUAL_FILLS_FRAME ? fit : told;
        hardware->packet_kept = hardware->packet < fit ? hardware->packet : fit;
    }
    return told;
}

static virtual_chain chain_of(const virtual_hardware *hardware, int direction, size_t index)
{
    const virtual_stream *stream = &hardware->streams[direction];
    size_t front_end = stream->front_end[index];
    double lo_hz = hardware->settings[VIRTUAL_RX_LO + direction][front_end];
    double shift_hz = hardware->settings[VIRTUAL_RX_SHIFT + direction][stream->channel[index]];
    double wired = hardware->options->wired;
    return (virtual_chain){
        .front_end = front_end,
        .antenna = isnan(wired) ? index : front_end != (size_t)wired,
        .lo_hz = lo_hz,
        .lo_phase = hardware->lo_phase[direction][front_end],
        .freq_hz = direction == VIRTUAL_RX ? lo_hz - shift_hz : lo_hz + shift_hz,
        .gain_db = hardware->settings[VIRTUAL_RX_GAIN + direction][front_end],
        .removes_dc = hardware->settings[VIRTUAL_DC_CORRECTION][front_end] != 0,
    };
}

virtual_front_end virtual_hardware_front_end(const virtual_hardware *hardware)
{
    virtual_front_end front_end = {
        .tx = chain_of(hardware, VIRTUAL_TX, 0),
        .rx = {chain_of(hardware, VIRTUAL_RX, 0), chain_of(hardware, VIRTUAL_RX, 1)},
        .receivers = hardware->streams[VIRTUAL_RX].channels > 1 ? 2 : 1,
    };
    front_end.radiates =
        hardware->streams[VIRTUAL_TX].channels && !hardware->mixer_off && !front_end.tx.antenna;
    return front_end;
}
