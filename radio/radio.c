#include "radio/driver.h"

#include "radio/stream/stream.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <string.h>

#define MAX_LATENCY_S 0.1

static const struct {
    const char *name;
    gen2_radio *(*open)(const gen2_radio_config *config, const char *arguments, gen2_error *error);
} KINDS[] = {
    {"uhd", gen2_uhd_radio_open},
    {"soapy", gen2_soapy_radio_open},
    {"pipe", gen2_pipe_radio_open},
};

typedef struct setting {
    const char *name, *unit;
    double value, min, max;
} setting;

static gen2_status check_settings(const gen2_radio_config *config, gen2_error *error)
{
    const setting settings[] = {
        {"sample rate", "MS/s", config->rate_hz / 1e6, 0.01, 250},
        {"frequency", "MHz", config->freq_hz / 1e6, 0, 10000},
        {"latency", "us", config->latency_s * 1e6, 0, MAX_LATENCY_S * 1e6},
        {"jitter", "us", config->jitter_s * 1e6, 0, 100000},
        {"extra T1", "us", config->extra_t1_s * 1e6, 0, 100000},
        {"transmit gain", "dB", config->tx_gain_db, -200, 200},
        {"receive gain", "dB", config->rx_gain_db, -200, 200},
        {"receiver", "channels", (double)config->rx_channels, 0, 2},
    };
    for (const setting *each = settings; each < settings + GEN2_COUNT(settings); each++)
        if (!(each->value >= each->min && each->value <= each->max))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "the radio's %s must be %g to %g %s, not %g",
                             each->name, each->min, each->max, each->unit, each->value);
    return GEN2_OK;
}

static gen2_radio *open_kind(const gen2_radio_config *config, gen2_error *error)
{
    const char *device = config->device ? config->device : "sim";
    if (!strcmp(device, "sim"))
        return gen2_sim_radio_open(config, error);
    size_t length = strcspn(device, ":");
    for (size_t i = 0; i < GEN2_COUNT(KINDS); i++)
        if (length == strlen(KINDS[i].name) && !strncmp(device, KINDS[i].name, length))
            return KINDS[i].open(config, device + length + (device[length] == ':'), error);
    gen2_error_set(error, GEN2_ERR_INPUT,
                   "unknown radio '%s': use sim, uhd, uhd:ARGS such as uhd:type=b200, "
                   "soapy:ARGS such as soapy:driver=rtlsdr, or pipe:tx=PATH,rx=PATH",
                   device);
    return NULL;
}

gen2_radio *gen2_radio_open(const gen2_radio_config *config, gen2_error *error)
{
    gen2_radio *radio = check_settings(config, error) ? NULL : open_kind(config, error);
    if (!radio)
        return NULL;
    if (!radio->status.rx_channels)
        radio->status.rx_channels = 1;
    radio->settled = radio->status;
    if (radio->status.rx_channels >= config->rx_channels)
        return radio;
    gen2_error_set(error, GEN2_ERR_INPUT, "this radio (%s) has only one receive channel",
                   radio->status.hardware);
    gen2_radio_close(radio);
    return NULL;
}

void gen2_radio_close(gen2_radio *radio)
{
    if (radio)
        radio->driver->close(radio);
}

void gen2_radio_get_status(const gen2_radio *radio, gen2_radio_status *status)
{
    *status = radio->clock == GEN2_LOCK_STEP ? radio->status : radio->settled;
}

gen2_status gen2_radio_run(gen2_radio *radio, gen2_station *station,
                           const gen2_radio_observer *observer, gen2_error *error)
{
    const gen2_radio_observer nobody = {0};
    if (station && (radio->listen_only || !radio->driver->send))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "this radio was opened only to listen");
    gen2_status status = gen2_stream_run(radio, station, observer ? observer : &nobody, error);
    radio->settled = radio->status;
    return status;
}

const gen2_sample *gen2_radio_second_channel(const gen2_radio *radio)
{
    return radio->second_in_hand;
}

void gen2_radio_stop(gen2_radio *radio)
{
    radio->stopping = true;
}

double gen2_radio_default_latency(const char *device)
{
    return strncmp(device, "uhd", strlen("uhd")) ? 0 : GEN2_USRP_LATENCY_S;
}

void gen2_radio_count_clipping(gen2_radio *radio, const gen2_sample *samples, size_t count)
{
    unsigned clipped = 0;
    for (size_t i = 0; i < count; i++) {
        float x = crealf(samples[i]), y = cimagf(samples[i]);
        clipped += x * x + y * y >= GEN2_CLIPPING_LEVEL * GEN2_CLIPPING_LEVEL;
    }
    radio->status.clipped_samples += clipped;
}

gen2_radio_settings gen2_radio_get_settings(const gen2_radio *radio)
{
    const gen2_radio_status *status = &radio->status;
    return (gen2_radio_settings){status->freq_hz, status->latency_s, status->tx_gain_db,
                                 status->rx_gain_db};
}

gen2_status gen2_radio_set_latency(gen2_radio *radio, double latency_s, gen2_error *error)
{
    double lead_s = round(latency_s * radio->status.rate_hz) / radio->status.rate_hz;
    if (!radio->listen_only && !(lead_s > radio->packet_s && lead_s <= MAX_LATENCY_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the radio's latency must be longer than its packets of %.0f us and at "
                         "most %.0f us, not %.0f us",
                         radio->packet_s * 1e6, MAX_LATENCY_S * 1e6, lead_s * 1e6);
    radio->status.latency_s = lead_s;
    return GEN2_OK;
}

gen2_status gen2_radio_adjust(gen2_radio *radio, gen2_radio_settings settings, gen2_error *error)
{
    const gen2_driver *driver = radio->driver;
    const gen2_radio_settings before = gen2_radio_get_settings(radio);
    gen2_status status = GEN2_OK;
    if (radio->packet_s > 0)
        status = gen2_radio_set_latency(radio, settings.latency_s, error);
    if (!status && driver->tune && settings.freq_hz != before.freq_hz)
        status = driver->tune(radio, settings.freq_hz, error);
    if (!status && driver->set_gains &&
        (settings.tx_gain_db != before.tx_gain_db || settings.rx_gain_db != before.rx_gain_db))
        status = driver->set_gains(radio, settings.tx_gain_db, settings.rx_gain_db, error);
    radio->settled = radio->status;
    return status;
}
