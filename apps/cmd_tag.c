#include "apps/live.h"
#include "apps/output.h"
#include "auth/paper/protocol.h"
#include <gen2/stored_tag.h>
#include <inttypes.h>
#include <math.h>

extern const app_command app_command_tag;

typedef struct tag_options {
    const char *path, *epc;
    gen2_bits id, ssk;
    uint64_t n;
    double duration_s;
    bool quiet;
} tag_options;

static void add_options(tag_options *tag, app_options *options)
{
    app_add(options, "tag-file", APP_TEXT, &tag->path, "FILE",
            "the tag's memory and secret, kept up to date");
    app_add(options, "epc", APP_TEXT, &tag->epc, "HEX", "or a tag with this EPC, in memory only");
    app_add(options, "id", APP_HEX, &tag->id, "HEX", "or a tag of the paper's suite with this ID");
    app_limit(options, GEN2_PAPER_WORD_BITS, GEN2_PAPER_WORD_BITS);
    app_add(options, "ssk", APP_HEX, &tag->ssk, "HEX", "and this SSK; private without --epc");
    app_limit(options, GEN2_PAPER_WORD_BITS, GEN2_PAPER_WORD_BITS);
    app_add(options, "n", APP_COUNT, &tag->n, "BITS", "length of that tag's proofs (32)");
    app_limit(options, GEN2_PAPER_WORD_BITS, GEN2_PAPER_MAX_N);
    app_add(options, "duration-s", APP_NUMBER, &tag->duration_s, "S",
            "stop after this long, not at Ctrl-C");
    app_limit(options, 1e-3, 1e9);
    app_add(options, "quiet", APP_FLAG, &tag->quiet, NULL, "print only the summary");
}

static int check_options(const tag_options *tag, const app_live *live)
{
    bool has_pair = tag->id.length || tag->ssk.length;
    if (!tag->path == !(tag->epc || has_pair))
        return app_usage_error("give either --tag-file, or --epc, or --id and --ssk");
    if ((has_pair || app_given(live->options, "n")) && !(tag->id.length && tag->ssk.length))
        return app_usage_error("a tag of the paper's suite needs both --id and --ssk");
    if (!gen2_paper_valid_n(tag->n))
        return app_usage_error("--n must be a multiple of 16");
    if (app_live_simulated(live))
        return app_usage_error(
            "gen2 tag needs a USRP of its own: give --radio uhd:ARGS and --freq. "
            "In simulation, give the tag to the reader's command instead");
    return APP_PROCEED;
}

static gen2_tag *make_tag(const tag_options *tag, const app_live *live, gen2_error *error)
{
    gen2_tag_config config = {
        .rate_hz = live->status.rate_hz,
        .latency_s = live->status.latency_s,
        .extra_t1_s = live->radio_config.extra_t1_s,
        .duration_s = tag->duration_s,
        .seed = app_given(live->options, "seed") ? live->seed : 0,
        .epc = tag->epc,
    };
    if (tag->path)
        return gen2_tag_open(tag->path, &config, error);
    gen2_paper_pair pair = {(uint16_t)gen2_bits_get(&tag->id, 0, GEN2_PAPER_WORD_BITS),
                            (uint16_t)gen2_bits_get(&tag->ssk, 0, GEN2_PAPER_WORD_BITS)};
    gen2_secret secret = gen2_paper_secret(pair, (unsigned)tag->n);
    if (tag->id.length) {
        config.suite = &gen2_paper_tag_suite;
        config.secret = &secret;
    }
    return gen2_tag_create(&config, error);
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
    app_json_real(stdout, "needed_extra_t1_us", stats->needed_extra_t1_s * 1e6, 1);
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
    if (live->extra_t1_us > 0 || stats->needed_extra_t1_s > 0)
        printf("Extra T1, outside the standard: %.0f us agreed, %.0f us needed\n",
               live->extra_t1_us, ceil(fmax(stats->needed_extra_t1_s, 0) * 1e6));
    if (stats->stores || stats->failed_stores)
        printf("Changes to the tag file: %" PRIu64 " stored, %" PRIu64 " failed\n", stats->stores,
               stats->failed_stores);
    if (stats->dropped_events)
        printf("Frames not shown: %" PRIu64 "\n", stats->dropped_events);
    app_live_print_faults(live);
}

static int emulate(const tag_options *options, app_live *live)
{
    gen2_error error;
    gen2_tag *tag = make_tag(options, live, &error);
    if (!tag)
        return app_report(&error);
    if (options->id.length)
        app_warn("each authentication changes the tag's secret, and only --tag-file keeps it");
    gen2_radio_observer observer = {.context = live,
                                    .on_event = options->quiet ? NULL : print_event};
    int status = app_live_run(live, gen2_tag_station(tag), &observer);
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
    tag_options tag = {.n = GEN2_PAPER_DEFAULT_N};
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
    .summary = "be a tag on a second USRP",
    .details =
        "Hears a reader on --freq, learns the link from its commands, and transmits replies on "
        "its\n"
        "carrier. The reader must stay on that frequency. A host's latency is usually longer than\n"
        "T1, so give the tag and the reader the same --extra-t1-us, which is outside the "
        "standard;\n"
        "the tag says how much it needs.",
    .run = run,
};
