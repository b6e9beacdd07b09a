#include "blocks/reader/hopping.h"
#include "jobs/measure/range.h"
#include "jobs/measure/threshold.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CARRIER_AROUND_FRAMES_S 4e-3 /* of an inventory, before its first and after its last */

enum {
    LEAST_PHASE_TRIALS =
        32, /* over all channels: a few close ones need truer phases for a distance */
};

typedef struct swept_tag {
    gen2_bits epc;
    size_t channels; /* on which it answered */
} swept_tag;

typedef struct sweep {
    gen2_measure measure;
    double least_db, step_db, offset_m;
    gen2_hopping plan;
    gen2_threshold_search search;
    gen2_spell listing; /* the inventory's time on its present channel */
    gen2_error error;
    swept_tag *tags;
    gen2_plot_curve *curves; /* one for each tag that is done */
    size_t tag_count, tags_done;
    size_t silent_tags, tags_at_floor, collided_tags;
    /* Of the tag in hand, one for each channel. */
    gen2_threshold thresholds[GEN2_MAX_CHANNELS];
} sweep;

static const gen2_column COLUMNS[] = {
    {"freq_hz", 0}, {"min_gain_db", 2}, {"at_floor", -1},        {"phase_deg", 2},
    {"rssi_db", 2}, {"distance_m", 3},  {"distance_error_m", 4}, {0},
};

static void add_options(gen2_job *job)
{
    sweep *self = job->state;
    self->least_db = -60;
    self->step_db = 0.5;
    gen2_measure_add_options(&self->measure, job);
    gen2_add_number(job, "min-gain-db", &self->least_db, "DB", -100, 100,
                    "the least transmit gain to try (the radio's least)");
    gen2_add_number(job, "step-db", &self->step_db, "DB", 0.01, 100,
                    "between the gains tried (0.5)");
    gen2_add_number(job, "offset-m", &self->offset_m, "M", -1000, 1000,
                    "subtracted from distances, for the cables");
}

static gen2_status check(gen2_job *job)
{
    sweep *self = job->state;
    gen2_rig *rig = &self->measure.reader.rig;
    if (gen2_job_given(job, "min-gain-db") && self->least_db > rig->radio_config.tx_gain_db)
        return gen2_job_refuse(job, "--min-gain-db is above --tx-gain-db, the most to use (%g)",
                               rig->radio_config.tx_gain_db);
    return GEN2_OK;
}

/* A user's list may name a channel twice. */
static void drop_repeats(gen2_hopping *plan)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < plan->count; i++) {
        unsigned first = 0;
        while (plan->channels_hz[first] != plan->channels_hz[i])
            first++;
        if (first >= kept)
            plan->channels_hz[kept++] = plan->channels_hz[i];
    }
    plan->count = kept;
}

static gen2_status open_radio(gen2_job *job)
{
    sweep *self = job->state;
    gen2_rig *rig = &self->measure.reader.rig;
    if (gen2_measure_lacks_frequency(&self->measure))
        rig->plan.region = GEN2_REGION_FCC;
    gen2_status status = gen2_measure_open(&self->measure);
    if (status)
        return status;
    gen2_reader_config config = gen2_rig_reader_config(rig);
    self->plan = gen2_hopping_plan(&config);
    if (!config.region)
        self->plan.channels_hz[0] = rig->radio_config.freq_hz;
    drop_repeats(&self->plan);
    self->search.airtime = (gen2_airtime){.dwell_s = self->plan.dwell_s,
                                          .period_s = self->plan.count * self->plan.dwell_s};
    self->search.phase_trials = (unsigned)ceil((double)LEAST_PHASE_TRIALS / self->plan.count);
    return gen2_threshold_search_init(&self->search, rig, self->least_db, self->step_db);
}

static bool add_tag(sweep *self, const gen2_bits *epc)
{
    for (size_t i = 0; i < self->tag_count; i++)
        if (gen2_bits_equal(&self->tags[i].epc, epc))
            return true;
    swept_tag *tags = realloc(self->tags, (self->tag_count + 1) * sizeof *tags);
    if (!tags)
        return !GEN2_FAIL(&self->error, GEN2_ERR_SYSTEM, "out of memory for the tags");
    self->tags = tags;
    tags[self->tag_count++] = (swept_tag){.epc = *epc};
    return true;
}

static bool end_listing_spell(sweep *self)
{
    return !self->listing.end_s ||
           !gen2_airtime_note(&self->search.airtime, self->listing, &self->error);
}

static bool on_listing_event(void *context, const gen2_event *event)
{
    sweep *self = context;
    const gen2_frame *frame = &event->frame;
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    if (frame->freq_hz != self->listing.freq_hz) {
        if (!end_listing_spell(self))
            return false;
        self->listing = (gen2_spell){frame->freq_hz, event->t - CARRIER_AROUND_FRAMES_S, 0};
    }
    self->listing.end_s = event->t + frame->duration_s + CARRIER_AROUND_FRAMES_S;
    gen2_bits epc;
    return frame->crc != GEN2_CRC_OK || !gen2_frame_epc(frame, &epc) || add_tag(self, &epc);
}

static int by_epc(const void *a, const void *b)
{
    char hex[2][GEN2_EPC_HEX_SIZE];
    gen2_bits_to_hex(&((const swept_tag *)a)->epc, hex[0]);
    gen2_bits_to_hex(&((const swept_tag *)b)->epc, hex[1]);
    return strcmp(hex[0], hex[1]);
}

/* The tag that was named, or those that an inventory at the most gain finds. */
static gen2_status list_tags(sweep *self, gen2_job *job)
{
    gen2_reader_job *reader = &self->measure.reader;
    if (gen2_job_given(job, "epc"))
        return add_tag(self, &reader->epc) ? GEN2_OK : gen2_job_report(job, &self->error);
    gen2_radio_observer observer = {.context = self, .on_event = on_listing_event};
    gen2_status status = gen2_reader_job_create(reader);
    if (status || (status = gen2_reader_job_run(reader, &observer)))
        return status;
    if (self->error.status || !end_listing_spell(self))
        return gen2_job_report(job, &self->error);
    if (!job->stopping)
        gen2_reader_job_explain(reader);
    if (self->tag_count)
        qsort(self->tags, self->tag_count, sizeof *self->tags, by_epc);
    return GEN2_OK;
}

static int by_frequency(const void *a, const void *b)
{
    double first = ((const gen2_threshold *)a)->freq_hz,
           second = ((const gen2_threshold *)b)->freq_hz;
    return (first > second) - (first < second);
}

/* Each tag starts one channel further on, since the first channel takes the most trials. */
static gen2_status measure_tag(sweep *self, gen2_job *job, const char *epc)
{
    size_t count = self->plan.count;
    gen2_filters filters = self->measure.filters;
    if (!gen2_job_given(job, "epc") &&
        gen2_filters_add_epc(&filters, &self->tags[self->tags_done].epc, &self->error))
        return gen2_job_report(job, &self->error);
    gen2_threshold_search_pick(&self->search, &filters);
    gen2_status status = GEN2_OK;
    for (size_t i = 0; i < count && !status && !job->stopping; i++) {
        double freq_hz = self->plan.channels_hz[(self->tags_done + 1 + i) % count];
        status = gen2_threshold_find(&self->search, freq_hz, &self->thresholds[i]);
        if (gen2_job_progress_due(job)) {
            char text[GEN2_EPC_HEX_SIZE + 100];
            snprintf(text, sizeof text, "Tag %zu of %zu, channel %zu of %zu: %s\n",
                     self->tags_done + 1, self->tag_count, i + 1, count, epc);
            gen2_job_progress(job, text);
        }
    }
    qsort(self->thresholds, count, sizeof *self->thresholds, by_frequency);
    return status;
}

/* Fills in the curve, whose phase is unwrapped. */
static gen2_range find_range(sweep *self, gen2_plot_curve *curve)
{
    gen2_phase_point phases[GEN2_MAX_CHANNELS];
    size_t heard = 0;
    for (const gen2_threshold *at = self->thresholds; at < self->thresholds + curve->count; at++)
        if (!isnan(at->gain_db))
            phases[heard++] = (gen2_phase_point){at->freq_hz, at->phase_deg};
    gen2_range range = gen2_range_from_phase(phases, heard);
    range.distance_m -= self->offset_m;
    self->tags[self->tags_done].channels = heard;
    for (size_t i = 0, next = 0; i < curve->count; i++) {
        const gen2_threshold *at = &self->thresholds[i];
        double phase_deg = isnan(at->gain_db) ? NAN : phases[next++].phase_deg;
        curve->points[i] = (gen2_plot_point){at->freq_hz / 1e6, {at->gain_db, phase_deg}};
    }
    return range;
}

static void write_table(const sweep *self, FILE *out, const char *epc, gen2_range range)
{
    fprintf(out, "Tag %s\n      MHz  Least gain dB  Phase deg  RSSI dB\n", epc);
    for (size_t i = 0; i < self->plan.count; i++) {
        const gen2_threshold *at = &self->thresholds[i];
        if (isnan(at->gain_db))
            fprintf(out, "%9.3f      no answer\n", at->freq_hz / 1e6);
        else
            fprintf(out, "%9.3f  %6s%7.2f  %9.1f  %7.1f\n", at->freq_hz / 1e6,
                    at->at_floor ? "<=" : "", at->gain_db, at->phase_deg, at->rssi_db);
    }
    if (!isnan(range.error_m))
        fprintf(out, "Distance: %.3f m (standard error %.3f m)\n", range.distance_m, range.error_m);
    else if (!isnan(range.distance_m))
        fprintf(out, "Distance: %.3f m\n", range.distance_m);
    fputc('\n', out);
}

/* CSV repeats a tag's distance in each of its rows; JSON gives it once, after them. */
static void write_rows(const sweep *self, gen2_job *job, const char *epc, gen2_range range)
{
    gen2_range in_rows = job->json ? (gen2_range){NAN, NAN} : range;
    for (size_t i = 0; i < self->plan.count; i++) {
        const gen2_threshold *at = &self->thresholds[i];
        const double values[] = {
            at->freq_hz,    at->gain_db, isnan(at->gain_db) ? NAN : (double)at->at_floor,
            at->phase_deg,  at->rssi_db, in_rows.distance_m,
            in_rows.error_m};
        gen2_measure_row(job, "point", epc, COLUMNS, values);
    }
    if (!job->json)
        return;
    gen2_json_begin(job->out, "range");
    gen2_json_text(job->out, "epc", epc);
    gen2_json_integer(job->out, "channels", self->tags[self->tags_done].channels);
    gen2_json_real(job->out, "distance_m", range.distance_m, 3);
    gen2_json_real(job->out, "distance_error_m", range.error_m, 4);
    gen2_json_end(job->out);
}

static gen2_status report_tag(sweep *self, gen2_job *job, const char *epc)
{
    gen2_plot_curve *curve = &self->curves[self->tags_done];
    curve->count = self->plan.count;
    curve->points = gen2_allocate(curve->count, sizeof *curve->points, &self->error);
    if (!curve->points)
        return gen2_job_report(job, &self->error);
    gen2_range range = find_range(self, curve);
    snprintf(curve->name, sizeof curve->name, isnan(range.distance_m) ? "%s" : "%s: %.2f m", epc,
             range.distance_m);
    gen2_job_progress(job, "");
    if (job->observer.style == GEN2_STYLE_TEXT)
        write_table(self, job->out, epc, range);
    write_rows(self, job, epc, range);

    bool at_floor = false;
    for (size_t i = 0; i < curve->count; i++)
        at_floor |= self->thresholds[i].at_floor;
    self->tags_at_floor += at_floor;
    self->silent_tags += !self->tags[self->tags_done].channels;
    self->collided_tags += self->search.collided > self->plan.count;
    self->tags_done++;
    return GEN2_OK;
}

static gen2_status sweep_tags(sweep *self, gen2_job *job)
{
    self->curves = gen2_allocate(self->tag_count + 1, sizeof *self->curves, &self->error);
    gen2_status status = self->curves ? GEN2_OK : gen2_job_report(job, &self->error);
    while (!status && !job->stopping && self->tags_done < self->tag_count) {
        char epc[GEN2_EPC_HEX_SIZE];
        gen2_bits_to_hex(&self->tags[self->tags_done].epc, epc);
        status = measure_tag(self, job, epc);
        if (!status && !job->stopping)
            status = report_tag(self, job, epc);
    }
    return status;
}

static void explain(const sweep *self, gen2_job *job)
{
    if (job->stopping)
        gen2_job_find(job, "interrupted after %zu of %zu tags", self->tags_done, self->tag_count);
    if (self->collided_tags)
        gen2_job_find(job,
                      "several tags answered to %zu of the EPCs; tell them apart with a --mask on "
                      "the TID",
                      self->collided_tags);
    else if (self->silent_tags)
        gen2_job_find(job,
                      "%zu of %zu tags answered on no channel at %g dB; gen2 inventory lists "
                      "those in the field",
                      self->silent_tags, self->tag_count, self->search.most_db);
    if (self->tags_at_floor)
        gen2_job_find(
            job, "%zu of %zu tags answered at the least gain tried, and may need less; %s",
            self->tags_at_floor, self->tag_count,
            gen2_job_given(job, "min-gain-db") ? "lower --min-gain-db" : "add an attenuator");
}

static void write_summary(const sweep *self, gen2_job *job, double air_s)
{
    const gen2_rig *rig = &self->measure.reader.rig;
    const gen2_threshold_search *search = &self->search;
    size_t measured = self->tags_done - self->silent_tags;
    double least_db = search->most_db - search->steps * search->step_db;
    if (job->json) {
        gen2_json_begin(job->out, "summary");
        gen2_json_integer(job->out, "unique", measured);
        gen2_json_integer(job->out, "channels", self->plan.count);
        gen2_json_real(job->out, "least_gain_db", least_db, 2);
        gen2_json_real(job->out, "most_gain_db", search->most_db, 2);
        gen2_json_integer(job->out, "trials", search->trials);
        gen2_json_real(job->out, "air_s", air_s, 6);
        gen2_json_flag(job->out, "simulated", rig->status.simulated);
    } else if (job->observer.style == GEN2_STYLE_TEXT) {
        fprintf(job->out,
                "%zu tag%s on %u channel%s, at gains from %g to %g dB, in %.1f s of %sair time\n",
                measured, measured == 1 ? "" : "s", self->plan.count,
                self->plan.count == 1 ? "" : "s", least_db, search->most_db, air_s,
                rig->status.simulated ? "simulated " : "");
    }
    gen2_rig_print_faults(rig);
    gen2_job_end_summary(job);
}

static gen2_status run(gen2_job *job)
{
    sweep *self = job->state;
    gen2_status status = gen2_rig_start_recording(&self->measure.reader.rig);
    if (status)
        return status;
    double start_s = gen2_threshold_search_now_s(&self->search);
    gen2_measure_heading(job, true, COLUMNS);
    status = list_tags(self, job);
    if (!status)
        status = sweep_tags(self, job);
    gen2_job_progress(job, "");
    gen2_status restored = gen2_threshold_search_end(&self->search);
    explain(self, job);
    write_summary(self, job, gen2_threshold_search_now_s(&self->search) - start_s);
    gen2_plot plot = {.title = "Least transmit gain and phase against frequency",
                      .x_label = "Frequency (MHz)",
                      .y_labels = {"Least gain (dB)", "Phase (degrees)"},
                      .least_spans = {6, 10},
                      .marks = true,
                      .curves = self->curves,
                      .count = self->tags_done};
    bool measured = self->tags_done > self->silent_tags;
    gen2_status saved = measured ? gen2_measure_save_plot(&self->measure, &plot) : GEN2_OK;
    if (status || restored || saved)
        return job->error.status;
    return measured && !job->stopping ? GEN2_OK : GEN2_ERR_FAILED;
}

static void release(gen2_job *job)
{
    sweep *self = job->state;
    for (size_t i = 0; i < self->tags_done; i++)
        free(self->curves[i].points);
    free(self->curves);
    free(self->tags);
    gen2_airtime_release(&self->search.airtime);
    gen2_reader_job_release(&self->measure.reader);
}

const gen2_job_kind gen2_sweep_job = {
    .info = {.name = "sweep",
             .summary =
                 "Measure each tag's least gain and phase on every channel, and its distance",
             .details = "The transmit gain never exceeds --tx-gain-db. The channels are the "
                        "region's; in simulation, the FCC's unless another is named. Without --epc "
                        "it first takes inventory.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(sweep),
    .add_options = add_options,
    .check = check,
    .open = open_radio,
    .run = run,
    .release = release,
};
