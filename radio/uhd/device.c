#include "radio/uhd/device.h"

#include "radio/uhd/arguments.h"
#include "radio/uhd/oscillators.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

#define BOARD 0
#define RATE_TOLERANCE 1e-9
#define CALIBRATION_TRIES 3

bool gen2_uhd_device_is(const gen2_uhd_device *device, const char *family)
{
    return strcasestr(device->radio.status.hardware, family);
}

static bool has_ad936x(const gen2_uhd_device *device)
{
    return gen2_uhd_device_is(device, "B2") || gen2_uhd_device_is(device, "E3");
}

static double lo_offset_for(const gen2_uhd_device *device, const gen2_uhd_front_end *end,
                            double freq_hz)
{
    double rate_hz = device->radio.status.rate_hz;
    if (!isnan(device->lo_offset_hz))
        return device->lo_offset_hz;
    if (has_ad936x(device)) /* which lands within a few hertz */
        return 0;
    return end->transmits ? gen2_uhd_tx_lo_offset(freq_hz, rate_hz, device->region)
                          : gen2_uhd_rx_lo_offset(freq_hz, rate_hz);
}

gen2_status gen2_uhd_device_tune(gen2_uhd_device *device, double freq_hz, gen2_error *error)
{
    gen2_status status = GEN2_OK;
    double taken_hz = freq_hz;
    for (size_t i = 0; i < device->front_end_count && !status; i++) {
        const gen2_uhd_front_end *end = &device->front_ends[i];
        taken_hz = freq_hz;
        status =
            gen2_uhd_front_end_tune(end, &taken_hz, lo_offset_for(device, end, freq_hz), error);
        if (!status)
            status =
                gen2_uhd_front_end_await_lock(end, device->radio.clock == GEN2_REAL_TIME, error);
    }
    if (!status)
        device->radio.status.freq_hz = taken_hz;
    return status;
}

gen2_status gen2_uhd_device_set_gains(gen2_uhd_device *device, double tx_gain_db, double rx_gain_db,
                                      gen2_error *error)
{
    gen2_radio_status *status = &device->radio.status;
    for (size_t i = 0; i < device->front_end_count; i++) {
        const gen2_uhd_front_end *end = &device->front_ends[i];
        double gain_db = end->transmits ? tx_gain_db : rx_gain_db;
        if (gen2_uhd_front_end_set_gain(end, &gain_db, error))
            return GEN2_ERR_DEVICE;
        *(end->transmits ? &status->tx_gain_db : &status->rx_gain_db) = gain_db;
    }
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

static gen2_status set_up_board(gen2_uhd_device *device, const char *arguments, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    gen2_radio *radio = &device->radio;
    char name[64] = "", source[64];
    uhd->usrp_get_mboard_name(device->usrp, BOARD, name, sizeof name - 1);
    snprintf(radio->status.hardware, sizeof radio->status.hardware, "USRP %s", name);
    const gen2_uhd_front_end board = {.uhd = uhd, .usrp = device->usrp, .channel = BOARD};
    bool waits =
        gen2_uhd_front_end_lists(&board, uhd->usrp_get_mboard_sensor_names, "virtual_time");
    radio->clock = waits ? GEN2_VIRTUAL_TIME : GEN2_REAL_TIME;
    if (gen2_uhd_argument(arguments, "clock_source", source, sizeof source) &&
        uhd->usrp_set_clock_source(device->usrp, source, BOARD))
        return gen2_uhd_fail(uhd, "select the USRP's clock source", error);
    return GEN2_OK;
}

static gen2_status set_rate(gen2_uhd_device *device, double rate_hz, gen2_error *error)
{
    for (size_t i = 0; i < device->front_end_count; i++)
        if (gen2_uhd_front_end_set_rate(&device->front_ends[i], &rate_hz, error))
            return GEN2_ERR_DEVICE;
    device->radio.status.rate_hz = rate_hz;
    return GEN2_OK;
}

/* On a B2xx a later rate, or a second channel's stream, may have moved the master clock. */
static gen2_status confirm_rate(gen2_uhd_device *device, gen2_error *error)
{
    double *rate_hz = &device->radio.status.rate_hz;
    for (size_t i = 0; i < device->front_end_count; i++) {
        const gen2_uhd_front_end *end = &device->front_ends[i];
        double taken_hz = 0;
        if (GEN2_UHD_CALL(end, usrp_get, rate)(end->usrp, end->channel, &taken_hz))
            return gen2_uhd_fail(end->uhd, "read the USRP's sample rate", error);
        if (i && fabs(taken_hz / *rate_hz - 1) > RATE_TOLERANCE)
            return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                             "the USRP would receive at %.9g S/s but run its %s at %.9g; choose a "
                             "rate that divides its master clock",
                             *rate_hz, gen2_uhd_front_end_name(end), taken_hz);
        *rate_hz = taken_hz;
    }
    return GEN2_OK;
}

/* Both corrections would track the carrier. Switching one off freezes its estimate, so that is done
 * before there is any carrier. Only boards with an AD936x track IQ balance, and on the others UHD
 * would print a warning. */
static gen2_status freeze_corrections(gen2_uhd_device *device, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    for (size_t i = 0; i < device->radio.status.rx_channels; i++) {
        size_t channel = device->front_ends[i].channel;
        uhd->usrp_set_rx_dc_offset_enabled(device->usrp, false, channel);
        /* This runs a calibration, and one that fails leaves the transmitter's mixer off. */
        bool failed = has_ad936x(device);
        for (int tries = 0; failed && tries < CALIBRATION_TRIES; tries++)
            failed = uhd->usrp_set_rx_iq_balance_enabled(device->usrp, false, channel);
        if (failed)
            return gen2_uhd_fail(uhd, "calibrate the USRP's receiver; switch it off and on", error);
    }
    return GEN2_OK;
}

static void read_gain_limit(gen2_uhd_device *device)
{
    const gen2_uhd_api *uhd = &device->uhd;
    const gen2_uhd_front_end *last = &device->front_ends[device->front_end_count - 1];
    uhd_meta_range_handle range = NULL;
    if (!last->transmits || uhd->meta_range_make(&range))
        return;
    if (!uhd->usrp_get_tx_gain_range(device->usrp, "", last->channel, range))
        uhd->meta_range_stop(range, &device->radio.most_tx_gain_db);
    uhd->meta_range_free(&range);
}

gen2_status gen2_uhd_device_open(gen2_uhd_device *device, const gen2_radio_config *config,
                                 const char *arguments, gen2_error *error)
{
    device->radio.listen_only = config->listen_only;
    device->radio.status.rx_channels = config->rx_channels > 1 ? 2 : 1;
    device->lo_offset_hz = NAN;
    device->region = (gen2_region)config->region;
    gen2_status status =
        gen2_uhd_number(arguments, "lo_offset", -1e8, 1e8, &device->lo_offset_hz, error);
    if (!status)
        status = gen2_uhd_api_load(&device->uhd, error);
    if (!status)
        status = gen2_uhd_find(device, arguments, error);
    if (!status)
        status = set_up_board(device, arguments, error);
    if (!status)
        status = gen2_uhd_choose_ports(device, arguments, error);
    if (!status)
        status = set_rate(device, config->rate_hz, error);
    if (!status)
        status = gen2_uhd_make_streamers(device, arguments, error);
    if (!status)
        status = confirm_rate(device, error);
    if (!status)
        status = gen2_uhd_device_tune(device, config->freq_hz, error);
    if (!status)
        status = freeze_corrections(device, error);
    if (status)
        return status;
    read_gain_limit(device);
    return gen2_uhd_device_set_gains(device, config->tx_gain_db, config->rx_gain_db, error);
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
