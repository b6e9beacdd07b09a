#include "apps/reader_run.h"

#include "apps/output.h"
#include "mac/reader/masks.h"
#include "phy/timing.h"
#include <inttypes.h>
#include <math.h>

#define MAX_EPC_BITS 496
#define HOPPING_SESSION 2 /* its flags outlast the gaps in the carrier */

void app_reader_add_options(app_reader *app, app_options *options)
{
    *app = (app_reader){.q = 4};
    app_add(options, "epc", APP_HEX, &app->epc, "HEX", "only the tag with exactly this EPC");
    app_limit(options, 0, MAX_EPC_BITS);
    app_add(options, "mask", APP_LIST, &app->masks, GEN2_MASK_FORM,
            "only tags that match; plain HEX is an EPC prefix; may repeat");
    app_live_add_options(&app->live, options,
                         APP_LIVE_TRANSMITS | APP_LIVE_READER | APP_LIVE_RECORD);
    app_add(options, "session", APP_COUNT, &app->session, "0-3", "(0, or 2 with --region)");
    app_limit(options, 0, 3);
    app_add(options, "q", APP_COUNT, &app->q, "0-15", "the first round has 2^Q slots (4)");
    app_limit(options, 0, 15);
    app_add(options, "fixed-q", APP_FLAG, &app->fixed_q, NULL, "never adapt Q");
    app_add(options, "no-pipelining", APP_FLAG, &app->no_pipelining, NULL,
            "wait for each whole reply before the next command");
    app_add(options, "no-collision-recovery", APP_FLAG, &app->no_collision_recovery, NULL,
            "never acknowledge a tag in a collided slot");
}

static int make_filters(const app_reader *app, gen2_filters *filters)
{
    gen2_error error;
    for (size_t i = 0; i < app->masks.count; i++)
        if (gen2_filters_add_mask(filters, app->masks.items[i], &error))
            return app_report(&error);
    if ((app->has_epc || app_given(app->live.options, "epc")) &&
        gen2_filters_add_epc(filters, &app->epc, &error))
        return app_report(&error);
    if (!app->truncate)
        return APP_PROCEED;
    if (!filters->count)
        return app_usage_error("--truncate needs a --mask that ends inside the EPC");
    filters->items[filters->count - 1].truncate = true;
    return APP_PROCEED;
}

int app_reader_create(app_reader *app)
{
    gen2_filters filters = {0};
    int status = make_filters(app, &filters);
    if (status == APP_PROCEED && !app->live.radio)
        status = app_live_open(&app->live);
    if (status != APP_PROCEED)
        return status;
    gen2_reader_config config = app_live_reader_config(&app->live);
    bool hops = config.region && !app_given(app->live.options, "session");
    config.session = hops ? HOPPING_SESSION : (unsigned)app->session;
    config.duration_s = app->duration_s;
    config.max_tags = app->max_tags;
    config.target = (gen2_target)app->target;
    config.has_q = true;
    config.q = (unsigned)app->q;
    config.fixed_q = app->fixed_q;
    config.filters = filters.items;
    config.filter_count = filters.count;
    config.keep_flags = app->keep_flags;
    config.no_pipelining = app->no_pipelining;
    config.no_collision_recovery = app->no_collision_recovery;
    gen2_error error;
    gen2_reader_destroy(app->reader);
    app->reader = gen2_reader_create(&config, &error);
    return app->reader ? app_live_start_recording(&app->live) : app_report(&error);
}

int app_reader_run(app_reader *app, const gen2_radio_observer *observer)
{
    int status = app_live_run(&app->live, gen2_reader_station(app->reader), observer);
    gen2_reader_get_stats(app->reader, &app->stats);
    if (app->stats.dropped_events)
        app_warn("%" PRIu64 " events were dropped because the output could not keep up",
                 app->stats.dropped_events);
    return status;
}

static void print_json_figures(const app_reader *app)
{
    const gen2_reader_stats *stats = &app->stats;
    app_json_begin(stdout, "summary");
    app_json_integer(stdout, "unique", stats->unique);
    app_json_real(stdout, "air_s", stats->air_s, 6);
    app_json_real(stdout, "tags_per_s", (double)stats->unique / stats->air_s, 1);
    app_json_integer(stdout, "reads", stats->reads);
    app_json_integer(stdout, "bad_crcs", stats->bad_crcs);
    app_json_integer(stdout, "rounds", stats->rounds);
    app_json_integer(stdout, "empty_slots", stats->empty_slots);
    app_json_integer(stdout, "single_slots", stats->single_slots);
    app_json_integer(stdout, "collided_slots", stats->collided_slots);
    app_json_integer(stdout, "recovered_slots", stats->recovered_slots);
    app_json_integer(stdout, "unanswered_acks", stats->unanswered_acks);
    app_json_real(stdout, "t2_us", stats->t2_mean_s * 1e6, 1);
    app_json_real(stdout, "t2_max_us", stats->t2_max_s * 1e6, 1);
    app_json_integer(stdout, "late_commands", stats->late_commands);
    app_json_real(stdout, "latency_us", app->live.status.latency_s * 1e6, 1);
    app_json_real(stdout, "loop_delay_us", stats->loop_delay_s * 1e6, 2);
    app_json_integer(stdout, "abandoned_passes", stats->abandoned_passes);
    app_json_integer(stdout, "hops", stats->hops);
    app_json_integer(stdout, "dropped_events", stats->dropped_events);
    app_json_flag(stdout, "simulated", app->live.status.simulated);
}

static void print_figures(const app_reader *app)
{
    const gen2_reader_stats *stats = &app->stats;
    printf("\n%" PRIu64 " tag%s in %.3f s of %sair time (%.0f a second)\n", stats->unique,
           stats->unique == 1 ? "" : "s", stats->air_s,
           app->live.status.simulated ? "simulated " : "", (double)stats->unique / stats->air_s);
    printf("Slots: %" PRIu64 " empty, %" PRIu64 " single, %" PRIu64 " collided (%" PRIu64
           " recovered); %" PRIu64 " bad CRCs\n",
           stats->empty_slots, stats->single_slots, stats->collided_slots, stats->recovered_slots,
           stats->bad_crcs);
    if (!isnan(stats->t2_mean_s))
        printf("T2: mean %.1f µs, longest %.1f µs, limit %.1f µs; %" PRIu64 " late commands\n",
               stats->t2_mean_s * 1e6, stats->t2_max_s * 1e6,
               GEN2_T2_MAX_TPRI * 1e6 / app->live.link.blf_hz, stats->late_commands);
}

void app_reader_begin_summary(const app_reader *app)
{
    if (app->live.json)
        print_json_figures(app);
    else
        print_figures(app);
    app_live_print_faults(&app->live);
}

static void explain_giving_up(const app_reader *app)
{
    bool flags_lapse = app->session == 1 || (app->stats.hops && app->session == 0 &&
                                             app_given(app->live.options, "session"));
    const char *advice = app->fixed_q  ? "; raise --q, or drop --fixed-q"
                         : flags_lapse ? "; they forget this session's flag, so try --session 2"
                                       : "";
    if (*advice || !app->stats.failed)
        app_warn("tags were still answering when the reader gave up, so some may be missing%s",
                 advice);
}

void app_reader_end_summary(const app_reader *app)
{
    if (app->live.json)
        app_json_end(stdout);
    if (app->stats.unique && app->stats.abandoned_passes)
        explain_giving_up(app);
}

void app_reader_explain_nothing_read(const app_reader *app)
{
    const gen2_reader_stats *stats = &app->stats;
    bool filtered = app->masks.count || app_given(app->live.options, "epc");
    if (stats->late_commands)
        app_warn("no tag was read: tags answered, but latency made %" PRIu64 " commands miss T2",
                 stats->late_commands);
    else if (app->fixed_q && stats->collided_slots && !stats->empty_slots)
        app_warn("no tag was read: tags collided in every slot; raise --q, or drop --fixed-q");
    else if (stats->single_slots || stats->collided_slots)
        app_warn("no tag was read: something answered, but no EPC came through; see gen2 doctor");
    else if (!stats->rounds)
        app_warn("the run ended before its first Query");
    else if (app->keep_flags)
        app_warn("no tag answered; with --keep-flags, only those already in the --target do");
    else if (filtered)
        app_warn("no tag that matches answered; gen2 inventory lists those in the field");
    else
        app_warn("no tag answered; gen2 doctor looks for the reason");
}

int app_reader_close(app_reader *app, int status)
{
    gen2_reader_destroy(app->reader);
    return app_live_close(&app->live, status);
}
