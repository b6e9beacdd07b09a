#include "apps/frame_filter.h"
#include "apps/input.h"
#include "apps/output.h"
#include "apps/trace_summary.h"
#include <unistd.h>

typedef struct decoder {
    app_input input;
    app_filter filter;
    app_trace_summary summary;
    app_style style;
    bool only_summary, shown_any;
    gen2_frame secure_command; /* the last, which gives its reply a meaning */
} decoder;

static bool is_secure(gen2_frame_type type)
{
    return type == GEN2_FRAME_AUTHENTICATE || type == GEN2_FRAME_SECURE_COMM;
}

static void show_frame(void *context, const gen2_event *event)
{
    decoder *app = context;
    const gen2_frame *frame = &event->frame,
                     *reply = gen2_frame_from_tag(frame->type) ? frame : NULL;
    gen2_step_description step;
    bool is_step = is_secure(reply ? frame->answers : frame->type) &&
                   gen2_describe_step(&app->secure_command, reply, &step);
    app_print_event(stdout, app->style, event, is_step ? &step : NULL);
    app->shown_any = true;
}

static bool on_event(void *context, const gen2_event *event)
{
    decoder *app = context;
    if (event->kind == GEN2_EVENT_NOTICE)
        app_warn("%s: %s", app->input.name, event->notice);
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    app_trace_summary_add(&app->summary, event);
    if (is_secure(event->frame.type))
        app->secure_command = event->frame;
    if (!app->only_summary)
        app_filter_take(&app->filter, event, show_frame, app);
    return !ferror(stdout);
}

/* Whoever pipes samples in may be watching the frames come out. */
static bool flush_output(void *context, const gen2_sample_block *block)
{
    (void)context;
    (void)block;
    return fflush(stdout) == 0;
}

static void print_summary(const decoder *app)
{
    const app_input *input = &app->input;
    if (app->style == APP_STYLE_JSON) {
        app_trace_summary_begin_json(&app->summary, &input->stats, input->air_s, stdout);
        app_json_real(stdout, "rate_hz", input->info.rate_hz, 0);
        if (*input->finding)
            app_json_text(stdout, "finding", input->finding);
        app_json_end(stdout);
    } else if (app->style == APP_STYLE_TEXT) {
        printf("%s", app->shown_any ? "\n" : "");
        app_trace_summary_print(&app->summary, &input->stats, input->air_s, stdout);
        printf("Read as      %s%s, %.10g samples a second\n", input->info.format,
               input->info.envelope ? " envelope" : "", input->info.rate_hz);
    } else if (app->only_summary) {
        app_tag_table_print_csv(&app->summary.tags, stdout);
    }
}

static int decode(decoder *app, const char *path)
{
    int status = app_input_open(&app->input, path);
    if (status != APP_PROCEED)
        return status;
    static char output_buffer[1 << 16];
    if (!isatty(STDOUT_FILENO))
        setvbuf(stdout, output_buffer, _IOFBF, sizeof output_buffer);
    if (app->style == APP_STYLE_CSV && !app->only_summary)
        app_print_csv_header(stdout);
    gen2_radio_observer observer = {.context = app, .on_event = on_event};
    if (!app->input.info.samples)
        observer.on_samples = flush_output;
    status = app_input_run(&app->input, &observer);
    if (status != APP_PROCEED)
        return status;
    print_summary(app);
    return APP_DONE;
}

static int run(int argc, char **argv);

const app_command app_command_decode = {
    "decode", "FILE", "Show what reader and tags said in a recording",
    APP_INPUT_DETAILS " Filters choose the frames shown; the\nsummary covers the whole recording.",
    run};

static int run(int argc, char **argv)
{
    decoder app = {0};
    app_options options = {0};
    bool json = false, csv = false;
    app_input_add_options(&app.input, &options);
    app_add(&options, "json", APP_FLAG, &json, NULL, "print JSON Lines");
    app_add(&options, "csv", APP_FLAG, &csv, NULL, "print CSV: frames, or with --summary the tags");
    app_add(&options, "summary", APP_FLAG, &app.only_summary, NULL, "print only the summary");
    app_filter_add_options(&app.filter, &options);
    int status = app_parse(&options, &app_command_decode, 1, 1, argc, argv);
    if (status == APP_PROCEED && json && csv)
        status = app_usage_error("give --json or --csv, not both");
    if (status == APP_PROCEED)
        status = app_filter_prepare(&app.filter);
    if (status != APP_PROCEED)
        return status;
    app.style = json ? APP_STYLE_JSON : csv ? APP_STYLE_CSV : APP_STYLE_TEXT;
    status = decode(&app, options.operands.items[0]);
    app_input_close(&app.input);
    app_tag_table_free(&app.summary.tags);
    return status;
}
