#include "jobs/output/events.h"
#include "jobs/sniff/frame_filter.h"
#include "jobs/sniff/input.h"
#include "jobs/sniff/rejections.h"
#include "jobs/sniff/trace_summary.h"

typedef struct decoder {
    gen2_input input;
    gen2_frame_filter filter;
    gen2_trace_summary summary;
    bool only_summary, explain, shown_any;
} decoder;

static void show_frame(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    decoder *self = job->state;
    gen2_step_description step;
    const bool is_step = gen2_reader_table_step(&self->summary.readers, &event->frame, &step);
    gen2_job_show(job, event, is_step ? &step : NULL);
    self->shown_any = true;
}

static void show_rejection(void *context, gen2_rejection rejection, const gen2_event *event)
{
    gen2_job *job = context;
    decoder *self = job->state;
    if (!gen2_frame_filter_covers(&self->filter, event))
        return;
    gen2_show_rejection(job, rejection, event, self->input.listener.freq_hz);
    self->shown_any = true;
}

static bool on_event(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    decoder *self = job->state;
    if (event->kind == GEN2_EVENT_NOTICE)
        gen2_job_warn(job, "%s: %s", self->input.name, event->notice);
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    gen2_trace_summary_add(&self->summary, event);
    if (!self->only_summary)
        gen2_frame_filter_take(&self->filter, event, show_frame, job);
    return !job->stopping;
}

static void print_summary(gen2_job *job)
{
    const decoder *self = job->state;
    const gen2_input *input = &self->input;
    if (job->observer.style == GEN2_STYLE_JSON) {
        gen2_trace_summary_begin_json(&self->summary, input->listener.sniffer, input->air_s,
                                      job->out);
        gen2_json_real(job->out, "rate_hz", input->info.rate_hz, 0);
        if (*input->finding)
            gen2_json_text(job->out, "finding", input->finding);
        gen2_json_end(job->out);
    } else if (job->observer.style == GEN2_STYLE_TEXT) {
        fprintf(job->out, "%s", self->shown_any ? "\n" : "");
        gen2_trace_summary_print(&self->summary, input->listener.sniffer, input->air_s, job->out);
        fprintf(job->out, "Read as      %s%s, %.10g samples a second\n", input->info.format,
                input->info.envelope ? " envelope" : "", input->info.rate_hz);
    } else if (self->only_summary) {
        gen2_tag_table_print_csv(&self->summary.tags, job->observer.style == GEN2_STYLE_SPREADSHEET,
                                 job->out);
    }
}

static void add_options(gen2_job *job)
{
    decoder *self = job->state;
    gen2_input_add_options(&self->input, job);
    gen2_add_option(job, "summary", GEN2_OPTION_FLAG, &self->only_summary, NULL,
                    "print only the summary; in CSV, the tags");
    gen2_add_explain_option(job, &self->explain);
    gen2_frame_filter_add_options(&self->filter, job);
}

static gen2_status check(gen2_job *job)
{
    decoder *self = job->state;
    if (self->explain && self->only_summary)
        return gen2_job_refuse(job, "--summary counts what --explain lists; give one or the other");
    return gen2_frame_filter_prepare(&self->filter, job);
}

static gen2_status open_input(gen2_job *job)
{
    decoder *self = job->state;
    return gen2_input_open(&self->input, job->operands.items[0]);
}

static gen2_status run(gen2_job *job)
{
    decoder *self = job->state;
    if (!self->only_summary)
        gen2_job_begin_events(job);
    if (self->explain)
        gen2_sniffer_explain(self->input.listener.sniffer, show_rejection, job);
    gen2_status status =
        gen2_input_run(&self->input, &(gen2_radio_observer){.context = job, .on_event = on_event});
    if (!status)
        print_summary(job);
    return status;
}

static void release(gen2_job *job)
{
    decoder *self = job->state;
    gen2_input_close(&self->input);
    gen2_tag_table_free(&self->summary.tags);
}

const gen2_job_kind gen2_decode_job = {
    .info = {.name = "decode",
             .summary = "Show what reader and tags said in a recording",
             .operands = "FILE",
             .details = GEN2_INPUT_DETAILS
             " Filters choose the frames shown; the\nsummary covers the whole recording.",
             .has_csv = true},
    .min_operands = 1,
    .max_operands = 1,
    .state_size = sizeof(decoder),
    .add_options = add_options,
    .check = check,
    .open = open_input,
    .run = run,
    .release = release,
};
