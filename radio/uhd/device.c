#include "radio/uhd/device.h"

#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    RX,
    TX
};
enum {
    CHANNEL = 0,
    BOARD = 0
};

/* A packet leaves the device only when full, so its length adds to the latency. */
#define PACKET_S 32e-6
#define MIN_PACKET 16
/* A B2xx's default of 16 frames would hold half a millisecond of such packets. */
#define RECEIVE_FRAMES "256"
#define FREQUENCY_TOLERANCE_HZ 1e3
#define RATE_TOLERANCE 1e-9
#define LOCK_POLL_US 200
#define LOCK_POLLS 2500

/* The calls that UHD has once for each direction. */
typedef struct direction {
    const char *name, *antenna_key, *antenna;
    __typeof__(uhd_usrp_set_rx_freq) *set_freq;
    __typeof__(uhd_usrp_get_rx_freq) *get_freq;
    __typeof__(uhd_usrp_set_rx_antenna) *set_antenna;
    __typeof__(uhd_usrp_get_rx_antennas) *get_antennas;
    __typeof__(uhd_usrp_get_rx_sensor) *get_sensor;
    __typeof__(uhd_usrp_get_rx_sensor_names) *get_sensor_names;
} direction;

#define DIRECTION(uhd, x, name, antenna)                                                           \
    (direction)                                                                                    \
    {                                                                                              \
        name, #x "_antenna", antenna, (uhd).usrp_set_##x##_freq, (uhd).usrp_get_##x##_freq,        \
            (uhd).usrp_set_##x##_antenna, (uhd).usrp_get_##x##_antennas,                           \
            (uhd).usrp_get_##x##_sensor, (uhd).usrp_get_##x##_sensor_names                         \
    }

static direction direction_of(const gen2_uhd_device *device, int which)
{
    return which == RX ? DIRECTION(device->uhd, rx, "receiver", "RX2")
                       : DIRECTION(device->uhd, tx, "transmitter", "TX/RX");
}

static int last_direction(const gen2_uhd_device *device)
{
    return !device->radio.listen_only ? TX : RX;
}

static bool lists(const gen2_uhd_device *device, __typeof__(uhd_usrp_get_rx_antennas) *get_names,
                  const char *wanted)
{
    uhd_string_vector_handle names = NULL;
    if (device->uhd.string_vector_make(&names))
        return false;
    size_t count = 0;
    if (!get_names(device->usrp, CHANNEL, &names))
        device->uhd.string_vector_size(names, &count);
    bool found = false;
    for (size_t i = 0; i < count && !found; i++) {
        char name[64] = "";
        device->uhd.string_vector_at(names, i, name, sizeof name - 1);
        found = !strcmp(name, wanted);
    }
    device->uhd.string_vector_free(&names);
    return found;
}

static gen2_status wait_for_lock(gen2_uhd_device *device, const direction *side, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    uhd_sensor_value_handle sensor = NULL;
    if (uhd->sensor_value_make_from_bool(&sensor, "", false, "", ""))
        return gen2_uhd_fail(uhd, "read the USRP's lock sensor", error);
    bool locked = false;
    for (int poll = 0; poll < LOCK_POLLS && !locked; poll++) {
        if (poll && device->radio.clock == GEN2_REAL_TIME)
            usleep(LOCK_POLL_US);
        /* A failed read leaves the handle pointing at freed memory, so it is abandoned. */
        if (side->get_sensor(device->usrp, "lo_locked", CHANNEL, &sensor))
            return gen2_uhd_fail(uhd, "read the USRP's lock sensor", error);
        uhd->sensor_value_to_bool(sensor, &locked);
    }
    uhd->sensor_value_free(&sensor);
    if (!locked)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                         "the oscillator of the USRP's %s does not lock; check its reference clock",
                         side->name);
    return GEN2_OK;
}

static gen2_status tune_one(gen2_uhd_device *device, const direction *side, double freq_hz,
                            gen2_error *error)
{
    uhd_tune_request_t request = {
        .target_freq = freq_hz,
        .rf_freq_policy =
            device->lo_offset_hz ? UHD_TUNE_REQUEST_POLICY_MANUAL : UHD_TUNE_REQUEST_POLICY_AUTO,
        .rf_freq = freq_hz + device->lo_offset_hz,
        .dsp_freq_policy = UHD_TUNE_REQUEST_POLICY_AUTO,
    };
    uhd_tune_result_t result;
    double actual_hz = 0;
    if (side->set_freq(device->usrp, &request, CHANNEL, &result) ||
        side->get_freq(device->usrp, CHANNEL, &actual_hz))
        return gen2_uhd_fail(&device->uhd, "tune the USRP", error);
    /* UHD clips silently, and a carrier must never go out on a frequency nobody asked for. */
    if (fabs(actual_hz - freq_hz) > FREQUENCY_TOLERANCE_HZ)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the USRP's %s cannot tune to %.9g MHz; the nearest is %.9g MHz",
                         side->name, freq_hz / 1e6, actual_hz / 1e6);
    device->radio.status.freq_hz = round(actual_hz);
    return GEN2_OK;
}

gen2_status gen2_uhd_device_tune(gen2_uhd_device *device, double freq_hz, gen2_error *error)
{
    gen2_status status = GEN2_OK;
    for (int which = RX; which <= last_direction(device) && !status; which++) {
        direction side = direction_of(device, which);
        status = tune_one(device, &side, freq_hz, error);
        if (!status && device->has_lock_sensor[which])
            status = wait_for_lock(device, &side, error);
    }
    return status;
}

gen2_status gen2_uhd_device_set_gains(gen2_uhd_device *device, double tx_gain_db, double rx_gain_db,
                                      gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    gen2_radio_status *status = &device->radio.status;
    if (!device->radio.listen_only &&
        (uhd->usrp_set_tx_gain(device->usrp, tx_gain_db, CHANNEL, "") ||
         uhd->usrp_get_tx_gain(device->usrp, CHANNEL, "", &status->tx_gain_db)))
        return gen2_uhd_fail(uhd, "set the USRP's transmit gain", error);
    if (uhd->usrp_set_rx_gain(device->usrp, rx_gain_db, CHANNEL, "") ||
        uhd->usrp_get_rx_gain(device->usrp, CHANNEL, "", &status->rx_gain_db))
        return gen2_uhd_fail(uhd, "set the USRP's receive gain", error);
    return GEN2_OK;
}

gen2_status gen2_uhd_device_now(gen2_uhd_device *device, gen2_uhd_time *now, gen2_error *error)
{
    if (device->uhd.usrp_get_time_now(device->usrp, BOARD, &now->seconds, &now->fraction))
        return gen2_uhd_fail(&device->uhd, "read the USRP's clock; check its cable and power",
                             error);
    return GEN2_OK;
}

gen2_uhd_time gen2_uhd_time_after(gen2_uhd_time time, double seconds)
{
    double sum = time.fraction + seconds, whole = floor(sum);
    return (gen2_uhd_time){time.seconds + (int64_t)whole, sum - whole};
}

static gen2_status find(gen2_uhd_device *device, const char *arguments, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    char full[GEN2_UHD_MAX_ARGUMENTS + 64], value[64];
    bool has_frames = gen2_uhd_argument(arguments, "num_recv_frames", value, sizeof value);
    snprintf(full, sizeof full, "%s%s", has_frames ? "" : "num_recv_frames=" RECEIVE_FRAMES ",",
             arguments);
    uhd_error failure = uhd->usrp_make(&device->usrp, full);
    if (failure == UHD_ERROR_KEY)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                         "no USRP found%s%s; check its cable and power, and that uhd_find_devices "
                         "lists it",
                         *arguments ? " with " : "", arguments);
    if (failure)
        return gen2_uhd_fail(uhd, "open the USRP", error);

    char name[64] = "";
    uhd->usrp_get_mboard_name(device->usrp, BOARD, name, sizeof name - 1);
    snprintf(device->radio.status.hardware, sizeof device->radio.status.hardware, "USRP %s", name);
    bool waits = lists(device, uhd->usrp_get_mboard_sensor_names, "virtual_time");
    device->radio.clock = waits ? GEN2_VIRTUAL_TIME : GEN2_REAL_TIME;
    if (gen2_uhd_argument(arguments, "clock_source", value, sizeof value) &&
        uhd->usrp_set_clock_source(device->usrp, value, BOARD))
        return gen2_uhd_fail(uhd, "select the USRP's clock source", error);
    return GEN2_OK;
}

static gen2_status set_rate(gen2_uhd_device *device, double rate_hz, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    double *rx_hz = &device->radio.status.rate_hz, tx_hz = 0;
    if (uhd->usrp_set_rx_rate(device->usrp, rate_hz, CHANNEL) ||
        uhd->usrp_get_rx_rate(device->usrp, CHANNEL, rx_hz))
        return gen2_uhd_fail(uhd, "set the USRP's receive rate", error);
    if (device->radio.listen_only)
        return GEN2_OK;
    /* On a B2xx the second rate may move the master clock, and with it the first. */
    if (uhd->usrp_set_tx_rate(device->usrp, *rx_hz, CHANNEL) ||
        uhd->usrp_get_tx_rate(device->usrp, CHANNEL, &tx_hz) ||
        uhd->usrp_get_rx_rate(device->usrp, CHANNEL, rx_hz))
        return gen2_uhd_fail(uhd, "set the USRP's transmit rate", error);
    if (fabs(tx_hz / *rx_hz - 1) > RATE_TOLERANCE)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                         "the USRP would receive at %.9g S/s but transmit at %.9g; choose a rate "
                         "that divides its master clock",
                         *rx_hz, tx_hz);
    return GEN2_OK;
}

static gen2_status set_front_end(gen2_uhd_device *device, int which, const char *arguments,
                                 gen2_error *error)
{
    direction side = direction_of(device, which);
    device->has_lock_sensor[which] = lists(device, side.get_sensor_names, "lo_locked");
    char chosen[64];
    bool given = gen2_uhd_argument(arguments, side.antenna_key, chosen, sizeof chosen);
    const char *antenna = given ? chosen : side.antenna;
    if (!lists(device, side.get_antennas, antenna))
        return given ? GEN2_FAIL(error, GEN2_ERR_INPUT, "the USRP's %s has no antenna port \"%s\"",
                                 side.name, antenna)
                     : GEN2_OK;
    if (side.set_antenna(device->usrp, antenna, CHANNEL))
        return gen2_uhd_fail(&device->uhd, "select the USRP's antenna port", error);
    return GEN2_OK;
}

static gen2_status set_levels(gen2_uhd_device *device, const gen2_radio_config *config,
                              gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    /* Both corrections would track the carrier. Switching one off freezes its estimate, so that is
     * done before there is any carrier. Only boards with an AD936x track IQ balance, and on the
     * others UHD would print a warning. */
    uhd->usrp_set_rx_dc_offset_enabled(device->usrp, false, CHANNEL);
    if (strcasestr(device->radio.status.hardware, "B2") ||
        strcasestr(device->radio.status.hardware, "E3"))
        uhd->usrp_set_rx_iq_balance_enabled(device->usrp, false, CHANNEL);
    return gen2_uhd_device_set_gains(device, config->tx_gain_db, config->rx_gain_db, error);
}

static gen2_status make_streamers(gen2_uhd_device *device, double packet, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    /* A listener is in no hurry, and does best with the device's own, larger packets. */
    if (!packet && !device->radio.listen_only)
        packet = fmin(fmax(device->radio.status.rate_hz * PACKET_S, MIN_PACKET), GEN2_MAX_PACKET);
    char rx_arguments[32] = "";
    if (packet)
        snprintf(rx_arguments, sizeof rx_arguments, "spp=%.0f", packet);
    size_t channel = CHANNEL;
    uhd_stream_args_t stream = {"fc32", "sc16", rx_arguments, &channel, 1};
    if (uhd->rx_streamer_make(&device->rx) ||
        uhd->usrp_get_rx_stream(device->usrp, &stream, device->rx) ||
        uhd->rx_streamer_max_num_samps(device->rx, &device->packet))
        return gen2_uhd_fail(uhd, "make the USRP's receive stream", error);
    if (device->packet > GEN2_MAX_PACKET)
        device->packet = GEN2_MAX_PACKET;
    /* By default a device that ran dry goes on at once, sending everything at the wrong time. */
    stream.args = "underflow_policy=next_burst";
    if (!device->radio.listen_only && (uhd->tx_streamer_make(&device->tx) ||
                                       uhd->usrp_get_tx_stream(device->usrp, &stream, device->tx)))
        return gen2_uhd_fail(uhd, "make the USRP's transmit stream", error);
    return GEN2_OK;
}

gen2_status gen2_uhd_device_open(gen2_uhd_device *device, const gen2_radio_config *config,
                                 const char *arguments, gen2_error *error)
{
    device->radio.listen_only = config->listen_only;
    double packet = 0;
    gen2_status status =
        gen2_uhd_number(arguments, "spp", MIN_PACKET, GEN2_MAX_PACKET, &packet, error);
    if (!status)
        status = gen2_uhd_number(arguments, "lo_offset", -1e8, 1e8, &device->lo_offset_hz, error);
    if (!status)
        status = gen2_uhd_api_load(&device->uhd, error);
    if (!status)
        status = find(device, arguments, error);
    if (!status)
        status = set_rate(device, config->rate_hz, error);
    for (int which = RX; which <= last_direction(device) && !status; which++)
        status = set_front_end(device, which, arguments, error);
    if (!status)
        status = gen2_uhd_device_tune(device, config->freq_hz, error);
    if (!status)
        status = set_levels(device, config, error);
    return status ? status : make_streamers(device, packet, error);
}

void gen2_uhd_device_close(gen2_uhd_device *device)
{
    if (device->tx)
        device->uhd.tx_streamer_free(&device->tx);
    if (device->rx)
        device->uhd.rx_streamer_free(&device->rx);
    if (device->usrp)
        device->uhd.usrp_free(&device->usrp);
}
