#include "jobs/output/events.h"
#include "jobs/output/tag_table.h"
#include "jobs/reader/reader_job.h"

typedef struct inventory {
    gen2_reader_job reader;
    gen2_tag_table table;
} inventory;

static void add_options(gen2_job *job)
{
    inventory *self = job->state;
    gen2_reader_job_add_options(&self->reader, job);
    gen2_add_option(job, "truncate", GEN2_OPTION_FLAG, &self->reader.truncate, NULL,
                    "tags send only the part of their EPC after the last mask");
}

static gen2_status open_reader(gen2_job *job)
{
    inventory *self = job->state;
    return gen2_reader_job_create(&self->reader);
}

static bool on_event(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    inventory *self = job->state;
    const gen2_frame *frame = &event->frame;
    bool is_read = event->kind == GEN2_EVENT_FRAME && frame->type == GEN2_FRAME_EPC &&
                   frame->crc == GEN2_CRC_OK;
    if (job->observer.style == GEN2_STYLE_TEXT)
        gen2_tag_table_add(&self->table, event);
    else if (is_read && !self->reader.all_frames)
        gen2_job_show(job, event, NULL);
    return true;
}

static gen2_status run(gen2_job *job)
{
    inventory *self = job->state;
    gen2_reader_job *reader = &self->reader;
    gen2_status status = gen2_rig_start_recording(&reader->rig);
    if (status)
        return status;
    gen2_job_begin_events(job);
    status =
        gen2_reader_job_run(reader, &(gen2_radio_observer){.context = job, .on_event = on_event});
    gen2_tag_table_print(&self->table, job->out);
    gen2_reader_job_begin_summary(reader);
    gen2_job_end_summary(job);
    if (status)
        return status;
    /* With a duration it watches the field, and may be stopped at any time. */
    bool cut_short = job->stopping && !reader->duration_s;
    return cut_short || (!reader->stats.unique && reader->stats.late_commands) ? GEN2_ERR_FAILED
                                                                               : GEN2_OK;
}

static void release(gen2_job *job)
{
    inventory *self = job->state;
    gen2_tag_table_free(&self->table);
    gen2_reader_job_release(&self->reader);
}

const gen2_job_kind gen2_inventory_job = {
    .info = {.name = "inventory",
             .summary = "List the tags in the field",
             .details = "Ends when a round finds no new tag, unless given a duration.",
             .must_wind_down = true},
    .state_size = sizeof(inventory),
    .add_options = add_options,
    .open = open_reader,
    .run = run,
    .release = release,
};
