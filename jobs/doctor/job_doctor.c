#include "jobs/doctor/bundle.h"
#include "jobs/doctor/report.h"
#include "radio/driver.h"
#include <errno.h>
#include <string.h>

typedef struct doctor {
    gen2_rig rig;
    gen2_doctor_report report;
    gen2_bundle bundle;
    gen2_recorder *recorder; /* of the trial inventory, for the bundle */
} doctor;

/* A recorder keeps its first failure for when it is closed. */
static bool on_event(void *context, const gen2_event *event)
{
    doctor *self = context;
    if (event->kind == GEN2_EVENT_NOTICE)
        gen2_job_warn(self->rig.job, "%s", event->notice);
    if (self->recorder)
        gen2_recorder_annotate(self->recorder, event, NULL);
    return true;
}

static bool on_samples(void *context, const gen2_sample_block *block)
{
    doctor *self = context;
    gen2_recorder_write_pair(self->recorder, block,
                             gen2_radio_second_channel(self->rig.shared->radio), NULL);
    return true;
}

static gen2_status start_recording(doctor *self, gen2_error *error)
{
    gen2_recorder_config config = gen2_rig_recorder_config(&self->rig);
    config.name = gen2_bundle_member(&self->bundle, GEN2_BUNDLE_RECORDING);
    self->recorder = gen2_recorder_open(&config, error);
    return self->recorder ? GEN2_OK : error->status;
}

/* Leaves the radio with the settings that it had. */
static gen2_status examine(doctor *self, gen2_radio *radio, gen2_error *error)
{
    gen2_rig *rig = &self->rig;
    gen2_checkup *checkup = &self->report.checkup;
    const gen2_radio_settings given = gen2_radio_get_settings(radio);
    const gen2_reader_config reader = gen2_rig_reader_config(rig);
    gen2_radio_observer observer = {.context = self, .on_event = on_event};
    gen2_status status =
        gen2_doctor_measure(radio, &reader, rig->radio_config.jitter_s, &observer, checkup, error);
    if (!status && rig->record_name) {
        gen2_rig_read_status(rig);
        status = start_recording(self, error);
        observer.on_samples = on_samples;
    }
    if (!status)
        status = gen2_doctor_try_inventory(radio, &reader, &observer, checkup, error);
    gen2_radio_adjust(radio, given, NULL);
    gen2_rig_read_status(rig);
    return status;
}

static gen2_status add_report(doctor *self, bool json, gen2_error *error)
{
    gen2_doctor_report report = self->report;
    report.out =
        fopen(gen2_bundle_member(&self->bundle, json ? GEN2_BUNDLE_JSON : GEN2_BUNDLE_TEXT), "we");
    if (report.out && json)
        gen2_doctor_print_setup(&report);
    if (report.out)
        (json ? gen2_doctor_print_json : gen2_doctor_print_text)(&report);
    if (report.out && !fclose(report.out))
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot write %s: %s", self->bundle.path,
                     strerror(errno));
}

static gen2_status leave_bundle(doctor *self)
{
    gen2_job *job = self->rig.job;
    gen2_error error;
    if (!self->recorder && start_recording(self, &error))
        return gen2_job_report(job, &error);
    gen2_status status = gen2_recorder_close(self->recorder, &error);
    self->recorder = NULL;
    if (status || add_report(self, true, &error) || add_report(self, false, &error) ||
        gen2_bundle_pack(&self->bundle, &error))
        return gen2_job_report(job, &error);
    gen2_bundle_discard(&self->bundle);
    if (!job->json)
        fprintf(job->out, "\nAttach %s to a bug report.\n", self->bundle.path);
    return GEN2_OK;
}

static gen2_status run(gen2_job *job)
{
    doctor *self = job->state;
    gen2_rig *rig = &self->rig;
    gen2_doctor_report *report = &self->report;
    *report = (gen2_doctor_report){.out = job->out, .rig = rig};
    gen2_radio *radio = gen2_rig_take_radio(rig);
    if (!radio)
        return job->error.status;
    gen2_error error;
    if (rig->record_name && gen2_bundle_begin(&self->bundle, rig->record_name, rig->force, &error))
        return gen2_job_report(job, &error);
    gen2_status status = examine(self, radio, &error);
    /* A device that fails is what a bug report is for, so that too is a finding. */
    if (status && status != GEN2_ERR_DEVICE)
        return gen2_job_report(job, &error);
    if (status)
        gen2_diagnose_failure(&report->checkup, error.message, &report->diagnosis);
    else
        gen2_diagnose(&report->checkup, &report->diagnosis);
    (job->json ? gen2_doctor_print_json : gen2_doctor_print_text)(report);
    if (rig->record_name && leave_bundle(self))
        return job->error.status;
    size_t faults = report->diagnosis.count;
    if (status)
        return gen2_job_report(job, &error);
    return faults
               ? gen2_job_fail(job, "the doctor found %zu fault%s", faults, faults == 1 ? "" : "s")
               : GEN2_OK;
}

static void add_options(gen2_job *job)
{
    gen2_rig *rig = &((doctor *)job->state)->rig;
    gen2_rig_add_options(rig, job, GEN2_RIG_TRANSMITS | GEN2_RIG_READER);
    gen2_add_option(job, "record", GEN2_OPTION_TEXT, &rig->record_name, "NAME",
                    "write the report and the trial's samples as NAME.sigmf, for a bug report");
    gen2_add_option(job, "force", GEN2_OPTION_FLAG, &rig->force, NULL,
                    "overwrite an existing file");
}

/* Its recording is empty, and its settings are those that were asked for. */
static void leave_bundle_without_radio(doctor *self)
{
    gen2_rig *rig = &self->rig;
    const gen2_radio_config *asked = &rig->radio_config;
    gen2_doctor_report *report = &self->report;
    gen2_error error;
    rig->status = (gen2_radio_status){.hardware = "not opened",
                                      .rate_hz = asked->rate_hz,
                                      .freq_hz = asked->freq_hz,
                                      .tx_gain_db = asked->tx_gain_db,
                                      .rx_gain_db = asked->rx_gain_db,
                                      .rx_channels = 1};
    *report = (gen2_doctor_report){.rig = rig};
    report->checkup = gen2_checkup_unmeasured(
        (gen2_doctor_settings){asked->latency_s, asked->tx_gain_db, asked->rx_gain_db, rig->link});
    gen2_diagnose_failure(&report->checkup, rig->job->error.message, &report->diagnosis);
    if (gen2_bundle_begin(&self->bundle, rig->record_name, rig->force, &error))
        gen2_job_report(rig->job, &error);
    else
        leave_bundle(self);
    rig->status = (gen2_radio_status){0};
}

static gen2_status open_radio(gen2_job *job)
{
    gen2_status status = gen2_rig_open(job->rig);
    if (status == GEN2_ERR_DEVICE && job->rig->record_name)
        leave_bundle_without_radio(job->state);
    return status;
}

static void release(gen2_job *job)
{
    doctor *self = job->state;
    gen2_recorder_close(self->recorder, NULL);
    gen2_bundle_discard(&self->bundle);
}

const gen2_job_kind gen2_doctor_job = {
    .info =
        {.name = "doctor",
         .summary = "Find out why the reader reads nothing",
         .details =
             "Give it the options that you give inventory, with a tag in the field. It measures\n"
             "the loop latency, leakage, clipping and noise, tries a short inventory, and\n"
             "recommends gains, a latency and a link. It transmits for under 0.4 s in all, and\n"
             "never above the gain that you give. It exits with 1 if it finds a fault.",
         .must_wind_down = true},
    .state_size = sizeof(doctor),
    .add_options = add_options,
    .open = open_radio,
    .run = run,
    .release = release,
};
