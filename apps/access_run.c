#include "apps/access_run.h"

#include "apps/output.h"
#include "mac/reader/accessor.h"
#include <inttypes.h>

void app_access_add_options(app_access *app, app_options *options, bool may_be_irreversible)
{
    app_add(options, "password", APP_HEX, &app->password, "HEX", "the tag's access password");
    app_limit(options, 32, 32);
    if (may_be_irreversible)
        app_add(options, "yes", APP_FLAG, &app->yes, NULL, "confirm what cannot be undone");
    app_reader_add_options(&app->reader, options);
}

void app_access_add_place(app_options *options, int *bank, uint64_t *word_offset)
{
    *bank = GEN2_BANK_USER;
    app_add(options, "bank", APP_CHOICE, bank, APP_BANKS, "the memory bank (user)");
    app_add(options, "offset", APP_COUNT, word_offset, "WORD",
            "the first 16-bit word; the EPC starts at 2 (0)");
    app_limit(options, 0, UINT32_MAX);
}

static bool note_epc(void *context, const gen2_event *event)
{
    if (event->kind == GEN2_EVENT_FRAME && event->frame.crc == GEN2_CRC_OK)
        gen2_frame_epc(&event->frame, context);
    return true;
}

/* Narrows the choice to the one tag that matches, after making sure that only one does. */
static int pick_only_tag(app_access *app)
{
    app_reader *reader = &app->reader;
    gen2_bits epc = {0};
    int status = app_reader_create(reader);
    if (status == APP_PROCEED)
        status =
            app_reader_run(reader, &(gen2_radio_observer){.context = &epc, .on_event = note_epc});
    if (status != APP_PROCEED)
        return status;
    const gen2_reader_stats *stats = &reader->stats;
    if (app_live_interrupted())
        return APP_FAILED;
    if (!stats->unique) {
        app_reader_explain_nothing_read(reader);
        return APP_FAILED;
    }
    if (stats->unique > 1)
        return app_usage_error("%" PRIu64 " tags match, so nothing was done; pick one with --epc",
                               stats->unique);
    if (stats->most_reads_in_a_pass > 1)
        return app_usage_error("several tags seem to share this EPC, so nothing was done; pick one "
                               "with --mask tid:HEX");
    reader->epc = epc;
    reader->has_epc = true;
    reader->max_tags = 1;
    return APP_PROCEED;
}

static bool print_outcome(void *context, const gen2_event *event)
{
    const app_live *live = context;
    if (live->json && event->kind != GEN2_EVENT_FRAME)
        app_print_event_json(stdout, event);
    if (live->json || event->kind != GEN2_EVENT_OUTCOME)
        return true;
    const gen2_outcome *outcome = &event->outcome;
    char data[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&outcome->data, data);
    printf("%-24s  %s ", *outcome->epc ? outcome->epc : "(no EPC)", outcome->operation);
    if (outcome->ok)
        printf("ok%s%s\n", *data ? "  " : "", data);
    else
        printf("failed: %s\n", outcome->reason);
    return true;
}

static int summarise(const app_reader *reader)
{
    const gen2_reader_stats *stats = &reader->stats;
    app_reader_begin_summary(reader);
    if (reader->live.json) {
        app_json_integer(stdout, "succeeded", stats->succeeded);
        app_json_integer(stdout, "failed", stats->failed);
    }
    app_reader_end_summary(reader);
    if (!stats->unique)
        app_reader_explain_nothing_read(reader);
    else if (stats->succeeded + stats->failed < stats->unique)
        app_warn("only %" PRIu64 " of the %" PRIu64 " tags heard could be held long enough",
                 stats->succeeded + stats->failed, stats->unique);
    bool all_served = stats->succeeded >= stats->unique && !stats->abandoned_passes;
    return stats->unique && all_served && !stats->failed ? APP_DONE : APP_FAILED;
}

static int operate(app_access *app)
{
    app_reader *reader = &app->reader;
    gen2_error error;
    gen2_accessor checked;
    app->access.access_password = gen2_bits_get(&app->password, 0, 32);
    if (gen2_accessor_init(&checked, &app->access, &error))
        return app_report(&error);
    if (app->irreversible && !app->yes)
        return app_usage_error("%s cannot be undone; add --yes to go ahead", app->irreversible);
    bool picked = reader->masks.count || app_given(reader->live.options, "epc");
    bool needs_one = app->irreversible || (!picked && app->access.operation != GEN2_READ);
    int status = needs_one ? pick_only_tag(app) : APP_PROCEED;
    if (status == APP_PROCEED)
        status = app_reader_create(reader);
    if (status != APP_PROCEED)
        return status;
    if (gen2_reader_set_access(reader->reader, &app->access, &error))
        return app_report(&error);
    status = app_reader_run(
        reader, &(gen2_radio_observer){.context = &reader->live, .on_event = print_outcome});
    int verdict = summarise(reader);
    return status == APP_PROCEED ? verdict : status;
}

int app_access_run(app_access *app)
{
    return app_reader_close(&app->reader, operate(app));
}
