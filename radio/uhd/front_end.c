#include "radio/uhd/front_end.h"

#include "util/error.h"
#include <math.h>
#include <string.h>
#include <unistd.h>

#define FREQUENCY_TOLERANCE_HZ 1e3
#define LOCK_POLL_US 200
#define LOCK_POLLS 2500

const char *gen2_uhd_front_end_name(const gen2_uhd_front_end *end)
{
    return end->transmits ? "transmitter" : "receiver";
}

bool gen2_uhd_front_end_lists(const gen2_uhd_front_end *end,
                              __typeof__(uhd_usrp_get_rx_antennas) *get_names, const char *name)
{
    const gen2_uhd_api *uhd = end->uhd;
    uhd_string_vector_handle names = NULL;
    if (uhd->string_vector_make(&names))
        return false;
    size_t count = 0;
    if (!get_names(end->usrp, end->channel, &names))
        uhd->string_vector_size(names, &count);
    bool found = false;
    for (size_t i = 0; i < count && !found; i++) {
        char listed[64] = "";
        uhd->string_vector_at(names, i, listed, sizeof listed - 1);
        found = !strcmp(listed, name);
    }
    uhd->string_vector_free(&names);
    return found;
}

gen2_status gen2_uhd_front_end_set_rate(const gen2_uhd_front_end *end, double *rate_hz,
                                        gen2_error *error)
{
    if (GEN2_UHD_CALL(end, usrp_set, rate)(end->usrp, *rate_hz, end->channel) ||
        GEN2_UHD_CALL(end, usrp_get, rate)(end->usrp, end->channel, rate_hz))
        return gen2_uhd_fail(end->uhd, "set the USRP's sample rate", error);
    return GEN2_OK;
}

gen2_status gen2_uhd_front_end_set_gain(const gen2_uhd_front_end *end, double *gain_db,
                                        gen2_error *error)
{
    if (GEN2_UHD_CALL(end, usrp_set, gain)(end->usrp, *gain_db, end->channel, "") ||
        GEN2_UHD_CALL(end, usrp_get, gain)(end->usrp, end->channel, "", gain_db))
        return gen2_uhd_fail(end->uhd, "set the USRP's gain", error);
    return GEN2_OK;
}

gen2_status gen2_uhd_front_end_tune(const gen2_uhd_front_end *end, double *freq_hz,
                                    double lo_offset_hz, gen2_error *error)
{
    uhd_tune_request_t request = {
        .target_freq = *freq_hz,
        .rf_freq_policy =
            lo_offset_hz ? UHD_TUNE_REQUEST_POLICY_MANUAL : UHD_TUNE_REQUEST_POLICY_AUTO,
        .rf_freq = *freq_hz + lo_offset_hz,
        .dsp_freq_policy = UHD_TUNE_REQUEST_POLICY_AUTO,
    };
    uhd_tune_result_t result;
    double actual_hz = 0;
    if (GEN2_UHD_CALL(end, usrp_set, freq)(end->usrp, &request, end->channel, &result) ||
        GEN2_UHD_CALL(end, usrp_get, freq)(end->usrp, end->channel, &actual_hz))
        return gen2_uhd_fail(end->uhd, "tune the USRP", error);
    /* UHD clips silently, and a carrier must never go out on a frequency nobody asked for. */
    if (fabs(actual_hz - *freq_hz) > FREQUENCY_TOLERANCE_HZ)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the USRP's %s cannot tune to %.9g MHz; the nearest is %.9g MHz",
                         gen2_uhd_front_end_name(end), *freq_hz / 1e6, actual_hz / 1e6);
    *freq_hz = round(actual_hz);
    return GEN2_OK;
}

gen2_status gen2_uhd_front_end_await_lock(const gen2_uhd_front_end *end, bool patient,
                                          gen2_error *error)
{
    const gen2_uhd_api *uhd = end->uhd;
    uhd_sensor_value_handle sensor = NULL;
    if (!end->has_lock_sensor)
        return GEN2_OK;
    if (uhd->sensor_value_make_from_bool(&sensor, "", false, "", ""))
        return gen2_uhd_fail(uhd, "read the USRP's lock sensor", error);
    bool locked = false;
    for (int poll = 0; poll < LOCK_POLLS && !locked; poll++) {
        if (poll && patient)
            usleep(LOCK_POLL_US);
        /* A failed read leaves the handle pointing at freed memory, so it is abandoned. */
        if (GEN2_UHD_CALL(end, usrp_get, sensor)(end->usrp, "lo_locked", end->channel, &sensor))
            return gen2_uhd_fail(uhd, "read the USRP's lock sensor", error);
        uhd->sensor_value_to_bool(sensor, &locked);
    }
    uhd->sensor_value_free(&sensor);
    if (!locked)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                         "the oscillator of the USRP's %s does not lock; check its reference clock",
                         gen2_uhd_front_end_name(end));
    return GEN2_OK;
}
