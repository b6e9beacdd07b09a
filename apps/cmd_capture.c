#include "apps/live.h"

#include "apps/output.h"
#include <gen2/sniffer.h>
#include <inttypes.h>
#include <math.h>

#define MAX_DURATION_S 1e7

typedef struct capture {
    app_live live;
    double duration_s;
    bool no_decode;
    gen2_recorder *recorder;
    gen2_sniffer *sniffer;
    gen2_frame command; /* the last, which gives a reply its meaning */
    /* On the radio's clock, which goes on through gaps. */
    uint64_t next, end;
    uint64_t kept, gaps;
    gen2_error error;
} capture;

static void report_frame(capture *c, gen2_event *event)
{
    gen2_frame *frame = &event->frame;
    const gen2_frame *reply = gen2_frame_from_tag(frame->type) ? frame : NULL;
    if (c->live.status.freq_hz > 0)
        frame->freq_hz = c->live.status.freq_hz;
    if (!reply)
        c->command = *frame;
    gen2_step_description step;
    bool is_step = (!reply || reply->answers == c->command.type) &&
                   gen2_describe_step(&c->command, reply, &step);
    app_print_event(stdout, c->live.json ? APP_STYLE_JSON : APP_STYLE_TEXT, event,
                    is_step ? &step : NULL);
    if (c->recorder && !c->error.status)
        gen2_recorder_annotate(c->recorder, event, &c->error);
}

static void report_events(capture *c)
{
    for (gen2_event event; gen2_sniffer_next_event(c->sniffer, &event);) {
        if (event.kind == GEN2_EVENT_FRAME)
            report_frame(c, &event);
        else if (event.kind == GEN2_EVENT_NOTICE)
            app_warn("%s", event.notice);
    }
    fflush(stdout);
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
    if (c->recorder)
        gen2_recorder_write(c->recorder, &block, &c->error);
    if (c->sniffer)
        decode(c, &block);
    c->gaps += block.first > c->next;
    c->kept += block.count;
    c->next = block.first + block.count;
    return c->next < c->end && !c->error.status;
}

/* Simulated air is silent unless a reader talks on it. */
static int listen_to_simulation(capture *c, const gen2_radio_observer *observer)
{
    gen2_reader_config config = app_live_reader_config(&c->live);
    config.duration_s = c->duration_s;
    gen2_error error;
    gen2_reader *reader = gen2_link_parse(&config.link, "fm0-40", &error)
                              ? NULL
                              : gen2_reader_create(&config, &error);
    if (!reader)
        return app_report(&error);
    int status = app_live_run(&c->live, gen2_reader_station(reader), observer);
    gen2_reader_destroy(reader);
    return status;
}

static int hear_and_record(capture *c)
{
    const gen2_radio_observer observer = {.context = c, .on_samples = on_samples};
    c->end = c->duration_s ? (uint64_t)llround(c->duration_s * c->live.status.rate_hz) : UINT64_MAX;
    /* The recorder is fed from here, cut to the duration and with the sniffer's frames. */
    c->recorder = c->live.recorder;
    c->live.recorder = NULL;
    int status = app_live_simulated(&c->live) ? listen_to_simulation(c, &observer)
                                              : app_live_run(&c->live, NULL, &observer);
    if (c->sniffer) {
        gen2_sniffer_flush(c->sniffer);
        report_events(c);
    }
    c->live.recorder = c->recorder;
    return c->error.status ? app_report(&c->error) : status;
}

static void print_summary(const capture *c, const gen2_sniffer_stats *stats)
{
    double air_s = (double)c->next / c->live.status.rate_hz;
    if (!c->live.json) {
        printf("\n%" PRIu64 " samples in %.3f s, with %" PRIu64 " gap%s\n", c->kept, air_s, c->gaps,
               c->gaps == 1 ? "" : "s");
        if (c->sniffer)
            printf("%" PRIu64 " commands, %" PRIu64 " replies, %" PRIu64 " bad CRCs\n",
                   stats->commands, stats->replies, stats->bad_crcs);
        app_live_print_faults(&c->live);
        return;
    }
    app_json_begin(stdout, "summary");
    app_json_real(stdout, "air_s", air_s, 6);
    app_json_integer(stdout, "samples", c->kept);
    app_json_integer(stdout, "gaps", c->gaps);
    if (c->sniffer) {
        app_json_integer(stdout, "commands", stats->commands);
        app_json_integer(stdout, "replies", stats->replies);
        app_json_integer(stdout, "bad_crcs", stats->bad_crcs);
    }
    app_live_print_faults(&c->live);
    app_json_end(stdout);
}

static void summarise(const capture *c)
{
    gen2_sniffer_stats stats = {0};
    if (c->sniffer)
        gen2_sniffer_get_stats(c->sniffer, &stats);
    print_summary(c, &stats);
    if (c->live.status.dropped_samples && c->kept < c->end)
        app_warn("%" PRIu64 " samples were dropped because the disk or the output was too slow; "
                 "try a lower --rate%s",
                 c->live.status.dropped_samples, c->sniffer ? ", or --no-decode" : "");
    if (c->sniffer && !stats.commands)
        app_warn("%s; check --freq and --rx-gain-db", stats.carrier_seen
                                                          ? "a carrier was heard, but no commands"
                                                          : "no carrier was heard");
    else if (c->sniffer && !stats.replies)
        app_warn("commands were heard, but no replies; move the antenna towards the tag");
}

static int run_capture(capture *c)
{
    if (c->no_decode && !c->live.record_name)
        return app_usage_error("--no-decode needs --record");
    int status = app_live_open(&c->live);
    if (status != APP_PROCEED)
        return status;
    if (!c->no_decode) {
        gen2_sniffer_config config = {.rate_hz = c->live.status.rate_hz};
        c->sniffer = gen2_sniffer_create(&config, &c->error);
        if (!c->sniffer)
            return app_report(&c->error);
    }
    status = app_live_start_recording(&c->live);
    if (status != APP_PROCEED) {
        gen2_sniffer_destroy(c->sniffer);
        return status;
    }
    status = hear_and_record(c);
    summarise(c);
    gen2_sniffer_destroy(c->sniffer);
    return status == APP_PROCEED ? APP_DONE : status;
}

extern const app_command app_command_capture;

static int run(int argc, char **argv)
{
    app_options options = {0};
    capture c = {0};
    app_live_add_options(&c.live, &options, APP_LIVE_RECORD);
    app_add(&options, "duration-s", APP_NUMBER, &c.duration_s, "S",
            "stop after this long, not only at Ctrl-C");
    app_limit(&options, 1e-3, MAX_DURATION_S);
    app_add(&options, "no-decode", APP_FLAG, &c.no_decode, NULL,
            "only record, for rates too high to decode live");
    int status = app_parse(&options, &app_command_capture, 0, 0, argc, argv);
    return status == APP_PROCEED ? app_live_close(&c.live, run_capture(&c)) : status;
}

const app_command app_command_capture = {
    .name = "capture",
    .operands = "",
    .summary = "Listen to another reader: decode live, and record",
    .details = "It never transmits. Give a USRP the reader's frequency with --freq. On simulated\n"
               "air it hears a reader take an inventory of five tags.",
    .run = run,
};
