#include "jobs/output/events.h"
#include "jobs/output/tag_table.h"
#include "jobs/reader/reader_job.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct inventory {
    gen2_reader_job reader;
    gen2_tag_table table;
    bool reads_tid;
    /* With --tid a read waits here for its TID. */
    gen2_event held;
    bool holds;
} inventory;

static void add_options(gen2_job *job)
{
    inventory *self = job->state;
    gen2_reader_job_add_options(&self->reader, job);
    gen2_add_option(job, "truncate", GEN2_OPTION_FLAG, &self->reader.truncate, NULL,
                    "tags send only the part of their EPC after the last mask");
    gen2_add_option(job, "tid", GEN2_OPTION_FLAG, &self->reads_tid, NULL,
                    "also read each tag's TID, and name its maker");
}

static gen2_status open_reader(gen2_job *job)
{
    inventory *self = job->state;
    gen2_status status = gen2_reader_job_create(&self->reader);
    gen2_error error;
    const gen2_access whole_tid = {.operation = GEN2_READ, .bank = GEN2_BANK_TID};
    if (!status && self->reads_tid &&
        gen2_reader_set_access(self->reader.reader, &whole_tid, &error))
        return gen2_job_report(job, &error);
    return status;
}

static void release_held(gen2_job *job, const gen2_bits *tid)
{
    inventory *self = job->state;
    if (!self->holds)
        return;
    self->holds = false;
    if (job->observer.style != GEN2_STYLE_TEXT && !self->reader.all_frames)
        gen2_job_show_with_tid(job, &self->held, tid);
    else if (tid)
        gen2_tag_table_note_tid(&self->table, tid);
}

static void take_tid(gen2_job *job, const gen2_event *event)
{
    inventory *self = job->state;
    const gen2_outcome *outcome = &event->outcome;
    gen2_bits epc = {0};
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_frame_epc(&self->held.frame, &epc);
    gen2_bits_to_hex(&epc, hex);
    if (!strcmp(hex, outcome->epc))
        release_held(job, outcome->ok ? &outcome->data : NULL);
    if (self->reader.all_frames)
        gen2_job_show(job, event, NULL);
}

static void show_progress(gen2_job *job, double now_s)
{
    inventory *self = job->state;
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return;
    gen2_tag_table_print_live(&self->table, now_s, out);
    if (fclose(out) == 0)
        gen2_job_progress(job, text);
    free(text);
}

static bool on_event(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    inventory *self = job->state;
    const gen2_frame *frame = &event->frame;
    bool watched = job->observer.on_progress && !self->reader.all_frames;
    if (job->observer.style == GEN2_STYLE_TEXT || watched)
        gen2_tag_table_add(&self->table, event);
    if (event->kind == GEN2_EVENT_OUTCOME) {
        take_tid(job, event);
    } else if (event->kind == GEN2_EVENT_FRAME && frame->type == GEN2_FRAME_EPC &&
               frame->crc == GEN2_CRC_OK) {
        release_held(job, NULL);
        self->held = *event;
        self->holds = true;
        if (!self->reads_tid)
            release_held(job, NULL);
    }
    if (watched && gen2_job_progress_due(job))
        show_progress(job, event->t);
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
    release_held(job, NULL);
    gen2_job_progress(job, "");
    if (job->observer.style == GEN2_STYLE_TEXT)
        gen2_tag_table_print(&self->table, job->out);
    if (reader->stats.failed)
        gen2_job_warn(job, "%" PRIu64 " TIDs could not be read; gen2 read --bank tid says why",
                      reader->stats.failed);
    gen2_reader_job_begin_summary(reader);
    gen2_job_end_summary(job);
    if (status)
        return status;
    bool thwarted = reader->stats.late_commands || gen2_rig_explain(&reader->rig);
    return gen2_reader_job_cut_short(reader) || (!reader->stats.unique && thwarted)
               ? GEN2_ERR_FAILED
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
             .has_csv = true,
             .must_wind_down = true},
    .state_size = sizeof(inventory),
    .add_options = add_options,
    .open = open_reader,
    .run = run,
    .release = release,
};
