#include "apps/live.h"
#include "apps/output.h"
#include "apps/suite_options.h"
#include <gen2/stored_tag.h>
#include <inttypes.h>
#include <math.h>

extern const app_command app_command_tag;

typedef struct tag_options {
    const char *path, *epc;
    app_suite suite;
    double duration_s;
    bool quiet;
} tag_options;

static void add_options(tag_options *tag, app_options *options)
{
    app_add(options, "tag-file", APP_TEXT, &tag->path, "FILE",
            "the tag's memory and secret, which it keeps up to date");
    app_add(options, "epc", APP_TEXT, &tag->epc, "HEX", "without a file: the tag's EPC");
    app_suite_add_options(&tag->suite, options);
    app_add(options, "duration-s", APP_NUMBER, &tag->duration_s, "S",
            "stop after this long, not at Ctrl-C");
    app_limit(options, 1e-3, 1e9);
    app_add(options, "quiet", APP_FLAG, &tag->quiet, NULL, "print only the summary");
}

static gen2_tag *make_tag(const tag_options *tag, gen2_tag_config config, gen2_error *error)
{
    config.duration_s = tag->duration_s;
    config.epc = tag->epc;
    config.suite = tag->suite.secret.length ? tag->suite.suite->tag : NULL;
    config.secret = &tag->suite.secret;
    return tag->path ? gen2_tag_open(tag->path, &config, error) : gen2_tag_create(&config, error);
}

static int check_options(tag_options *tag, const app_live *live)
{
    int status = app_suite_resolve(&tag->suite, NULL);
    if (status != APP_PROCEED)
        return status;
    bool has_secret = tag->suite.secret.length;
    if (!tag->path == !(tag->epc || has_secret))
        return app_usage_error("give either --tag-file, or a tag's --epc, its secret (--id and "
                               "--ssk, or --key) or both");
    if (!has_secret && (tag->suite.name || tag->suite.n))
        return app_usage_error("--suite and --n go with a secret: --id and --ssk, or --key");
    if (app_live_simulated(live))
        return app_usage_error("gen2 tag needs a USRP of its own: give --radio uhd:ARGS and "
                               "--freq. To simulate a tag, use the reader's --scenario");
    /* A bad file or EPC should be refused before a radio is opened and a recording begun. */
    gen2_error error;
    gen2_tag *trial = make_tag(tag, (gen2_tag_config){.rate_hz = 1e6}, &error);
    status = trial ? APP_PROCEED : app_report(&error);
    gen2_tag_destroy(trial);
    return status;
}

static bool print_event(void *context, const gen2_event *event)
{
    const app_live *live = context;
    if (live->json)
        app_print_event_json(stdout, event);
    else if (event->kind == GEN2_EVENT_FRAME)
        app_print_event_text(stdout, event);
    return fflush(stdout) == 0;
}

static void print_json_summary(const gen2_tag_stats *stats, const app_live *live)
{
    app_json_begin(stdout, "summary");
    app_json_real(stdout, "air_s", stats->air_s, 6);
    app_json_integer(stdout, "commands", stats->commands);
    app_json_integer(stdout, "invalid_commands", stats->invalid_commands);
    app_json_integer(stdout, "replies", stats->replies);
    app_json_integer(stdout, "late_replies", stats->late_replies);
    app_json_integer(stdout, "stores", stats->stores);
    app_json_integer(stdout, "failed_stores", stats->failed_stores);
    app_json_integer(stdout, "dropped_events", stats->dropped_events);
    app_json_real(stdout, "carrier_offset_hz", stats->carrier_offset_hz, 1);
    app_json_real(stdout, "t1_mean_us", stats->t1_mean_s * 1e6, 1);
    app_json_real(stdout, "extra_t1_us", live->extra_t1_us, 1);
    app_json_real(stdout, "advised_extra_t1_us", stats->advised_extra_t1_s * 1e6, 1);
    app_live_print_faults(live);
    app_json_end(stdout);
}

static void print_summary(const gen2_tag_stats *stats, const app_live *live)
{
    printf("Heard %" PRIu64 " commands (%" PRIu64 " invalid) in %.3f s and sent %" PRIu64
           " replies; %" PRIu64 " more were too late to send.\n",
           stats->commands, stats->invalid_commands, stats->air_s, stats->replies,
           stats->late_replies);
    if (!stats->commands)
        puts("No reader was heard: check --freq and --rx-gain-db, and that the reader does not "
             "hop.");
    if (!isnan(stats->carrier_offset_hz))
        printf("Reader's carrier offset: %+.1f Hz\n", stats->carrier_offset_hz);
    if (!isnan(stats->t1_mean_s))
        printf("T1: %.1f us\n", stats->t1_mean_s * 1e6);
    if (live->extra_t1_us > 0 || stats->advised_extra_t1_s > 0)
        printf("Extra T1, outside the standard: %.0f us agreed, %.0f us advised\n",
               live->extra_t1_us, fmax(stats->advised_extra_t1_s, 0) * 1e6);
    if (stats->stores || stats->failed_stores)
        printf("Changes to the tag file: %" PRIu64 " stored, %" PRIu64 " failed\n", stats->stores,
               stats->failed_stores);
    if (stats->dropped_events)
        printf("Frames not shown: %" PRIu64 "\n", stats->dropped_events);
    app_live_print_faults(live);
}

static int emulate(const tag_options *options, app_live *live)
{
    gen2_tag_config config = {.rate_hz = live->status.rate_hz,
                              .latency_s = live->status.latency_s,
                              .extra_t1_s = live->radio_config.extra_t1_s,
                              .seed = app_given(live->options, "seed") ? live->seed : 0};
    gen2_error error;
    gen2_tag *tag = make_tag(options, config, &error);
    if (!tag)
        return app_report(&error);
    int status = app_live_start_recording(live);
    if (status != APP_PROCEED) {
        gen2_tag_destroy(tag);
        return status;
    }
    if (options->suite.id)
        app_warn("each authentication changes the tag's secret, and only --tag-file keeps it");
    gen2_radio_observer observer = {.context = live,
                                    .on_event = options->quiet ? NULL : print_event};
    status = app_live_run(live, gen2_tag_station(tag), &observer);
    gen2_tag_stats stats;
    gen2_tag_get_stats(tag, &stats);
    gen2_tag_destroy(tag);
    if (live->json)
        print_json_summary(&stats, live);
    else
        print_summary(&stats, live);
    if (status != APP_PROCEED)
        return status;
    return stats.failed_stores ? APP_FAILED : APP_DONE;
}

static int run(int argc, char **argv)
{
    app_options options = {0};
    tag_options tag = {0};
    app_live live;
    add_options(&tag, &options);
    app_live_add_options(&live, &options, APP_LIVE_TRANSMITS | APP_LIVE_RECORD);
    int status = app_parse(&options, &app_command_tag, 0, 0, argc, argv);
    if (status == APP_PROCEED)
        status = check_options(&tag, &live);
    if (status == APP_PROCEED)
        status = app_live_open(&live);
    if (status == APP_PROCEED)
        status = emulate(&tag, &live);
    return app_live_close(&live, status);
}

const app_command app_command_tag = {
    .name = "tag",
    .operands = "",
    .summary = "Be a tag on a second USRP",
    .details =
        "Hears a reader that stays on --freq, learns the link from its commands, and\n"
        "transmits replies on its carrier. A host's latency is usually longer than T1, so\n"
        "give the tag and the reader the same --extra-t1-us, which is outside the standard;\n"
        "the tag says how much it needs.\n\n"
        "A tag with a secret and no --epc is private. Only --tag-file keeps its changes.",
    .run = run,
};
