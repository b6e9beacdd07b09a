/* Runs a station on the rig's radio: one clock for all runs, and their recording. */
#include "jobs/rig/rig.h"

#include "radio/sim/sim_radio.h"
#include <math.h>

gen2_recorder_config gen2_rig_recorder_config(const gen2_rig *rig)
{
    const gen2_rig *asker = rig->job->host ? rig->job->host->rig : rig;
    const gen2_radio_status *status = &rig->status;
    /* A simulation at 0 dB has the levels of its scenario, and no gain to speak of. */
    bool has_gains = !status->simulated || status->tx_gain_db != 0 || status->rx_gain_db != 0;
    return (gen2_recorder_config){
        .name = asker->record_name,
        .hardware = status->hardware,
        .rate_hz = status->rate_hz,
        .force = asker->force,
        .simulated = status->simulated,
        .has_tx_gain = has_gains && rig->groups & GEN2_RIG_TRANSMITS,
        .has_rx_gain = has_gains,
        .channels = (unsigned)status->rx_channels,
        .tx_gain_db = status->tx_gain_db,
        .rx_gain_db = status->rx_gain_db,
    };
}

gen2_status gen2_rig_start_recording(gen2_rig *rig)
{
    if (rig->job->host && rig->record_name)
        return gen2_job_refuse(rig->job, "give --record to the host, which keeps the clock");
    gen2_recorder_config config = gen2_rig_recorder_config(rig);
    if (!config.name || rig->shared->recorder)
        return GEN2_OK;
    gen2_error error;
    rig->shared->recorder = gen2_recorder_open(&config, &error);
    return rig->shared->recorder ? GEN2_OK : gen2_job_report(rig->job, &error);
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
        gen2_recorder_write_pair(shared->recorder, &block, gen2_radio_second_channel(shared->radio),
                                 &to->error);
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
    gen2_rig_read_status(rig);
    shared->elapsed = to.end ? to.end : shared->elapsed + rig->status.samples - samples_before;
    shared->runs++;
    rig->has_run = true;
    if (to.error.status)
        return gen2_job_report(rig->job, &to.error);
    return status ? gen2_job_report(rig->job, &error) : GEN2_OK;
}

static bool count_down(void *context, const gen2_sample_block *block)
{
    double *samples = context;
    *samples -= (double)block->count;
    return *samples > 0;
}

gen2_status gen2_rig_idle(gen2_rig *rig, double seconds)
{
    double samples = round(seconds * rig->status.rate_hz);
    if (!(samples > 0))
        return GEN2_OK;
    if (!gen2_rig_simulated(rig) || rig->shared->recorder)
        return gen2_rig_run(rig, NULL,
                            &(gen2_radio_observer){.context = &samples, .on_samples = count_down});
    gen2_radio *radio = gen2_rig_take_radio(rig);
    if (!radio)
        return rig->job->error.status;
    gen2_sim_radio_rest(radio, (uint64_t)samples);
    rig->shared->elapsed += (uint64_t)samples;
    return GEN2_OK;
}
