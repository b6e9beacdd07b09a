#include "jobs/rig/rig.h"

#include "files/scenario/scenario.h"
#include "radio/driver.h"
#include "util/atomic_file.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LISTENING_RATE_HZ 2e6

bool gen2_rig_simulated(const gen2_rig *rig)
{
    return strcmp(rig->radio_config.device, "sim") == 0;
}

/* Whatever is not known to be a simulation is taken to radiate. */
static bool is_on_the_air(const gen2_rig *rig)
{
    return !gen2_rig_simulated(rig) && strncmp(rig->radio_config.device, "pipe", 4) != 0;
}

gen2_status gen2_rig_check(gen2_rig *rig)
{
    static const char *const SIMULATION_ONLY[] = {"tags", "scenario", "state", "jitter-us",
                                                  "noise-db-hz"};
    gen2_job *job = rig->job;
    bool has_freq = rig->radio_config.freq_hz > 0;
    if (gen2_region_options_check(&rig->plan, job))
        return GEN2_ERR_INPUT;
    for (size_t i = 0; i < GEN2_COUNT(SIMULATION_ONLY) && !gen2_rig_simulated(rig); i++)
        if (gen2_job_given(job, SIMULATION_ONLY[i]))
            return gen2_job_refuse(job, "--%s is for --radio sim", SIMULATION_ONLY[i]);
    if (rig->scenario_path && gen2_job_given(job, "tags"))
        return gen2_job_refuse(job, "give --tags or --scenario, not both");
    if (!is_on_the_air(rig) || has_freq || rig->plan.region)
        return GEN2_OK;
    if (rig->groups & GEN2_RIG_READER)
        return gen2_job_refuse(
            job,
            "nothing is transmitted on radio '%s' without a --region, such as fcc or etsi, "
            "or an explicit --freq; following local radio rules is your duty",
            rig->radio_config.device);
    return gen2_job_refuse(job, "%sradio '%s' needs --freq: the reader's frequency",
                           rig->groups & GEN2_RIG_TRANSMITS ? "nothing is transmitted: " : "",
                           rig->radio_config.device);
}

gen2_status gen2_rig_make_scenario(gen2_rig *rig)
{
    gen2_job *job = rig->job;
    gen2_scenario **scenario = &rig->shared->scenario;
    if (*scenario || !gen2_rig_simulated(rig))
        return GEN2_OK;
    bool resumes = rig->state_path && access(rig->state_path, F_OK) == 0;
    const char *path = resumes ? rig->state_path : rig->scenario_path;
    gen2_error error;
    if (rig->state_path && gen2_check_file_writable(rig->state_path, &error))
        return gen2_job_report(job, &error);
    *scenario = path ? gen2_scenario_load(path, rig->seed, &error)
                     : gen2_scenario_create(rig->tags, rig->seed, &error);
    if (!*scenario)
        return gen2_job_report(job, &error);
    if (gen2_job_given(job, "noise-db-hz"))
        (*scenario)->air.noise_db_hz = rig->noise_db_hz;
    if (resumes && gen2_job_given(job, "tags") && (*scenario)->tag_count != rig->tags)
        gen2_job_warn(job, "--tags is ignored: the run resumes from %s, with %zu", path,
                      (*scenario)->tag_count);
    return GEN2_OK;
}

static gen2_status settle_options(gen2_rig *rig)
{
    gen2_radio_config *config = &rig->radio_config;
    const gen2_equipment *shared = rig->shared;
    /* Jobs that share a clock share its rate. */
    if (shared->opened_as.rate_hz)
        config->rate_hz = shared->opened_as.rate_hz;
    config->latency_s =
        rig->latency_us ? rig->latency_us / 1e6 : gen2_radio_default_latency(config->device);
    config->jitter_s = rig->jitter_us / 1e6;
    config->extra_t1_s = rig->extra_t1_us / 1e6;
    gen2_error error;
    if (rig->groups & GEN2_RIG_READER) {
        if (gen2_link_options_settle(&rig->link_options, config, &rig->link, &error))
            return gen2_job_report(rig->job, &error);
        config->rate_hz = rig->link.rate_hz;
    }
    /* Real readers must not all hop in step. */
    if (rig->job->host && !gen2_job_given(rig->job, "seed"))
        rig->seed = rig->job->host->rig->seed;
    else if (is_on_the_air(rig) && !gen2_job_given(rig->job, "seed"))
        rig->seed = (uint64_t)time(NULL) ^ (uint64_t)getpid() << 32;
    gen2_region_options_order(&rig->plan, rig->seed);
    config->region = rig->plan.region;
    if (rig->plan.region)
        config->freq_hz = rig->plan.channels_hz[0];
    if (is_on_the_air(rig) && !rig->job->host && gen2_region_caveat(rig->plan.region))
        gen2_job_warn(rig->job, "check this region's rules yourself: %s",
                      gen2_region_caveat(rig->plan.region));
    if (!config->rate_hz)
        config->rate_hz = LISTENING_RATE_HZ;
    return gen2_rig_make_scenario(rig);
}

static void close_radio(gen2_rig *rig)
{
    gen2_job_set_waker(rig->job, NULL);
    gen2_radio_close(rig->shared->radio);
    rig->shared->radio = NULL;
}

/* Whether the open radio can be adjusted to these settings, which is far quicker than opening it.
 */
static bool can_serve(const gen2_equipment *shared, const gen2_radio_config *wanted)
{
    const gen2_radio_config *open = &shared->opened_as;
    const gen2_radio *radio = shared->radio;
    if (!radio || strcmp(open->device, wanted->device) != 0)
        return false;
    return (open->latency_s == wanted->latency_s || radio->packet_s > 0) &&
           (open->freq_hz == wanted->freq_hz || radio->driver->tune) &&
           (open->rx_gain_db == wanted->rx_gain_db || radio->driver->send) &&
           open->listen_only == wanted->listen_only && open->jitter_s == wanted->jitter_s &&
           open->extra_t1_s == wanted->extra_t1_s &&
           (open->rx_channels > 1) == (wanted->rx_channels > 1);
}

static void follow(double *setting, double *asked_before, double asked)
{
    if (asked != *asked_before)
        *setting = *asked_before = asked;
}

/* Only what differs from the last request is set: a frequency stays where the last hop left it. */
static gen2_status adjust_radio(gen2_equipment *shared, const gen2_radio_config *wanted,
                                gen2_error *error)
{
    gen2_radio_settings settings = gen2_radio_get_settings(shared->radio);
    gen2_radio_config *open = &shared->opened_as;
    follow(&settings.freq_hz, &open->freq_hz, wanted->freq_hz);
    follow(&settings.latency_s, &open->latency_s, wanted->latency_s);
    follow(&settings.tx_gain_db, &open->tx_gain_db, wanted->tx_gain_db);
    follow(&settings.rx_gain_db, &open->rx_gain_db, wanted->rx_gain_db);
    gen2_status status = gen2_radio_adjust(shared->radio, settings, error);
    if (status) /* so that the next job does not take them for granted */
        open->freq_hz = open->latency_s = open->tx_gain_db = open->rx_gain_db = NAN;
    return status;
}

static gen2_status reopen_radio(gen2_rig *rig, gen2_error *error)
{
    gen2_equipment *shared = rig->shared;
    close_radio(rig);
    free((char *)shared->opened_as.device);
    shared->counted = (gen2_radio_status){0};
    shared->opened_as = rig->radio_config;
    shared->opened_as.device = strdup(rig->radio_config.device); /* it may outlive this job */
    if (!shared->opened_as.device)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    shared->radio = gen2_radio_open(&shared->opened_as, error);
    return shared->radio ? GEN2_OK : error->status;
}

void gen2_rig_read_status(gen2_rig *rig)
{
    gen2_radio_status now, own = rig->status, *counted = &rig->shared->counted;
    gen2_radio_get_status(rig->shared->radio, &now);
    rig->status = now;
#define OWN(count) (rig->status.count = own.count + now.count - counted->count)
    OWN(samples), OWN(overflows), OWN(underflows), OWN(late_packets), OWN(timeouts);
    OWN(short_transfers), OWN(stream_errors), OWN(dropped_samples), OWN(clipped_samples);
#undef OWN
    *counted = now;
}

static void stop_radio(void *radio)
{
    gen2_radio_stop(radio);
}

static gen2_status open_radio(gen2_rig *rig)
{
    gen2_equipment *shared = rig->shared;
    rig->radio_config.scenario = shared->scenario;
    gen2_error error;
    if (can_serve(shared, &rig->radio_config) ? adjust_radio(shared, &rig->radio_config, &error)
                                              : reopen_radio(rig, &error))
        return gen2_job_report(rig->job, &error);
    gen2_rig_read_status(rig);
    return GEN2_OK;
}

gen2_status gen2_rig_adjust(gen2_rig *rig, double freq_hz, double tx_gain_db)
{
    rig->radio_config.freq_hz = freq_hz;
    rig->radio_config.tx_gain_db = tx_gain_db;
    rig->shared->opened_as.freq_hz = NAN; /* a hop may have moved it */
    return open_radio(rig);
}

gen2_status gen2_rig_change_scenario(gen2_rig *rig, gen2_scenario *scenario)
{
    close_radio(rig);
    gen2_scenario_destroy(rig->shared->scenario);
    rig->shared->scenario = scenario;
    return open_radio(rig);
}

gen2_status gen2_rig_open(gen2_rig *rig)
{
    gen2_job *job = rig->job;
    gen2_status status = settle_options(rig);
    if (status || (status = open_radio(rig)))
        return status;
    gen2_rig_remark_on_settings(rig);
    job->live = !rig->status.simulated;
    gen2_error error;
    if (rig->groups & GEN2_RIG_READER &&
        gen2_link_options_fit(&rig->link_options, &rig->status, &rig->link, &error))
        return gen2_job_report(job, &error);
    return GEN2_OK;
}

gen2_radio *gen2_rig_take_radio(gen2_rig *rig)
{
    /* Another of the host's jobs may have had it since. */
    gen2_radio *radio = open_radio(rig) ? NULL : rig->shared->radio;
    if (!radio)
        return NULL;
    gen2_job_set_waker(rig->job, NULL);
    radio->stopping = false;
    rig->waker = (gen2_waker){stop_radio, radio};
    gen2_job_set_waker(rig->job, &rig->waker);
    return radio;
}

gen2_reader_config gen2_rig_reader_config(const gen2_rig *rig)
{
    return (gen2_reader_config){
        .link = rig->link,
        .latency_s = rig->status.latency_s,
        .region = rig->plan.region,
        .freq_hz = rig->status.freq_hz,
        .seed = rig->seed,
        .channels_hz = rig->plan.channels_hz,
        .channel_count = rig->plan.channel_count,
        .hop_position = rig->shared->hop_position,
    };
}

gen2_status gen2_rig_finish(gen2_rig *rig)
{
    gen2_equipment *own = &rig->own;
    gen2_status status = GEN2_OK;
    gen2_error error;
    gen2_job_set_waker(rig->job, NULL);
    gen2_radio_close(own->radio);
    own->radio = NULL;
    if (own->recorder && gen2_recorder_close(own->recorder, &error))
        status = gen2_job_report(rig->job, &error);
    own->recorder = NULL;
    if (rig->has_run && rig->state_path &&
        gen2_scenario_save(rig->shared->scenario, rig->state_path, &error))
        status = gen2_job_report(rig->job, &error);
    rig->has_run = false;
    return status;
}

void gen2_rig_release(gen2_rig *rig)
{
    gen2_rig_finish(rig);
    free((char *)rig->own.opened_as.device);
    gen2_backend_close(rig->own.backend);
    if (rig->own.scenario)
        gen2_scenario_destroy(rig->own.scenario);
}
