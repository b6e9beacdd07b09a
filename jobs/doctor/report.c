#include "jobs/doctor/report.h"

#include "blocks/reader/latency.h"
#include "jobs/output/events.h"
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#define GOVERNOR_FILE "/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"

typedef gen2_doctor_report report;

typedef struct link_names {
    char given[GEN2_LINK_NAME_SIZE], advised[GEN2_LINK_NAME_SIZE];
    char fastest[GEN2_LINK_NAME_SIZE]; /* at the least lead; empty if none works */
} link_names;

static link_names name_links(const gen2_checkup *checkup)
{
    link_names names = {0};
    gen2_link fastest = {.extra_t1_s = checkup->given.link.extra_t1_s};
    gen2_link_name(&checkup->given.link, names.given);
    gen2_link_name(&checkup->advised.link, names.advised);
    if (!isnan(checkup->loop_latency_s) &&
        !gen2_link_choose(&fastest, checkup->loop_latency_s, true, NULL))
        gen2_link_name(&fastest, names.fastest);
    return names;
}

static uint64_t replies(const gen2_checkup *checkup)
{
    return checkup->inventory.single_slots + checkup->inventory.collided_slots;
}

static void print_json_advice(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    gen2_json_begin(r->out, "advice");
    link_names links = name_links(checkup);
    gen2_json_text(r->out, "link", links.advised);
    if (*links.fastest)
        gen2_json_text(r->out, "fastest_link", links.fastest);
    if (checkup->sets_latency)
        gen2_json_real(r->out, "latency_us", checkup->advised.latency_s * 1e6, 0);
    if (checkup->sets_gains) {
        gen2_json_real(r->out, "tx_gain_db", r->diagnosis.advised_tx_gain_db, 2);
        gen2_json_real(r->out, "rx_gain_db", r->diagnosis.advised_rx_gain_db, 2);
    }
    gen2_json_end(r->out);
}

void gen2_doctor_print_json(const report *r)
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
    gen2_json_real(r->out, "tx_gain_db", checkup->sets_gains ? checkup->given.tx_gain_db : NAN, 2);
    gen2_json_real(r->out, "rx_gain_db", checkup->sets_gains ? checkup->given.rx_gain_db : NAN, 2);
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
    if (checkup->sets_latency) {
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

/* The user's own timing options would spoil another link, so they get its values. */
static void print_link_options(const report *r, const link_names *links)
{
    const gen2_link *link = &r->checkup.advised.link;
    const gen2_job *job = r->rig->job;
    bool new_name = strcmp(links->advised, links->given) != 0;
    if (new_name) /* the link in use is never named */
        fprintf(r->out, " --link %s", links->advised);
    if (!new_name || gen2_job_given(job, "tari-us"))
        fprintf(r->out, " --tari-us %.8g", link->tari_s * 1e6);
    if (gen2_job_given(job, "data1-tari"))
        fprintf(r->out, " --data1-tari %.8g", link->data1_tari);
    if (gen2_job_given(job, "pw-tari"))
        fprintf(r->out, " --pw-tari %.8g", link->pw_tari);
    if (gen2_job_given(job, "dr"))
        fprintf(r->out, " --dr %s", link->divide_ratio == GEN2_DR_8 ? "8" : "64/3");
}

static void print_advice(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    const gen2_doctor_settings *given = &checkup->given;
    const gen2_diagnosis *diagnosis = &r->diagnosis;
    link_names links = name_links(checkup);
    bool new_link = strcmp(links.advised, links.given) != 0 ||
                    checkup->advised.link.tari_s != given->link.tari_s ||
                    checkup->advised.link.data1_tari != given->link.data1_tari;
    bool has_settings = checkup->sets_latency ||
                        diagnosis->advised_tx_gain_db != given->tx_gain_db ||
                        diagnosis->advised_rx_gain_db != given->rx_gain_db;
    if (new_link || has_settings) {
        fprintf(r->out, "\nUse:");
        if (new_link)
            print_link_options(r, &links);
        if (checkup->sets_latency)
            fprintf(r->out, " --latency-us %.0f", checkup->advised.latency_s * 1e6);
        if (has_settings)
            fprintf(r->out, " --tx-gain-db %g --rx-gain-db %g", diagnosis->advised_tx_gain_db,
                    diagnosis->advised_rx_gain_db);
        fprintf(r->out, "\nKeep your other options.\n");
    }
    if (*links.fastest && strcmp(links.fastest, links.given) != 0 &&
        strcmp(links.fastest, links.advised) != 0)
        fprintf(r->out, "The fastest link that the least lead allows is %s.\n", links.fastest);
    if (diagnosis->advised_tx_gain_db > given->tx_gain_db)
        fprintf(r->out,
                "That transmit gain is untried. Run doctor again with it, and keep the leakage "
                "below the\nreceiver's input limit (-15 dBm on a B2xx).\n");
}

void gen2_doctor_print_text(const report *r)
{
    print_measurements(r);
    fprintf(r->out, "\n%s", r->diagnosis.count ? "" : "All is well.\n");
    for (size_t i = 0; i < r->diagnosis.count; i++)
        fprintf(r->out, "- %s\n", r->diagnosis.findings[i].text);
    if (!isnan(r->checkup.least_lead_s))
        print_advice(r);
}

static void print_host(FILE *out)
{
    struct utsname system;
    struct rlimit priority;
    char governor[32] = "";
    if (!uname(&system)) {
        gen2_json_text(out, "kernel", system.release);
        gen2_json_text(out, "machine", system.machine);
    }
    gen2_json_integer(out, "processors", (uint64_t)sysconf(_SC_NPROCESSORS_ONLN));
    if (!getrlimit(RLIMIT_RTPRIO, &priority))
        gen2_json_integer(out, "rtprio_limit", priority.rlim_cur);
    FILE *file = fopen(GOVERNOR_FILE, "re");
    if (file && fscanf(file, "%31s", governor) == 1)
        gen2_json_text(out, "governor", governor);
    if (file)
        fclose(file);
}

void gen2_doctor_print_setup(const report *r)
{
    const gen2_radio_config *asked = &r->rig->radio_config;
    gen2_json_begin(r->out, "setup");
    gen2_json_text(r->out, "version", gen2_version());
    gen2_json_text(r->out, "radio", asked->device);
    gen2_json_text(r->out, "link", name_links(&r->checkup).given);
    gen2_json_real(r->out, "freq_hz", r->rig->status.freq_hz, 0);
    gen2_json_real(r->out, "rate_hz", r->rig->status.rate_hz, 0);
    gen2_json_real(r->out, "latency_us", r->checkup.given.latency_s * 1e6, 1);
    gen2_json_real(r->out, "tx_gain_db", asked->tx_gain_db, 2);
    gen2_json_real(r->out, "rx_gain_db", asked->rx_gain_db, 2);
    print_host(r->out);
    gen2_json_end(r->out);
}
