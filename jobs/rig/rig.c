#include "jobs/rig/rig.h"

#include "files/scenario/scenario.h"
#include "radio/driver.h"
#include "util/atomic_file.h"
#include <inttypes.h>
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
    return !gen2_rig_simulated(rig) && strncmp(rig->radio_config.device, "pipe:", 5) != 0;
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

gen2_status gen2_rig_start_recording(gen2_rig *rig)
{
    const gen2_rig *asker = rig->job->host ? rig->job->host->rig : rig;
    if (asker != rig && rig->record_name)
        return gen2_job_refuse(rig->job, "give --record to the host, which keeps the clock");
    if (!asker->record_name || rig->shared->recorder)
        return GEN2_OK;
    gen2_error error;
    gen2_recorder_config config = {
        .name = asker->record_name,
        .hardware = rig->status.hardware,
        .rate_hz = rig->status.rate_hz,
        .force = asker->force,
        .simulated = rig->status.simulated,
    };
    rig->shared->recorder = gen2_recorder_open(&config, &error);
    return rig->shared->recorder ? GEN2_OK : gen2_job_report(rig->job, &error);
}

static gen2_status settle_options(gen2_rig *rig)
{
    gen2_radio_config *config = &rig->radio_config;
    const gen2_equipment *shared = rig->shared;
    /* Jobs that share a clock share its rate. */
    if (shared->opened_as.rate_hz)
        config->rate_hz = shared->opened_as.rate_hz;
    config->latency_s = rig->latency_us / 1e6;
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

static bool is_open_as(const gen2_equipment *shared, const gen2_radio_config *wanted)
{
    const gen2_radio_config *open = &shared->opened_as;
    return shared->radio && !strcmp(open->device, wanted->device) &&
           open->freq_hz == wanted->freq_hz && open->latency_s == wanted->latency_s &&
           open->tx_gain_db == wanted->tx_gain_db && open->rx_gain_db == wanted->rx_gain_db &&
           open->listen_only == wanted->listen_only && open->jitter_s == wanted->jitter_s &&
           open->extra_t1_s == wanted->extra_t1_s;
}

static void stop_radio(void *radio)
{
    gen2_radio_stop(radio);
}

static gen2_status open_radio(gen2_rig *rig)
{
    gen2_equipment *shared = rig->shared;
    rig->radio_config.scenario = shared->scenario;
    if (!is_open_as(shared, &rig->radio_config)) {
        close_radio(rig);
        free((char *)shared->opened_as.device);
        shared->opened_as = rig->radio_config;
        shared->opened_as.device = strdup(rig->radio_config.device); /* it may outlive this job */
        gen2_error error = {GEN2_ERR_SYSTEM, "out of memory"};
        shared->radio =
            shared->opened_as.device ? gen2_radio_open(&shared->opened_as, &error) : NULL;
        if (!shared->radio)
            return gen2_job_report(rig->job, &error);
    }
    gen2_radio_get_status(shared->radio, &rig->status);
    return GEN2_OK;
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
    if (rig->status.rate_hz != rig->radio_config.rate_hz && !job->host)
        gen2_job_warn(job, "the radio gives %.10g samples a second, not %.10g", rig->status.rate_hz,
                      rig->radio_config.rate_hz);
    job->live = !rig->status.simulated;
    gen2_error error;
    if (rig->groups & GEN2_RIG_READER &&
        gen2_link_options_fit(&rig->link_options, &rig->status, &rig->link, &error))
        return gen2_job_report(job, &error);
    return GEN2_OK;
}

gen2_radio *gen2_rig_take_radio(gen2_rig *rig)
{
    if (open_radio(rig)) /* another of the host's jobs may have had it since */
        return NULL;
    gen2_radio *radio = rig->shared->radio;
    gen2_job_set_waker(rig->job, NULL);
    radio->stopping = false;
    rig->waker = (gen2_waker){stop_radio, radio};
    gen2_job_set_waker(rig->job, &rig->waker);
    return radio;
}

typedef struct relay {
    gen2_rig *rig;
    gen2_radio_observer observer;
    uint64_t end;
    gen2_error error;
} relay;

static bool relay_event(void *context, const gen2_event *heard)
{
    relay *to = context;
    const gen2_equipment *shared = to->rig->shared;
    gen2_event event = *heard;
    event.t += (double)shared->elapsed / to->rig->status.rate_hz;
    if (event.kind == GEN2_EVENT_NOTICE)
        gen2_job_warn(to->rig->job, "%s", event.notice);
    if (shared->recorder && !to->error.status)
        gen2_recorder_annotate(shared->recorder, &event, &to->error);
    bool wanted = !to->observer.on_event || to->observer.on_event(to->observer.context, &event);
    return wanted && !to->error.status;
}

static bool relay_samples(void *context, const gen2_sample_block *heard)
{
    relay *to = context;
    const gen2_equipment *shared = to->rig->shared;
    const gen2_job_observer *user = &to->rig->job->observer;
    gen2_sample_block block = *heard;
    block.first += shared->elapsed;
    to->end = block.first + block.count;
    if (shared->recorder && !to->error.status)
        gen2_recorder_write(shared->recorder, &block, &to->error);
    if (user->on_samples && !user->on_samples(user->context, &block))
        gen2_job_stop(to->rig->job);
    bool wanted = !to->observer.on_samples || to->observer.on_samples(to->observer.context, &block);
    return wanted && !to->error.status;
}

gen2_status gen2_rig_run(gen2_rig *rig, gen2_station *station, const gen2_radio_observer *observer)
{
    gen2_equipment *shared = rig->shared;
    gen2_radio *radio = gen2_rig_take_radio(rig);
    if (!radio)
        return rig->job->error.status;
    relay to = {.rig = rig};
    if (observer)
        to.observer = *observer;
    bool needs_samples =
        shared->recorder || to.observer.on_samples || rig->job->observer.on_samples;
    gen2_radio_observer relayed = {.context = &to,
                                   .on_event = relay_event,
                                   .on_samples = needs_samples ? relay_samples : NULL};
    uint64_t samples_before = rig->status.samples;
    gen2_error error;
    gen2_status status = gen2_radio_run(radio, station, &relayed, &error);
    gen2_radio_get_status(radio, &rig->status);
    shared->elapsed = to.end ? to.end : shared->elapsed + rig->status.samples - samples_before;
    shared->runs++;
    rig->has_run = true;
    if (to.error.status)
        return gen2_job_report(rig->job, &to.error);
    return status ? gen2_job_report(rig->job, &error) : GEN2_OK;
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

void gen2_rig_print_faults(const gen2_rig *rig)
{
    gen2_job *job = rig->job;
    const gen2_radio_status *status = &rig->status;
    const struct {
        const char *key, *words;
        uint64_t count;
    } faults[] = {
        {"overflows", "overflows", status->overflows},
        {"underflows", "underflows", status->underflows},
        {"late_packets", "late packets", status->late_packets},
        {"timeouts", "timeouts", status->timeouts},
        {"short_transfers", "short transfers", status->short_transfers},
        {"stream_errors", "other stream errors", status->stream_errors},
        {"dropped_samples", "samples dropped", status->dropped_samples},
    };
    for (size_t i = 0; i < GEN2_COUNT(faults); i++) {
        if (job->json)
            gen2_json_integer(job->out, faults[i].key, faults[i].count);
        else if (faults[i].count && job->observer.style == GEN2_STYLE_TEXT)
            fprintf(job->out, "Radio %s: %" PRIu64 "\n", faults[i].words, faults[i].count);
    }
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
