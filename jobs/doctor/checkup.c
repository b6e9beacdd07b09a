#include "jobs/doctor/checkup.h"

#include "blocks/reader/reader.h"
#include "radio/driver.h"
#include "util/error.h"
#include <math.h>

/* A trial is long, to meet the host's hiccups, but mostly silent, to spare the channel. */
#define TRIAL_PERIOD_S 25e-3
#define TRIAL_PULSES 4
/* One stray fault must not condemn a lead. */
#define TRIES 2
#define LEVEL_PULSES 3
#define INVENTORY_S 0.2

#define LONGEST_LEAD_S 20e-3
#define LEAD_STEP_S 10e-6
#define LEAD_RESOLUTION 0.02
/* A short trial misses the rarer hiccups. */
#define LEAD_MARGIN 1.25

#define AIMED_PEAK_DB (-10.0)
#define LOWEST_PEAK_DB (-25.0)
#define CLIPPING_STEP_DB 12.0
#define MAX_GAIN_STEPS 8

typedef struct doctor {
    gen2_radio *radio;
    gen2_checkup *checkup;
    double jitter_s;
    const gen2_radio_observer *observer;
    gen2_error *error;
} doctor;

static gen2_status run_with(gen2_radio *radio, gen2_station *station,
                            const gen2_radio_observer *observer, gen2_error *error)
{
    radio->expects_lateness = true;
    gen2_status status = gen2_radio_run(radio, station, observer, error);
    radio->expects_lateness = false;
    if (!status && radio->stopping)
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "stopped before the checks were complete");
    return status;
}

static gen2_status adjust(doctor *d, double latency_s, double rx_gain_db)
{
    gen2_radio_settings settings = gen2_radio_get_settings(d->radio);
    settings.latency_s = latency_s;
    settings.rx_gain_db = rx_gain_db;
    return gen2_radio_adjust(d->radio, settings, d->error);
}

static gen2_status run_probe(doctor *d, double period_s, unsigned pulses, gen2_probe_result *result)
{
    gen2_probe probe;
    gen2_probe_init(&probe, d->radio->status.rate_hz, period_s, pulses);
    gen2_status status = run_with(d->radio, &probe.station, d->observer, d->error);
    *result = gen2_probe_get_result(&probe);
    return status;
}

/* Doubles the lead until samples arrive on time, then bisects. */
static gen2_status find_least_lead(doctor *d)
{
    gen2_checkup *checkup = d->checkup;
    double late_s = d->radio->packet_s, on_time_s = INFINITY, lead_s = checkup->given.latency_s;
    while (isinf(on_time_s) ? late_s < LONGEST_LEAD_S
                            : on_time_s - late_s > fmax(LEAD_STEP_S, LEAD_RESOLUTION * late_s)) {
        gen2_probe_result trial = {0};
        gen2_status status = adjust(d, lead_s, checkup->given.rx_gain_db);
        for (int i = 0; i < TRIES && !status && !trial.on_time; i++)
            status = run_probe(d, TRIAL_PERIOD_S, TRIAL_PULSES, &trial);
        if (status)
            return status;
        *(trial.on_time ? &on_time_s : &late_s) = lead_s;
        lead_s = isinf(on_time_s) ? 2 * late_s : (late_s + on_time_s) / 2;
    }
    checkup->least_lead_s = isinf(on_time_s) ? NAN : on_time_s;
    return GEN2_OK;
}

static double gain_change_db(const gen2_probe_result *levels)
{
    if (levels->clipped_fraction > 0)
        return -CLIPPING_STEP_DB;
    bool fine = levels->peak_db >= LOWEST_PEAK_DB && levels->peak_db <= GEN2_HIGHEST_PEAK_DB;
    return fine ? 0 : round(AIMED_PEAK_DB - levels->peak_db);
}

static gen2_status find_rx_gain(doctor *d)
{
    gen2_checkup *checkup = d->checkup;
    gen2_probe_result *levels = &checkup->at_advised_gain;
    double *gain_db = &checkup->advised.rx_gain_db;
    double least_db = fmin(0, *gain_db);
    double safe_lead_s = fmax(checkup->given.latency_s, 2 * checkup->least_lead_s);
    gen2_status status = adjust(d, safe_lead_s, *gain_db);
    if (!status)
        status = run_probe(d, GEN2_PROBE_MIN_PERIOD_S, LEVEL_PULSES, levels);
    checkup->at_given_gain = *levels;
    for (int step = 0; step < MAX_GAIN_STEPS && !status && checkup->sets_gains; step++) {
        status = adjust(d, safe_lead_s, fmax(least_db, *gain_db + gain_change_db(levels)));
        if (status || d->radio->status.rx_gain_db == *gain_db)
            break;
        *gain_db = d->radio->status.rx_gain_db;
        status = run_probe(d, GEN2_PROBE_MIN_PERIOD_S, LEVEL_PULSES, levels);
    }
    /* A gain set on noise alone would clip as soon as the carrier does arrive. */
    if (isnan(levels->leakage_db) && *gain_db > checkup->given.rx_gain_db) {
        *gain_db = checkup->given.rx_gain_db;
        *levels = checkup->at_given_gain;
    }
    return status;
}

/* Keeps the link if it allows this latency; else takes the fastest that does, at the radio's rate.
 */
static bool fit_link(gen2_link *link, double latency_s)
{
    gen2_link other = {.modulation = link->modulation,
                       .trext = link->trext,
                       .rate_hz = link->rate_hz,
                       .extra_t1_s = link->extra_t1_s};
    if (gen2_link_works_at(link, latency_s, true))
        return true;
    if (gen2_link_choose(&other, latency_s, true, NULL))
        return false;
    *link = other;
    return true;
}

static void advise_timing(doctor *d)
{
    gen2_checkup *checkup = d->checkup;
    gen2_doctor_settings *advised = &checkup->advised;
    double delay_s = fmax(checkup->at_advised_gain.loop_delay_s, 0) + d->jitter_s;
    checkup->loop_latency_s = checkup->least_lead_s + delay_s;
    bool suits = advised->latency_s >= checkup->least_lead_s &&
                 advised->latency_s + delay_s <= gen2_latency_limit(&advised->link, true);
    if (checkup->sets_latency && !suits)
        advised->latency_s = LEAD_STEP_S * ceil(LEAD_MARGIN * checkup->least_lead_s / LEAD_STEP_S);
    if (fit_link(&advised->link, advised->latency_s + delay_s) || !checkup->sets_latency)
        return;
    /* Better a lead with no margin than no link. */
    advised->latency_s = LEAD_STEP_S * ceil(checkup->least_lead_s / LEAD_STEP_S);
    fit_link(&advised->link, advised->latency_s + delay_s);
}

gen2_checkup gen2_checkup_unmeasured(gen2_doctor_settings given)
{
    const gen2_probe_result unmeasured = {false, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    return (gen2_checkup){
        .given = given,
        .advised = given,
        .least_lead_s = given.latency_s,
        .loop_latency_s = NAN,
        .at_given_gain = unmeasured,
        .at_advised_gain = unmeasured,
        .best_snr_db = NAN,
    };
}

gen2_status gen2_doctor_measure(gen2_radio *radio, const gen2_reader_config *reader,
                                double jitter_s, const gen2_radio_observer *observer,
                                gen2_checkup *checkup, gen2_error *error)
{
    const gen2_radio_status *now = &radio->status;
    *checkup = gen2_checkup_unmeasured(
        (gen2_doctor_settings){now->latency_s, now->tx_gain_db, now->rx_gain_db, reader->link});
    checkup->sets_latency = radio->packet_s > 0;
    checkup->sets_gains = radio->driver->set_gains != NULL;
    checkup->most_tx_gain_db = radio->most_tx_gain_db;
    doctor d = {radio, checkup, jitter_s, observer, error};
    gen2_status status = checkup->sets_latency ? find_least_lead(&d) : GEN2_OK;
    if (status || isnan(checkup->least_lead_s))
        return status;
    status = find_rx_gain(&d);
    if (status)
        return status;
    advise_timing(&d);
    return adjust(&d, checkup->advised.latency_s, checkup->advised.rx_gain_db);
}

typedef struct relay {
    gen2_checkup *checkup;
    const gen2_radio_observer *observer;
} relay;

static bool note_reply(void *context, const gen2_event *event)
{
    const relay *to = context;
    if (event->kind == GEN2_EVENT_FRAME && event->frame.type == GEN2_FRAME_EPC &&
        event->frame.crc == GEN2_CRC_OK)
        to->checkup->best_snr_db = fmax(to->checkup->best_snr_db, event->frame.snr_db);
    return to->observer->on_event(to->observer->context, event);
}

static bool pass_samples(void *context, const gen2_sample_block *block)
{
    const gen2_radio_observer *observer = ((const relay *)context)->observer;
    return observer->on_samples(observer->context, block);
}

gen2_status gen2_doctor_try_inventory(gen2_radio *radio, const gen2_reader_config *reader,
                                      const gen2_radio_observer *observer, gen2_checkup *checkup,
                                      gen2_error *error)
{
    if (isnan(checkup->least_lead_s))
        return GEN2_OK;
    gen2_reader_config config = *reader;
    config.link = checkup->advised.link;
    config.latency_s = radio->status.latency_s;
    config.region = GEN2_REGION_NONE;
    config.duration_s = INVENTORY_S;
    gen2_error cause;
    gen2_reader *made = gen2_reader_create(&config, &cause);
    if (!made)
        return GEN2_FAIL(error, cause.status, "%s", cause.message);
    relay to = {checkup, observer};
    gen2_radio_observer relayed = {.context = &to,
                                   .on_event = note_reply,
                                   .on_samples = observer->on_samples ? pass_samples : NULL};
    gen2_status status = run_with(radio, gen2_reader_station(made), &relayed, error);
    gen2_reader_get_stats(made, &checkup->inventory);
    gen2_reader_destroy(made);
    return status;
}
