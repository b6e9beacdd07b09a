#include "apps/live.h"

#include "apps/output.h"
#include "blocks/reader/reader.h"
#include "jobs/doctor/checkup.h"
#include <inttypes.h>
#include <math.h>

typedef struct report {
    const app_live *live;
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
    app_json_begin(stdout, "advice");
    app_json_text(stdout, "link", r->link);
    if (r->fastest_link)
        app_json_text(stdout, "fastest_link", r->fastest_link);
    if (checkup->adjustable) {
        app_json_real(stdout, "latency_us", checkup->advised.latency_s * 1e6, 0);
        app_json_real(stdout, "tx_gain_db", r->diagnosis.advised_tx_gain_db, 2);
        app_json_real(stdout, "rx_gain_db", checkup->advised.rx_gain_db, 2);
    }
    app_json_end(stdout);
}

static void print_json(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    const gen2_probe_result *levels = &checkup->at_given_gain;
    for (size_t i = 0; i < r->diagnosis.count; i++) {
        app_json_begin(stdout, "finding");
        app_json_text(stdout, "name", r->diagnosis.findings[i].name);
        app_json_text(stdout, "text", r->diagnosis.findings[i].text);
        app_json_end(stdout);
    }
    print_json_advice(r);
    app_json_begin(stdout, "summary");
    app_json_flag(stdout, "ok", !r->diagnosis.count);
    app_json_text(stdout, "hardware", r->live->status.hardware);
    app_json_flag(stdout, "real_time_priority", r->live->status.real_time_priority);
    app_json_real(stdout, "least_lead_us", checkup->least_lead_s * 1e6, 1);
    app_json_real(stdout, "loop_delay_us", checkup->at_advised_gain.loop_delay_s * 1e6, 2);
    app_json_real(stdout, "loop_latency_us", checkup->loop_latency_s * 1e6, 1);
    app_json_real(stdout, "leakage_db", levels->leakage_db, 1);
    app_json_real(stdout, "clipped_fraction", levels->clipped_fraction, 4);
    app_json_real(stdout, "noise_db", levels->noise_db, 1);
    app_json_real(stdout, "carrier_noise_db", levels->carrier_noise_db, 1);
    app_json_integer(stdout, "replies", replies(checkup));
    app_json_integer(stdout, "unique", checkup->inventory.unique);
    app_json_real(stdout, "snr_db", checkup->best_snr_db, 1);
    app_json_real(stdout, "t2_us", checkup->inventory.t2_mean_s * 1e6, 1);
    app_json_integer(stdout, "late_commands", checkup->inventory.late_commands);
    app_json_end(stdout);
}

static void print_row(const char *label, double value, const char *unit)
{
    if (isnan(value))
        printf("%-26s not measurable\n", label);
    else
        printf("%-26s %.1f %s\n", label, value, unit);
}

static void print_measurements(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    const gen2_radio_status *radio = &r->live->status;
    const gen2_probe_result *levels = &checkup->at_given_gain;
    printf("%-26s ", "Radio");
    app_print_plain(stdout, radio->hardware);
    printf(", %.6g MS/s\n", radio->rate_hz / 1e6);
    if (checkup->adjustable) {
        printf("%-26s transmit %g dB, receive %g dB\n", "Gains", checkup->given.tx_gain_db,
               checkup->given.rx_gain_db);
        printf("%-26s %s\n", "Real-time priority", radio->real_time_priority ? "yes" : "no");
    }
    print_row("Least transmit lead", checkup->least_lead_s * 1e6, "µs");
    print_row("Loop delay", checkup->at_advised_gain.loop_delay_s * 1e6, "µs");
    print_row("Loop latency", checkup->loop_latency_s * 1e6, "µs");
    print_row("Leakage", levels->leakage_db, "dBFS");
    print_row("Clipped samples", levels->clipped_fraction * 100, "%");
    print_row("Noise floor", levels->noise_db, "dBFS");
    print_row("Noise with the carrier on", levels->carrier_noise_db, "dBFS");
    printf("%-26s %" PRIu64 " read, from %" PRIu64 " slots with a reply\n", "Tags",
           checkup->inventory.unique, replies(checkup));
    if (checkup->inventory.unique) {
        print_row("Strongest tag's SNR", checkup->best_snr_db, "dB");
        print_row("T2", checkup->inventory.t2_mean_s * 1e6, "µs");
    }
}

static void print_text(const report *r)
{
    const gen2_checkup *checkup = &r->checkup;
    print_measurements(r);
    printf("\n%s", r->diagnosis.count ? "" : "All is well.\n");
    for (size_t i = 0; i < r->diagnosis.count; i++)
        printf("- %s\n", r->diagnosis.findings[i].text);
    if (isnan(checkup->least_lead_s))
        return;
    printf("\nUse: --link %s", r->link);
    if (checkup->adjustable)
        printf(" --latency-us %.0f --tx-gain-db %g --rx-gain-db %g",
               checkup->advised.latency_s * 1e6, r->diagnosis.advised_tx_gain_db,
               checkup->advised.rx_gain_db);
    printf("\n");
    if (r->fastest_link)
        printf("The fastest link that the least lead allows is %s.\n", r->fastest_link);
    if (r->diagnosis.advised_tx_gain_db > checkup->given.tx_gain_db)
        printf("That transmit gain is untried. Run doctor again with it, and keep the leakage "
               "below the\nreceiver's input limit (-15 dBm on a B2xx).\n");
}

static int examine(app_live *live)
{
    report r = {.live = live};
    gen2_reader_config reader = app_live_reader_config(live);
    gen2_error error;
    if (gen2_doctor_examine(live->radio, &reader, live->radio_config.jitter_s, &r.checkup, &error))
        return app_report(&error);
    gen2_radio_get_status(live->radio, &live->status);
    gen2_diagnose(&r.checkup, &r.diagnosis);
    name_link(&r.checkup.advised.link, r.link, sizeof r.link);
    r.fastest_link = gen2_link_for_latency(r.checkup.loop_latency_s);
    (live->json ? print_json : print_text)(&r);
    return r.diagnosis.count ? APP_FAILED : APP_DONE;
}

extern const app_command app_command_doctor;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_live live;
    app_live_add_options(&live, &options, APP_LIVE_TRANSMITS | APP_LIVE_READER);
    int status = app_parse(&options, &app_command_doctor, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    status = app_live_open(&live);
    return app_live_close(&live, status == APP_PROCEED ? examine(&live) : status);
}

const app_command app_command_doctor = {
    .name = "doctor",
    .operands = "",
    .summary = "Find out why the reader reads nothing",
    .details = "Give it the options that you give inventory, with a tag in the field. It measures\n"
               "the loop latency, leakage, clipping and noise, tries a short inventory, and\n"
               "recommends gains, a latency and a link. It transmits for under 0.4 s in all, and\n"
               "never above the gain that you give. It exits with 1 if it finds a fault.",
    .run = run,
};
