#include "radio/soapy/device.h"

#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

/* The direction and the channel, as every call takes them. */
#define RECEIVER SOAPY_SDR_RX, 0

/* The least value in the ranges that is not below `wanted`, or else their greatest. Frees them. */
static double fit(const gen2_soapy_api *api, SoapySDRRange *ranges, size_t count, double wanted)
{
    double above = INFINITY, greatest = count ? -INFINITY : wanted;
    for (size_t i = 0; i < count; i++) {
        if (ranges[i].maximum >= wanted)
            above = fmin(above, fmax(ranges[i].minimum, wanted));
        greatest = fmax(greatest, ranges[i].maximum);
    }
    api->free(ranges);
    return fmin(above, greatest);
}

/* Some modules take any rate without complaint, and then run at another. */
static gen2_status set_rate(gen2_soapy_device *device, double rate_hz, gen2_error *error)
{
    const gen2_soapy_api *api = &device->api;
    size_t count = 0;
    SoapySDRRange *ranges = api->getSampleRateRange(device->handle, RECEIVER, &count);
    if (api->setSampleRate(device->handle, RECEIVER, fit(api, ranges, count, rate_hz)) != 0)
        return gen2_soapy_fail(api, "set the sample rate", error);
    device->radio.status.rate_hz = api->getSampleRate(device->handle, RECEIVER);
    if (!(device->radio.status.rate_hz > 0))
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "the radio does not tell its sample rate");
    return GEN2_OK;
}

gen2_status gen2_soapy_device_tune(gen2_soapy_device *device, double freq_hz, gen2_error *error)
{
    const gen2_soapy_api *api = &device->api;
    size_t count = 0;
    SoapySDRRange *ranges = api->getFrequencyRange(device->handle, RECEIVER, &count);
    double nearest_hz = fit(api, ranges, count, freq_hz);
    if (nearest_hz != freq_hz)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "this radio (%s) cannot tune to %g MHz; it %s %g MHz",
                         device->radio.status.hardware, freq_hz / 1e6,
                         nearest_hz < freq_hz ? "ends at" : "starts at", nearest_hz / 1e6);
    if (api->setFrequency(device->handle, RECEIVER, freq_hz, NULL) != 0)
        return gen2_soapy_fail(api, "tune", error);
    device->radio.status.freq_hz = api->getFrequency(device->handle, RECEIVER);
    return GEN2_OK;
}

gen2_status gen2_soapy_device_set_gain(gen2_soapy_device *device, double gain_db, gen2_error *error)
{
    const gen2_soapy_api *api = &device->api;
    SoapySDRRange range = api->getGainRange(device->handle, RECEIVER);
    if (gain_db > fmax(range.maximum, 0))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "this radio (%s) has a gain of at most %g dB, not %g",
                         device->radio.status.hardware, range.maximum, gain_db);
    if (api->setGain(device->handle, RECEIVER, fmax(gain_db, range.minimum)) != 0)
        return gen2_soapy_fail(api, "set the gain", error);
    device->radio.status.rx_gain_db = api->getGain(device->handle, RECEIVER);
    return GEN2_OK;
}

/* An AGC would follow the reader's pulses, and a fast DC correction would eat its carrier. */
static gen2_status stop_corrections(gen2_soapy_device *device, gen2_error *error)
{
    const gen2_soapy_api *api = &device->api;
    if (api->hasGainMode(device->handle, RECEIVER) &&
        api->setGainMode(device->handle, RECEIVER, false) != 0)
        return gen2_soapy_fail(api, "turn off the AGC", error);
    if (api->hasDCOffsetMode(device->handle, RECEIVER) &&
        api->setDCOffsetMode(device->handle, RECEIVER, false) != 0)
        return gen2_soapy_fail(api, "turn off the DC correction", error);
    return GEN2_OK;
}

static void take_name(gen2_soapy_device *device)
{
    const gen2_soapy_api *api = &device->api;
    char *driver = api->getDriverKey(device->handle),
         *hardware = api->getHardwareKey(device->handle);
    snprintf(device->radio.status.hardware, sizeof device->radio.status.hardware, "SoapySDR %s %s",
             driver ? driver : "", hardware ? hardware : "");
    api->free(driver);
    api->free(hardware);
}

/* The value of `driver`, up to a comma; NULL if there is none. */
static const char *find_driver(const char *arguments)
{
    for (const char *key = arguments; *key; key += strcspn(key, ",")) {
        key += strspn(key, ", ");
        if (strncmp(key, "driver=", strlen("driver=")) == 0) {
            const char *value = key + strlen("driver=");
            return strcspn(value, ", ") ? value : NULL;
        }
    }
    return NULL;
}

gen2_status gen2_soapy_device_open(gen2_soapy_device *device, const gen2_radio_config *config,
                                   const char *arguments, gen2_error *error)
{
    /* Without one, every installed module would search, and some search the network. */
    const char *driver = find_driver(arguments);
    if (!driver)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "name the radio's driver, as in soapy:driver=rtlsdr (or hackrf, airspy)");
    gen2_status status = gen2_soapy_api_load(&device->api, error);
    if (status != GEN2_OK)
        return status;
    device->handle = device->api.makeStrArgs(arguments);
    if (!device->handle)
        return GEN2_FAIL(
            error, GEN2_ERR_DEVICE,
            "cannot open soapy:%s (%s); check that it is plugged in and free, and that "
            "its module is installed (on Debian, soapysdr-module-%.*s)",
            arguments, device->api.lastError(), (int)strcspn(driver, ", "), driver);
    take_name(device);
    if ((status = set_rate(device, config->rate_hz, error)) != GEN2_OK ||
        (status = gen2_soapy_device_tune(device, config->freq_hz, error)) != GEN2_OK ||
        (status = stop_corrections(device, error)) != GEN2_OK)
        return status;
    return gen2_soapy_device_set_gain(device, config->rx_gain_db, error);
}

void gen2_soapy_device_close(gen2_soapy_device *device)
{
    if (device->handle)
        device->api.unmake(device->handle);
}
