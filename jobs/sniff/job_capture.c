#include "jobs/output/events.h"
#include "jobs/rig/rig.h"
#include "jobs/sniff/reader_table.h"
#include "jobs/sniff/rejections.h"
#include "radio/stream/second_antenna.h"

#include <inttypes.h>
#include <math.h>

#define MAX_DURATION_S 1e7

typedef struct capture {
    gen2_rig rig;
    double duration_s;
    bool no_decode, explain;
    gen2_recorder *recorder;
    gen2_sniffer *sniffer;
    gen2_second_antenna *second_antenna; /* NULL with one receive channel */
    /* On the radio's clock, which goes on through gaps. */
    uint64_t next, end;
    uint64_t kept, gaps;
    gen2_error error;
    gen2_reader_table readers;
} capture;

static void report_frame(capture *c, gen2_event *event)
{
    gen2_frame *frame = &event->frame;
    frame->freq_hz = gen2_heard_freq_hz(frame, c->rig.status.freq_hz);
    if (c->second_antenna)
        gen2_second_antenna_measure(c->second_antenna, event);
    gen2_reader_table_add(&c->readers, event);
    gen2_step_description step;
    const bool is_step = gen2_reader_table_step(&c->readers, frame, &step);
    gen2_job_show(c->rig.job, event, is_step ? &step : NULL);
    if (c->recorder && !c->error.status)
        gen2_recorder_annotate(c->recorder, event, &c->error);
}

static void report_rejection(void *context, gen2_rejection rejection, const gen2_event *event)
{
    const capture *c = context;
    gen2_show_rejection(c->rig.job, rejection, event, c->rig.status.freq_hz);
}

static void report_events(capture *c)
{
    for (gen2_event event; gen2_sniffer_next_event(c->sniffer, &event);) {
        if (event.kind == GEN2_EVENT_FRAME)
            report_frame(c, &event);
        else if (event.kind == GEN2_EVENT_NOTICE)
            gen2_job_warn(c->rig.job, "%s", event.notice);
    }
}

static void decode(capture *c, const gen2_sample_block *block)
{
    if (block->first > c->next) {
        gen2_sniffer_skip(c->sniffer, block->first - c->next);
        report_events(c);
    }
    for (size_t done = 0; done < block->count; report_events(c))
        done += gen2_sniffer_execute(c->sniffer, block->samples + done, block->count - done);
}

static bool on_samples(void *context, const gen2_sample_block *heard)
{
    capture *c = context;
    gen2_sample_block block = *heard;
    if (block.first >= c->end)
        return false;
    if (block.count > c->end - block.first)
        block.count = (size_t)(c->end - block.first);
    const gen2_sample *second = gen2_radio_second_channel(c->rig.shared->radio);
    if (c->recorder)
        gen2_recorder_write_pair(c->recorder, &block, second, &c->error);
    if (c->second_antenna)
        gen2_second_antenna_add(c->second_antenna, &block, second);
    if (c->sniffer)
        decode(c, &block);
    c->gaps += block.first > c->next;
    c->kept += block.count;
    c->next = block.first + block.count;
    return c->next < c->end && !c->error.status;
}

/* Simulated air is silent unless a reader talks on it. */
static gen2_status listen_to_simulation(capture *c, const gen2_radio_observer *observer)
{
    gen2_reader_config config = gen2_rig_reader_config(&c->rig);
    config.duration_s = c->duration_s;
    gen2_error error;
    gen2_reader *reader = gen2_link_parse(&config.link, "fm0-40", &error)
                              ? NULL
                              : gen2_reader_create(&config, &error);
    if (!reader)
        return gen2_job_report(c->rig.job, &error);
    gen2_status status = gen2_rig_run(&c->rig, gen2_reader_station(reader), observer);
    gen2_reader_destroy(reader);
    return status;
}

static gen2_status hear_and_record(capture *c)
{
    const gen2_radio_observer observer = {.context = c, .on_samples = on_samples};
    c->end = c->duration_s ? (uint64_t)llround(c->duration_s * c->rig.status.rate_hz) : UINT64_MAX;
    /* The recorder is fed from here, cut to the duration and with the sniffer's frames. */
    c->recorder = c->rig.shared->recorder;
    c->rig.shared->recorder = NULL;
    gen2_status status = gen2_rig_simulated(&c->rig) ? listen_to_simulation(c, &observer)
                                                     : gen2_rig_run(&c->rig, NULL, &observer);
    if (c->sniffer) {
        gen2_sniffer_flush(c->sniffer);
        report_events(c);
    }
    c->rig.shared->recorder = c->recorder;
    return c->error.status ? gen2_job_report(c->rig.job, &c->error) : status;
}

static void print_summary(const capture *c, const gen2_sniffer_stats *stats, double air_s,
                          FILE *out)
{
    fprintf(out, "\n%" PRIu64 " samples in %.3f s, with %" PRIu64 " gap%s\n", c->kept, air_s,
            c->gaps, c->gaps == 1 ? "" : "s");
    if (!c->sniffer)
        return;
    fprintf(out, "%" PRIu64 " commands, %" PRIu64 " replies, %" PRIu64 " bad CRCs\n",
            stats->commands, stats->replies, stats->bad_crcs);
    gen2_print_rejections(c->sniffer, out);
    gen2_reader_table_print(&c->readers, out);
}

static void begin_summary_json(const capture *c, const gen2_sniffer_stats *stats, double air_s,
                               FILE *out)
{
    gen2_json_begin(out, "summary");
    gen2_json_real(out, "air_s", air_s, 6);
    gen2_json_integer(out, "samples", c->kept);
    gen2_json_integer(out, "gaps", c->gaps);
    if (!c->sniffer)
        return;
    gen2_json_integer(out, "commands", stats->commands);
    gen2_json_integer(out, "replies", stats->replies);
    gen2_json_integer(out, "bad_crcs", stats->bad_crcs);
    gen2_print_rejections_json(c->sniffer, out);
    gen2_reader_table_print_json(&c->readers, out);
}

/* NULL if it was a conversation. */
static const char *what_was_heard(const gen2_sniffer_stats *stats)
{
    if (stats->replies)
        return NULL;
    if (stats->unread_replies)
        return "tags answered, but no reply could be read; --explain says why";
    if (stats->commands)
        return "commands were heard, but no replies; move the antenna towards the tag";
    return stats->carrier_seen
               ? "a carrier was heard, but no commands; check --freq and --rx-gain-db"
               : "no carrier was heard; check --freq and --rx-gain-db";
}

static void summarise(const capture *c)
{
    gen2_job *job = c->rig.job;
    gen2_sniffer_stats stats = {0};
    if (c->sniffer)
        gen2_sniffer_get_stats(c->sniffer, &stats);
    if (c->rig.status.dropped_samples && c->kept < c->end)
        gen2_job_find(job,
                      "%" PRIu64
                      " samples were dropped because %sthe disk or the output was too slow "
                      "to keep up; try a lower --rate%s",
                      c->rig.status.dropped_samples, c->sniffer ? "decoding, " : "",
                      c->sniffer ? ", or --no-decode" : "");
    if (c->sniffer && what_was_heard(&stats))
        gen2_job_find(job, "%s", what_was_heard(&stats));
    const double air_s = (double)c->next / c->rig.status.rate_hz;
    if (job->json)
        begin_summary_json(c, &stats, air_s, job->out);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        print_summary(c, &stats, air_s, job->out);
    else
        return;
    gen2_rig_print_faults(&c->rig);
    gen2_job_end_summary(job);
}

static void add_options(gen2_job *job)
{
    capture *c = job->state;
    gen2_rig_add_options(&c->rig, job, GEN2_RIG_RECORD);
    gen2_add_number(job, "duration-s", &c->duration_s, "S", 1e-3, MAX_DURATION_S,
                    "stop after this long, not only at Ctrl-C");
    gen2_add_option(job, "no-decode", GEN2_OPTION_FLAG, &c->no_decode, NULL,
                    "only record, for rates too high to decode live");
    gen2_add_explain_option(job, &c->explain);
}

static gen2_status check(gen2_job *job)
{
    const capture *c = job->state;
    return c->no_decode && !c->rig.record_name ? gen2_job_refuse(job, "--no-decode needs --record")
                                               : GEN2_OK;
}

static gen2_status open_radio(gen2_job *job)
{
    capture *c = job->state;
    gen2_status status = gen2_rig_open(&c->rig);
    if (status || c->no_decode)
        return status;
    if (c->rig.status.rx_channels > 1 &&
        !(c->second_antenna = gen2_second_antenna_create(c->rig.status.rate_hz, &c->error)))
        return gen2_job_report(job, &c->error);
    c->sniffer =
        gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = c->rig.status.rate_hz}, &c->error);
    return c->sniffer ? GEN2_OK : gen2_job_report(job, &c->error);
}

static gen2_status run(gen2_job *job)
{
    capture *c = job->state;
    gen2_status status = gen2_rig_start_recording(&c->rig);
    if (status)
        return status;
    if (c->sniffer && c->explain)
        gen2_sniffer_explain(c->sniffer, report_rejection, c);
    gen2_job_begin_events(job);
    status = hear_and_record(c);
    summarise(c);
    return status;
}

static void release(gen2_job *job)
{
    capture *c = job->state;
    gen2_second_antenna_destroy(c->second_antenna);
    gen2_sniffer_destroy(c->sniffer);
}

const gen2_job_kind gen2_capture_job = {
    .info =
        {.name = "capture",
         .summary = "Listen to another reader: decode live, and record",
         .details =
             "It never transmits. Give a USRP the reader's frequency with --freq. On simulated\n"
             "air it hears a reader take an inventory of five tags.",
         .has_csv = true,
         .must_wind_down = true},
    .state_size = sizeof(capture),
    .add_options = add_options,
    .check = check,
    .open = open_radio,
    .run = run,
    .release = release,
};
