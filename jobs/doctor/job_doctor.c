#include "jobs/rig/rig.h"

#include "blocks/reader/reader.h"
#include "jobs/doctor/checkup.h"
#include "jobs/output/events.h"
#include <inttypes.h>
#include <math.h>

typedef struct report {
    FILE *out;
    const gen2_rig *rig;
    gen2_checkup checkup;
    gen2_diagnosis diagnosis;
    char link[32];
    const char *fastest_link; /* NULL if there is none */
} report;

static void name_link(const gen2_link *link, char *name, size_t size)
{
    if (link->coding == GEN2_FM0)
        snprintf(name, size, "fm0-%g", link->blf_hz / 1e3);
    else
        snprintf(name, size, "m%d-%g", (int)link->coding, link->blf_hz / 1e3);
}

static uint64_t replies(const gen2_checkup *checkup)
{
    return checkup->inventory.single_slots + checkup->inventory.collided_slots;
}

static void print_json_advice(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    gen2_json_begin(r->out, "advice");
    gen2_json_text(r->out, "link", r->link);
    if (r->fastest_link)
        gen2_json_text(r->out, "fastest_link", r->fastest_link);
    if (checkup->adjustable) {
        gen2_json_real(r->out, "latency_us", checkup->advised.latency_s * 1e6, 0);
        gen2_json_real(r->out, "tx_gain_db", r->diagnosis.advised_tx_gain_db, 2);
        gen2_json_real(r->out, "rx_gain_db", checkup->advised.rx_gain_db, 2);
    }
    gen2_json_end(r->out);
}

static void print_json(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    const gen2_probe_result *levels = &checkup->at_given_gain;
    for (size_t i = 0; i < r->diagnosis.count; i++) {
        gen2_json_begin(r->out, "finding");
        gen2_json_text(r->out, "name", r->diagnosis.findings[i].name);
        gen2_json_text(r->out, "text", r->diagnosis.findings[i].text);
        gen2_json_end(r->out);
    }
    print_json_advice(r);
    gen2_json_begin(r->out, "summary");
    gen2_json_flag(r->out, "ok", !r->diagnosis.count);
    gen2_json_text(r->out, "hardware", r->rig->status.hardware);
    gen2_json_flag(r->out, "real_time_priority", r->rig->status.real_time_priority);
    gen2_json_real(r->out, "least_lead_us", checkup->least_lead_s * 1e6, 1);
    gen2_json_real(r->out, "loop_delay_us", checkup->at_advised_gain.loop_delay_s * 1e6, 2);
    gen2_json_real(r->out, "loop_latency_us", checkup->loop_latency_s * 1e6, 1);
    gen2_json_real(r->out, "leakage_db", levels->leakage_db, 1);
    gen2_json_real(r->out, "clipped_fraction", levels->clipped_fraction, 4);
    gen2_json_real(r->out, "noise_db", levels->noise_db, 1);
    gen2_json_real(r->out, "carrier_noise_db", levels->carrier_noise_db, 1);
    gen2_json_integer(r->out, "replies", replies(checkup));
    gen2_json_integer(r->out, "unique", checkup->inventory.unique);
    gen2_json_real(r->out, "snr_db", checkup->best_snr_db, 1);
    gen2_json_real(r->out, "t2_us", checkup->inventory.t2_mean_s * 1e6, 1);
    gen2_json_integer(r->out, "late_commands", checkup->inventory.late_commands);
    gen2_json_end(r->out);
}

static void print_row(const report *r, const char *label, double value, const char *unit)
{
    if (isnan(value))
        fprintf(r->out, "%-26s not measurable\n", label);
    else
        fprintf(r->out, "%-26s %.1f %s\n", label, value, unit);
}

static void print_measurements(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    const gen2_radio_status *radio = &r->rig->status;
    const gen2_probe_result *levels = &checkup->at_given_gain;
    fprintf(r->out, "%-26s ", "Radio");
    gen2_print_plain(r->out, radio->hardware);
    fprintf(r->out, ", %.6g MS/s\n", radio->rate_hz / 1e6);
    if (checkup->adjustable) {
        fprintf(r->out, "%-26s transmit %g dB, receive %g dB\n", "Gains", checkup->given.tx_gain_db,
                checkup->given.rx_gain_db);
        fprintf(r->out, "%-26s %s\n", "Real-time priority",
                radio->real_time_priority ? "yes" : "no");
    }
    print_row(r, "Least transmit lead", checkup->least_lead_s * 1e6, "µs");
    print_row(r, "Loop delay", checkup->at_advised_gain.loop_delay_s * 1e6, "µs");
    print_row(r, "Loop latency", checkup->loop_latency_s * 1e6, "µs");
    print_row(r, "Leakage", levels->leakage_db, "dBFS");
    print_row(r, "Clipped samples", levels->clipped_fraction * 100, "%");
    print_row(r, "Noise floor", levels->noise_db, "dBFS");
    print_row(r, "Noise with the carrier on", levels->carrier_noise_db, "dBFS");
    fprintf(r->out, "%-26s %" PRIu64 " read, from %" PRIu64 " slots with a reply\n", "Tags",
            checkup->inventory.unique, replies(checkup));
    if (checkup->inventory.unique) {
        print_row(r, "Strongest tag's SNR", checkup->best_snr_db, "dB");
        print_row(r, "T2", checkup->inventory.t2_mean_s * 1e6, "µs");
    }
}

static void print_text(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    print_measurements(r);
    fprintf(r->out, "\n%s", r->diagnosis.count ? "" : "All is well.\n");
    for (size_t i = 0; i < r->diagnosis.count; i++)
        fprintf(r->out, "- %s\n", r->diagnosis.findings[i].text);
    if (isnan(checkup->least_lead_s))
        return;
    fprintf(r->out, "\nUse: --link %s", r->link);
    if (checkup->adjustable)
        fprintf(r->out, " --latency-us %.0f --tx-gain-db %g --rx-gain-db %g",
                checkup->advised.latency_s * 1e6, r->diagnosis.advised_tx_gain_db,
                checkup->advised.rx_gain_db);
    fprintf(r->out, "\n");
    if (r->fastest_link)
        fprintf(r->out, "The fastest link that the least lead allows is %s.\n", r->fastest_link);
    if (r->diagnosis.advised_tx_gain_db > checkup->given.tx_gain_db)
        fprintf(r->out,
                "That transmit gain is untried. Run doctor again with it, and keep the leakage "
                "below the\nreceiver's input limit (-15 dBm on a B2xx).\n");
}

static gen2_status examine(gen2_job *job)
{
    gen2_rig *rig = job->rig;
    report r = {.out = job->out, .rig = rig};
    gen2_radio *radio = gen2_rig_take_radio(rig);
    if (!radio)
        return job->error.status;
    gen2_reader_config reader = gen2_rig_reader_config(rig);
    gen2_error error;
    if (gen2_doctor_examine(radio, &reader, rig->radio_config.jitter_s, &r.checkup, &error))
        return gen2_job_report(job, &error);
    gen2_radio_get_status(radio, &rig->status);
    gen2_diagnose(&r.checkup, &r.diagnosis);
    name_link(&r.checkup.advised.link, r.link, sizeof r.link);
    r.fastest_link = gen2_link_for_latency(r.checkup.loop_latency_s);
    (job->json ? print_json : print_text)(&r);
    return r.diagnosis.count ? gen2_job_fail(job, "the doctor found %zu fault%s", r.diagnosis.count,
                                             r.diagnosis.count == 1 ? "" : "s")
                             : GEN2_OK;
}

static void add_options(gen2_job *job)
{
    gen2_rig_add_options(job->state, job, GEN2_RIG_TRANSMITS | GEN2_RIG_READER);
}

static gen2_status open_radio(gen2_job *job)
{
    return gen2_rig_open(job->rig);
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
    .state_size = sizeof(gen2_rig),
    .add_options = add_options,
    .open = open_radio,
    .run = examine,
};
