#include "apps/llrp/device.h"

#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* At the least power, the tags of a plain simulation are still within reach. */
#define SIMULATED_GAIN_SPAN_DB 9.0
/* Clients misread powers that are not above 0, as a simulation's gains mostly are. */
#define SIMULATED_FULL_POWER_DB 30.0
/* A simulation that was given no frequency radiates nothing, so the client may choose. */
#define SIMULATED_CHANNELS 25
#define SIMULATED_FIRST_HZ 915e6
#define SIMULATED_SPACING_HZ 500e3
#define SHORTEST_TARI_NS 6250

/* A link's place here, from 1, is its mode id for good. Mode 0 is the link given at start-up. */
static const char *const LINKS[] = {"fm0-40", "m4-250", "m8-250",  "m2-250",  "m4-160", "m8-160",
                                    "m2-160", "m2-80",  "fm0-160", "fm0-320", "m4-640", "fm0-640"};

static unsigned tari_ns_of(const gen2_link *link)
{
    return (unsigned)lround(link->tari_s * 1e9);
}

void llrp_task_set_mode(llrp_task *task, const llrp_mode *mode, unsigned tari_ns)
{
    static const char *const CODINGS[] = {
        [GEN2_FM0] = "fm0", [GEN2_MILLER2] = "m2", [GEN2_MILLER4] = "m4", [GEN2_MILLER8] = "m8"};
    const gen2_link *link = &mode->link;
    bool own_tari = !tari_ns || tari_ns == tari_ns_of(link);
    llrp_task_set(task, "link", "%s-%.12g", CODINGS[link->coding], link->blf_hz / 1e3);
    llrp_task_set(task, "dr", "%s", link->divide_ratio == GEN2_DR_8 ? "8" : "64/3");
    llrp_task_set(task, "data1-tari", "%.12g", link->data1_tari);
    llrp_task_set(task, "tari-us", "%.12g", own_tari ? link->tari_s * 1e6 : tari_ns / 1e3);
}

static bool works(gen2_job *host, llrp_task *task, const llrp_mode *mode, unsigned tari_ns)
{
    gen2_error error;
    llrp_task_begin(task, "inventory");
    llrp_task_set_mode(task, mode, tari_ns);
    gen2_job *job = llrp_task_make_job(task, host, &error);
    gen2_reader_config config;
    bool good = job && gen2_job_open(job, &(gen2_job_observer){0}, &error) == GEN2_OK &&
                gen2_job_get_reader_config(job, &config) &&
                gen2_link_works_at(&config.link, config.latency_s, true);
    gen2_job_destroy(job);
    return good;
}

/* The gain that the radio takes when asked for this one; its usual gain if it takes no other. */
static double gain_taken_db(gen2_job *host, llrp_task *task, double asked_db, double usual_db)
{
    gen2_error error;
    gen2_radio_status radio = {.tx_gain_db = usual_db};
    llrp_task_begin(task, "inventory");
    llrp_task_set(task, "tx-gain-db", "%.6f", asked_db);
    gen2_job *job = llrp_task_make_job(task, host, &error);
    if (job && gen2_job_open(job, &(gen2_job_observer){0}, &error) == GEN2_OK)
        gen2_job_get_radio_status(job, &radio);
    gen2_job_destroy(job);
    return fmin(radio.tx_gain_db, usual_db);
}

static void try_mode(llrp_device *device, gen2_job *host, llrp_task *task, llrp_mode mode)
{
    mode.least_tari_ns = mode.most_tari_ns = tari_ns_of(&mode.link);
    if (!works(host, task, &mode, 0))
        return;
    while (mode.least_tari_ns >= SHORTEST_TARI_NS + LLRP_TARI_STEP_NS &&
           works(host, task, &mode, mode.least_tari_ns - LLRP_TARI_STEP_NS))
        mode.least_tari_ns -= LLRP_TARI_STEP_NS;
    device->modes[device->mode_count++] = mode;
}

static void find_modes(llrp_device *device, gen2_job *host, llrp_task *task, const gen2_link *given)
{
    try_mode(device, host, task, (llrp_mode){.link = *given});
    for (unsigned i = 0; i < GEN2_COUNT(LINKS); i++) {
        gen2_link link = {.modulation = given->modulation, .rate_hz = given->rate_hz};
        if (!gen2_link_parse(&link, LINKS[i], NULL) && !gen2_link_complete(&link, NULL))
            try_mode(device, host, task, (llrp_mode){.id = i + 1, .link = link});
    }
}

static void list_channels(llrp_device *device, const gen2_reader_config *config)
{
    device->hops = config->channel_count > 1;
    if (device->hops) {
        device->channel_count = config->channel_count;
        memcpy(device->channels_hz, config->channels_hz, config->channel_count * sizeof(double));
    } else if (config->freq_hz > 0) {
        device->channel_count = 1;
        device->channels_hz[0] = config->freq_hz;
    } else {
        device->channel_count = SIMULATED_CHANNELS;
        for (unsigned i = 0; i < SIMULATED_CHANNELS; i++)
            device->channels_hz[i] = SIMULATED_FIRST_HZ + i * SIMULATED_SPACING_HZ;
    }
}

gen2_status llrp_device_survey(llrp_device *device, gen2_job *host, gen2_error *error)
{
    gen2_radio_status radio;
    gen2_reader_config config;
    if (!gen2_job_get_radio_status(host, &radio) || !gen2_job_get_reader_config(host, &config))
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "the radio is not open");
    *device = (llrp_device){
        .simulated = radio.simulated,
        .region = config.region,
        .most_gain_db = radio.tx_gain_db,
    };
    list_channels(device, &config);
    llrp_task *task = gen2_allocate(1, sizeof *task, error);
    if (!task)
        return GEN2_ERR_SYSTEM;
    find_modes(device, host, task, &config.link);
    double least_db = radio.simulated ? radio.tx_gain_db - SIMULATED_GAIN_SPAN_DB : 0;
    device->least_gain_db = gain_taken_db(host, task, least_db, radio.tx_gain_db);
    free(task);
    if (device->mode_count)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "no link keeps the standard's timing at a latency of %.0f µs",
                     radio.latency_s * 1e6);
}

const llrp_mode *llrp_device_mode(const llrp_device *device, uint64_t id)
{
    for (size_t i = 0; i < device->mode_count; i++)
        if (device->modes[i].id == id)
            return &device->modes[i];
    return id ? NULL : &device->modes[0];
}

double llrp_device_gain_db(const llrp_device *device, unsigned power_index)
{
    double step_db = (device->most_gain_db - device->least_gain_db) / (LLRP_POWER_LEVELS - 1);
    return device->most_gain_db - step_db * (LLRP_POWER_LEVELS - power_index);
}

double llrp_device_power_db(const llrp_device *device, unsigned power_index)
{
    double gain_db = llrp_device_gain_db(device, power_index);
    return device->simulated ? SIMULATED_FULL_POWER_DB + gain_db - device->most_gain_db : gain_db;
}

unsigned llrp_device_channel(const llrp_device *device, double freq_hz)
{
    size_t nearest = 0;
    for (size_t i = 1; i < device->channel_count; i++)
        if (fabs(device->channels_hz[i] - freq_hz) < fabs(device->channels_hz[nearest] - freq_hz))
            nearest = i;
    return (unsigned)nearest + 1;
}
