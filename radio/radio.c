#include "radio/driver.h"
#include "util/error.h"
#include <string.h>

#define UHD_PREFIX "uhd:"

typedef struct setting {
    const char *name, *unit;
    double value, min, max;
} setting;

static gen2_status check_settings(const gen2_radio_config *config, gen2_error *error)
{
    const setting settings[] = {
        {"sample rate", "MS/s", config->rate_hz / 1e6, 0.01, 250},
        {"frequency", "MHz", config->freq_hz / 1e6, 0, 10000},
        {"latency", "us", config->latency_s * 1e6, 0, 100000},
        {"jitter", "us", config->jitter_s * 1e6, 0, 100000},
        {"extra T1", "us", config->extra_t1_s * 1e6, 0, 100000},
        {"transmit gain", "dB", config->tx_gain_db, -200, 200},
        {"receive gain", "dB", config->rx_gain_db, -200, 200},
    };
    for (const setting *each = settings; each < settings + GEN2_COUNT(settings); each++)
        if (!(each->value >= each->min && each->value <= each->max))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "the radio's %s must be %g to %g %s, not %g",
                             each->name, each->min, each->max, each->unit, each->value);
    return GEN2_OK;
}

gen2_radio *gen2_radio_open(const gen2_radio_config *config, gen2_error *error)
{
    const char *device = config->device ? config->device : "sim";
    if (check_settings(config, error))
        return NULL;
    if (!strcmp(device, "sim"))
        return gen2_sim_radio_open(config, error);
    if (!strcmp(device, "uhd"))
        return gen2_uhd_radio_open(config, "", error);
    if (!strncmp(device, UHD_PREFIX, strlen(UHD_PREFIX)))
        return gen2_uhd_radio_open(config, device + strlen(UHD_PREFIX), error);
    gen2_error_set(error, GEN2_ERR_INPUT,
                   "unknown radio '%s': use sim, uhd, or uhd:ARGS such as uhd:type=b200", device);
    return NULL;
}

void gen2_radio_close(gen2_radio *radio)
{
    if (radio)
        radio->close(radio);
}

void gen2_radio_get_status(const gen2_radio *radio, gen2_radio_status *status)
{
    *status = radio->status;
}

gen2_status gen2_radio_run(gen2_radio *radio, gen2_station *station,
                           const gen2_radio_observer *observer, gen2_error *error)
{
    const gen2_radio_observer nobody = {0};
    return radio->run(radio, station, observer ? observer : &nobody, error);
}

void gen2_radio_stop(gen2_radio *radio)
{
    radio->stopping = true;
}
