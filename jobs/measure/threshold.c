#include "jobs/measure/threshold.h"

#include "blocks/reader/track.h"
#include <complex.h>
#include <math.h>

#define LONGEST_TRIAL_S 0.15 /* the longest EPC's Selects and the slots, on the slowest link */

enum {
    /* A tag answers if half of a trial's slots give a reading. */
    PHASE_SLOTS = 8,
    THRESHOLD_SLOTS = 4,
};

typedef struct trial {
    bool answered;
    double gain_db, freq_hz; /* as the radio took them */
    double complex phasors;
    double rssi_sum_db;
    unsigned readings;
} trial;

gen2_status gen2_threshold_search_init(gen2_threshold_search *search, gen2_rig *rig,
                                       double least_db, double step_db)
{
    const double rounding = 1e-6;
    search->rig = rig;
    search->most_db = rig->status.tx_gain_db;
    search->step_db = step_db;
    if (search->most_db > rig->radio_config.tx_gain_db + rounding)
        return gen2_job_refuse(rig->job, "this radio's transmit gain goes no lower than %g dB",
                               search->most_db);
    gen2_status status = gen2_rig_adjust(rig, rig->status.freq_hz, fmin(least_db, search->most_db));
    double span_db = search->most_db - fmax(least_db, rig->status.tx_gain_db);
    search->steps = (int)fmax(0, floor(span_db / step_db + rounding));
    return status ? status : gen2_rig_adjust(rig, rig->status.freq_hz, search->most_db);
}

void gen2_threshold_search_pick(gen2_threshold_search *search, const gen2_filters *filters)
{
    search->filters = *filters;
    search->last_found = -1;
    search->longest_trial_s = 0;
    search->collided = 0;
}

gen2_status gen2_threshold_search_end(gen2_threshold_search *search)
{
    return gen2_rig_adjust(search->rig, search->rig->status.freq_hz, search->most_db);
}

double gen2_threshold_search_now_s(const gen2_threshold_search *search)
{
    return (double)search->rig->shared->elapsed / search->rig->status.rate_hz;
}

static gen2_status wait_for_channel(gen2_threshold_search *search, double freq_hz)
{
    double length_s = search->longest_trial_s > 0 ? search->longest_trial_s : LONGEST_TRIAL_S;
    double free_s = gen2_airtime_free_from(&search->airtime, freq_hz, length_s);
    return gen2_rig_idle(search->rig, free_s - gen2_threshold_search_now_s(search));
}

static bool add_reading(void *context, const gen2_event *event)
{
    trial *result = context;
    if (event->kind == GEN2_EVENT_FRAME) {
        result->phasors += cexp(I * M_PI / 180 * event->frame.phase_deg);
        result->rssi_sum_db += event->frame.rssi_db;
        result->readings++;
    }
    return true;
}

static gen2_status run_tracker(gen2_threshold_search *search, unsigned slots, trial *result)
{
    gen2_rig *rig = search->rig;
    gen2_tracker_config config = {.reader = {.link = rig->link,
                                             .latency_s = rig->status.latency_s,
                                             .freq_hz = rig->status.freq_hz,
                                             .filters = search->filters.items,
                                             .filter_count = search->filters.count},
                                  .slots = slots};
    gen2_error error;
    gen2_tracker *tracker = gen2_tracker_create(&config, &error);
    if (!tracker)
        return gen2_job_report(rig->job, &error);
    double start_s = gen2_threshold_search_now_s(search);
    gen2_status status =
        gen2_rig_run(rig, gen2_tracker_station(tracker),
                     &(gen2_radio_observer){.context = result, .on_event = add_reading});
    gen2_tracker_stats stats = gen2_tracker_get_stats(tracker);
    gen2_tracker_destroy(tracker);
    search->trials++;
    search->collided += stats.collided;
    result->answered = 2 * result->readings >= slots;
    gen2_spell spell = {rig->status.freq_hz, start_s + rig->status.latency_s,
                        start_s + stats.air_s};
    search->longest_trial_s = fmax(search->longest_trial_s, spell.end_s - spell.start_s);
    if (!status && gen2_airtime_note(&search->airtime, spell, &error))
        return gen2_job_report(rig->job, &error);
    return status;
}

static gen2_status try_gain(gen2_threshold_search *search, double freq_hz, int steps_down,
                            trial *result)
{
    gen2_rig *rig = search->rig;
    gen2_status status =
        gen2_rig_adjust(rig, freq_hz, search->most_db - steps_down * search->step_db);
    *result = (trial){.gain_db = rig->status.tx_gain_db, .freq_hz = rig->status.freq_hz};
    if (status || (status = wait_for_channel(search, freq_hz)) || rig->job->stopping)
        return status;
    return run_tracker(search, steps_down ? THRESHOLD_SLOTS : PHASE_SLOTS, result);
}

/* Neighbouring channels have much the same threshold, so the search strides out from the last one
 * found, ever further, and halves the interval once a stride would leave it. */
static gen2_status search_down(gen2_threshold_search *search, double freq_hz, gen2_threshold *found)
{
    int answers = 0, fails = search->steps + 1;
    int next = search->last_found, stride = next < 0 ? fails : 1;
    while (fails - answers > 1 && !search->rig->job->stopping) {
        if (next <= answers || next >= fails)
            next = search->last_found == 0 && stride == 1 ? 1 : (answers + fails) / 2;
        trial result;
        gen2_status status = try_gain(search, freq_hz, next, &result);
        if (status)
            return status;
        if (result.answered)
            found->gain_db = result.gain_db;
        *(result.answered ? &answers : &fails) = next;
        next += result.answered ? stride : -stride;
        stride *= stride <= search->steps ? 2 : 1;
    }
    search->last_found = answers;
    found->at_floor = answers == search->steps;
    return GEN2_OK;
}

gen2_status gen2_threshold_find(gen2_threshold_search *search, double freq_hz,
                                gen2_threshold *found)
{
    trial loud;
    gen2_status status = try_gain(search, freq_hz, 0, &loud);
    *found = (gen2_threshold){loud.freq_hz, NAN, NAN, NAN, false};
    if (status || !loud.answered)
        return status;
    for (unsigned i = 1; i < search->phase_trials; i++) {
        trial again;
        if ((status = try_gain(search, freq_hz, 0, &again)))
            return status;
        loud.phasors += again.phasors;
        loud.rssi_sum_db += again.rssi_sum_db;
        loud.readings += again.readings;
    }
    found->gain_db = loud.gain_db;
    found->phase_deg = carg(loud.phasors) * 180 / M_PI;
    found->rssi_db = loud.rssi_sum_db / loud.readings;
    return search_down(search, freq_hz, found);
}
