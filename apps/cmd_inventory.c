#include "apps/output.h"
#include "apps/reader_run.h"
#include "apps/tag_table.h"
#include <inttypes.h>
#include <unistd.h>

#define PROGRESS_EVERY_S 0.1

extern const app_command app_command_inventory;

typedef struct inventory {
    app_reader reader;
    app_tag_table table;
    bool all_frames, shows_progress;
    double next_progress_s;
} inventory;

static bool on_event(void *context, const gen2_event *event)
{
    inventory *app = context;
    const gen2_frame *frame = &event->frame;
    bool wanted = app->all_frames || event->kind != GEN2_EVENT_FRAME ||
                  (frame->type == GEN2_FRAME_EPC && frame->crc == GEN2_CRC_OK);
    if (app->reader.live.json) {
        if (wanted)
            app_print_event_json(stdout, event);
        return true;
    }
    app_tag_table_add(&app->table, event);
    if (app->all_frames && event->kind == GEN2_EVENT_FRAME)
        app_print_event_text(stdout, event);
    if (app->shows_progress && event->t >= app->next_progress_s) {
        fprintf(stderr, "%" PRIu64 " tags, %.1f s\r", app->table.unique, event->t);
        app->next_progress_s = event->t + PROGRESS_EVERY_S;
    }
    return true;
}

static int take_inventory(inventory *app)
{
    app_reader *reader = &app->reader;
    int status = app_reader_create(reader);
    if (status != APP_PROCEED)
        return status;
    app->shows_progress = !reader->live.json && !app->all_frames && isatty(STDERR_FILENO);
    status = app_reader_run(reader, &(gen2_radio_observer){.context = app, .on_event = on_event});
    if (app->shows_progress)
        fprintf(stderr, "\033[K");
    app_tag_table_print(&app->table, stdout);
    app_tag_table_free(&app->table);
    app_reader_begin_summary(reader);
    app_reader_end_summary(reader);
    if (status != APP_PROCEED)
        return status;
    if (reader->stats.unique)
        return APP_DONE;
    app_reader_explain_nothing_read(reader);
    return reader->stats.late_commands ? APP_FAILED : APP_DONE;
}

static int run(int argc, char **argv)
{
    app_options options = {0};
    inventory app = {0};
    app_reader *reader = &app.reader;
    app_reader_add_options(reader, &options);
    app_add(&options, "duration-s", APP_NUMBER, &reader->duration_s, "S",
            "keep reading for this much air time");
    app_limit(&options, 1e-3, 1e9);
    app_add(&options, "target", APP_CHOICE, &reader->target, "a|b|dual",
            "the flag value that takes part; dual alternates (a)");
    app_add(&options, "keep-flags", APP_FLAG, &reader->keep_flags, NULL,
            "do not first Select every tag into the target");
    app_add(&options, "truncate", APP_FLAG, &reader->truncate, NULL,
            "tags send only the part of their EPC after the last mask");
    app_add(&options, "all-frames", APP_FLAG, &app.all_frames, NULL,
            "print every command and reply");
    int status = app_parse(&options, &app_command_inventory, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    return app_reader_close(reader, take_inventory(&app));
}

const app_command app_command_inventory = {
    "inventory", "", "List the tags in the field",
    "Ends when a round finds no new tag, unless given a duration.", run};
