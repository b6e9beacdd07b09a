#include "blocks/reader/latency.h"
#include "blocks/reader/track.h"
#include "jobs/measure/measure.h"
#include "jobs/output/events.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define USUAL_RATE_HZ 2e6
#define SIMULATED_FREQ_HZ 915e6 /* without one, phase would not follow distance */
#define ROW_S 0.1               /* of the table that people get */
#define PLOTTED_GAP_S 20e-3     /* a longer one breaks the curve */
#define NOISY_SHARE 0.1         /* of empty slots: noise alone makes fewer seem to hold something */

enum {
    MOST_PLOTTED = 50000
};

typedef struct table_row {
    double start_s, rssi_sum_db, least_mm, most_mm;
    uint64_t readings;
} table_row;

typedef struct track {
    gen2_measure measure;
    double duration_s, check_every_s;
    char link_name[GEN2_LINK_NAME_SIZE];
    gen2_tracker *tracker;
    gen2_tracker_stats stats;
    /* As of the last reading. The phase is followed through whole turns, and held over hops. */
    double t, freq_hz, phase_deg, followed_deg, displacement_mm;
    table_row row;
    gen2_plot_curve curve;
} track;

static const gen2_column COLUMNS[] = {
    {"t", 6},          {"phase_deg", 2}, {"rssi_db", 2},
    {"snr_db", 1},     {"freq_hz", 0},   {"displacement_mm", 3},
    {"phase2_deg", 2}, {"rssi2_db", 2},  {0},
};

static void add_options(gen2_job *job)
{
    track *self = job->state;
    self->duration_s = self->check_every_s = 1;
    gen2_measure_add_options(&self->measure, job);
    self->measure.reader.rig.link_options.name_info->help =
        "fm0, m2, m4 or m8, a dash, and the BLF in kHz; or auto, the fastest that the sample rate "
        "allows (auto)";
    gen2_add_number(job, "duration-s", &self->duration_s, "S", 0, 1e9,
                    "air time to track for; 0 is until stopped (1)");
    gen2_add_number(job, "check-every-s", &self->check_every_s, "S", 0, 1e9,
                    "between checks of the tag's identity; 0 checks only at the start (1)");
}

/* Fills in the link options that the user left open. */
static gen2_status choose_link(track *self)
{
    gen2_rig *rig = &self->measure.reader.rig;
    gen2_link_options *options = &rig->link_options;
    if (options->name && !gen2_link_options_automatic(options))
        return GEN2_OK;
    if (rig->shared->opened_as.rate_hz) /* a host's */
        rig->radio_config.rate_hz = rig->shared->opened_as.rate_hz;
    if (!rig->radio_config.rate_hz)
        rig->radio_config.rate_hz = USUAL_RATE_HZ;
    gen2_link link = {.divide_ratio = (gen2_divide_ratio)(options->divide_ratio + 1),
                      .modulation = (gen2_modulation)options->modulation,
                      .tari_s = options->tari_us / 1e6,
                      .data1_tari = options->data1_tari,
                      .pw_tari = options->pw_tari,
                      .rate_hz = rig->radio_config.rate_hz};
    gen2_error error;
    if (gen2_tracker_fastest_link(&link, &error))
        return gen2_job_report(rig->job, &error);
    gen2_link_name(&link, self->link_name);
    options->name = self->link_name;
    options->tari_us = link.tari_s * 1e6;
    options->data1_tari = link.data1_tari;
    return GEN2_OK;
}

static gen2_status open_tracker(gen2_job *job)
{
    track *self = job->state;
    gen2_measure *measure = &self->measure;
    gen2_rig *rig = &measure->reader.rig;
    if (gen2_measure_lacks_frequency(measure))
        rig->radio_config.freq_hz = SIMULATED_FREQ_HZ;
    gen2_status status = choose_link(self);
    if (status || (status = gen2_measure_open(measure)))
        return status;
    gen2_link_name(&rig->link, self->link_name);
    gen2_tracker_config config = {.reader = gen2_rig_reader_config(rig),
                                  .check_every_s = self->check_every_s};
    config.reader.duration_s = self->duration_s;
    config.reader.filters = measure->filters.items;
    config.reader.filter_count = measure->filters.count;
    gen2_error error;
    self->tracker = gen2_tracker_create(&config, &error);
    if (self->tracker && measure->plot_path)
        self->curve.points = gen2_allocate(MOST_PLOTTED + 1, sizeof *self->curve.points, &error);
    bool made = self->tracker && (self->curve.points || !measure->plot_path);
    return made ? GEN2_OK : gen2_job_report(job, &error);
}

/* The phase falls by two turns for each wavelength that the tag recedes. */
static void follow(track *self, const gen2_frame *frame)
{
    if (isnan(self->phase_deg)) {
        self->followed_deg = frame->phase_deg;
        self->displacement_mm = isnan(frame->freq_hz) ? NAN : 0;
    } else if (!islessgreater(frame->freq_hz, self->freq_hz)) {
        double turn_deg = remainder(frame->phase_deg - self->phase_deg, 360);
        self->followed_deg += turn_deg;
        self->displacement_mm -= turn_deg / 720 * GEN2_LIGHT_M_S / frame->freq_hz * 1e3;
    }
    self->phase_deg = frame->phase_deg;
    self->freq_hz = frame->freq_hz;
}

static void plot_reading(track *self, const gen2_event *event)
{
    gen2_plot_curve *curve = &self->curve;
    if (!curve->points || curve->count >= MOST_PLOTTED)
        return;
    if (curve->count && event->t - self->t > PLOTTED_GAP_S)
        curve->points[curve->count++] = (gen2_plot_point){event->t, {NAN, NAN}};
    curve->points[curve->count++] =
        (gen2_plot_point){event->t, {self->followed_deg, event->frame.rssi_db}};
}

static void end_row(track *self, gen2_job *job)
{
    const table_row *row = &self->row;
    if (job->observer.style != GEN2_STYLE_TEXT || !row->readings)
        return;
    fprintf(job->out, "%8.1f  %8" PRIu64 "  %7.1f  %9.1f", row->start_s, row->readings,
            row->rssi_sum_db / (double)row->readings, self->phase_deg);
    if (!isnan(row->least_mm))
        fprintf(job->out, "  %10.2f  %10.2f", row->least_mm, row->most_mm);
    fputc('\n', job->out);
}

static void take_reading(track *self, gen2_job *job, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    table_row *row = &self->row;
    if (!row->readings && job->observer.style == GEN2_STYLE_TEXT)
        fputs("  From s  Readings  RSSI dB  Phase deg  Nearest mm  Farthest mm\n", job->out);
    if (!row->readings || event->t >= row->start_s + ROW_S) {
        end_row(self, job);
        *row = (table_row){floor(event->t / ROW_S) * ROW_S, .least_mm = NAN, .most_mm = NAN};
    }
    follow(self, frame);
    plot_reading(self, event);
    self->t = event->t;
    row->readings++;
    row->rssi_sum_db += frame->rssi_db;
    row->least_mm = fmin(row->least_mm, self->displacement_mm);
    row->most_mm = fmax(row->most_mm, self->displacement_mm);
    const double values[] = {event->t,          frame->phase_deg, frame->rssi_db,
                             frame->snr_db,     frame->freq_hz,   self->displacement_mm,
                             frame->phase2_deg, frame->rssi2_db};
    gen2_measure_row(job, "sample", NULL, COLUMNS, values);
}

static bool on_event(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    if (event->kind == GEN2_EVENT_FRAME)
        take_reading(job->state, job, event);
    else if (job->json)
        gen2_job_show(job, event, NULL);
    return true;
}

static void explain_no_reading(const track *self, gen2_job *job)
{
    const gen2_tracker_stats *stats = &self->stats;
    if (gen2_rig_explain(job->rig))
        return;
    if ((double)(stats->collided + stats->doubtful) > NOISY_SHARE * (double)stats->empty)
        gen2_job_find(job,
                      "no reading could be trusted: the replies are too weak for %s, or several "
                      "tags answer; try a slower --link, or see gen2 doctor",
                      self->link_name);
    else if (!stats->empty)
        gen2_job_find(job, "the run ended before its first reading");
    else if (stats->answered_checks)
        gen2_job_find(job, "the tag gave its EPC but was not heard on %s; try a slower --link",
                      self->link_name);
    else if (self->measure.filters.count)
        gen2_job_find(job, "no tag that matches answered; gen2 inventory lists those in the field");
    else
        gen2_job_find(job, "no tag answered; gen2 doctor looks for the reason");
}

/* False if the readings cannot be relied on. */
static bool explain(const track *self, gen2_job *job, const char *epc)
{
    const gen2_tracker_stats *stats = &self->stats;
    uint64_t slots = stats->readings + stats->empty + stats->collided + stats->doubtful;
    if (stats->wrong_tag)
        gen2_job_find(job, "tag %s answered though it does not match: it ignores Select", epc);
    else if (stats->several_tags)
        gen2_job_find(job, "more than one tag matches, so readings may be of either; pick one with "
                           "--epc, or with a --mask on its TID");
    else if (job->stopping && self->duration_s > 0)
        gen2_job_find(job, "interrupted after %.3f s of %g", stats->air_s, self->duration_s);
    else if (!stats->readings)
        explain_no_reading(self, job);
    else if (stats->dropped_events)
        gen2_job_find(job, "%" PRIu64 " readings were lost because the output could not keep up",
                      stats->dropped_events);
    else if (stats->readings < slots / 2)
        gen2_job_find(job, "most slots gave no reading; if the tag is weak, try a slower --link");
    else if (stats->violations)
        gen2_job_find(job, "the tag's %s is outside the standard, which makes readings slower",
                      stats->violations & GEN2_VIOLATES_T1 ? "T1" : "BLF");
    else if (stats->checks && !stats->answered_checks)
        gen2_job_find(job, "the tag answered no ACK, so only Select vouches for its identity");
    return stats->readings && !stats->wrong_tag && !stats->several_tags &&
           !(job->stopping && self->duration_s > 0);
}

static void write_json_summary(const track *self, FILE *out, const char *epc)
{
    const gen2_tracker_stats *stats = &self->stats;
    const gen2_radio_status *radio = &self->measure.reader.rig.status;
    gen2_json_begin(out, "summary");
    if (stats->answered_checks)
        gen2_json_text(out, "epc", epc);
    gen2_json_integer(out, "readings", stats->readings);
    gen2_json_real(out, "air_s", stats->air_s, 6);
    gen2_json_real(out, "readings_per_s", (double)stats->readings / stats->air_s, 1);
    gen2_json_integer(out, "empty_slots", stats->empty);
    gen2_json_integer(out, "collided_slots", stats->collided);
    gen2_json_integer(out, "doubtful", stats->doubtful);
    gen2_json_integer(out, "identity_checks", stats->checks);
    gen2_json_integer(out, "identity_answers", stats->answered_checks);
    gen2_json_flag(out, "several_tags", stats->several_tags);
    gen2_json_text(out, "link", self->link_name);
    gen2_json_real(out, "latency_us", radio->latency_s * 1e6, 1);
    gen2_json_integer(out, "hops", stats->hops);
    gen2_json_integer(out, "dropped_events", stats->dropped_events);
    gen2_json_flag(out, "simulated", radio->simulated);
}

static void write_text_summary(const track *self, FILE *out, const char *epc)
{
    const gen2_tracker_stats *stats = &self->stats;
    fprintf(out, "\n%" PRIu64 " readings in %.3f s of %sair time (%.0f a second) on %s\n",
            stats->readings, stats->air_s,
            self->measure.reader.rig.status.simulated ? "simulated " : "",
            (double)stats->readings / stats->air_s, self->link_name);
    fprintf(out, "Dropped: %" PRIu64 " empty, %" PRIu64 " collided, %" PRIu64 " doubtful\n",
            stats->empty, stats->collided, stats->doubtful);
    if (stats->can_check)
        fprintf(out, "Identity: %" PRIu64 " of %" PRIu64 " checks answered%s%s\n",
                stats->answered_checks, stats->checks, stats->answered_checks ? ", by " : "", epc);
    else
        fputs("Identity: not checked, as no link allows an ACK at this latency\n", out);
}

static gen2_status save_plot(track *self, const char *epc)
{
    if (self->curve.count >= MOST_PLOTTED)
        gen2_job_warn(self->measure.reader.rig.job, "the plot shows only the first %d readings",
                      MOST_PLOTTED);
    snprintf(self->curve.name, sizeof self->curve.name, "%s", epc);
    gen2_plot plot = {.title = "Phase and RSSI against time",
                      .x_label = "Time (s)",
                      .y_labels = {"Phase (degrees)", "RSSI (dB)"},
                      .least_spans = {10, 3},
                      .curves = &self->curve,
                      .count = 1};
    return self->curve.count ? gen2_measure_save_plot(&self->measure, &plot) : GEN2_OK;
}

static gen2_status run(gen2_job *job)
{
    track *self = job->state;
    gen2_rig *rig = &self->measure.reader.rig;
    gen2_status status = gen2_rig_start_recording(rig);
    if (status)
        return status;
    self->phase_deg = NAN;
    gen2_measure_heading(job, false, COLUMNS);
    status = gen2_rig_run(rig, gen2_tracker_station(self->tracker),
                          &(gen2_radio_observer){.context = job, .on_event = on_event});
    end_row(self, job);
    self->stats = gen2_tracker_get_stats(self->tracker);
    rig->shared->hop_position = self->stats.hop_position;
    char epc[GEN2_EPC_HEX_SIZE];
    gen2_bits_to_hex(&self->stats.epc, epc);
    bool reliable = explain(self, job, epc);
    if (job->json)
        write_json_summary(self, job->out, epc);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        write_text_summary(self, job->out, epc);
    gen2_rig_print_faults(rig);
    gen2_job_end_summary(job);
    gen2_status saved = save_plot(self, epc);
    return status ? status : saved ? saved : reliable ? GEN2_OK : GEN2_ERR_FAILED;
}

static void release(gen2_job *job)
{
    track *self = job->state;
    gen2_tracker_destroy(self->tracker);
    free(self->curve.points);
}

const gen2_job_kind gen2_track_job = {
    .info = {.name = "track",
             .summary = "Measure one tag's phase and RSSI thousands of times a second",
             .details = "Pick the tag with --epc or --mask, unless it is alone in the field. The "
                        "link is the fastest that the sample rate allows, at any latency, unless "
                        "--link names one. --json and --csv give every reading.",
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(track),
    .add_options = add_options,
    .open = open_tracker,
    .run = run,
    .release = release,
};
