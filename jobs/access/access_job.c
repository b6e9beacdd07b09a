#include "jobs/access/access_job.h"

#include "jobs/output/events.h"
#include "mac/reader/accessor.h"
#include <inttypes.h>

void gen2_access_job_add_options(gen2_job *job, bool may_be_irreversible)
{
    gen2_access_job *self = job->state;
    gen2_add_option(job, "password", GEN2_OPTION_HEX, &self->password, "HEX",
                    "the tag's access password");
    gen2_limit_option(job, 32, 32);
    if (may_be_irreversible)
        gen2_add_option(job, "yes", GEN2_OPTION_FLAG, &self->yes, NULL,
                        "confirm what cannot be undone");
    gen2_reader_job_add_options(&self->reader, job);
}

void gen2_access_job_add_place(gen2_job *job, int *bank, uint64_t *word_offset)
{
    *bank = GEN2_BANK_USER;
    gen2_add_option(job, "bank", GEN2_OPTION_CHOICE, bank, GEN2_BANKS, "the memory bank (user)");
    gen2_add_option(job, "offset", GEN2_OPTION_COUNT, word_offset, "WORD",
                    "the first 16-bit word; the EPC starts at 2 (0)");
    gen2_limit_option(job, 0, UINT32_MAX);
}

static bool note_epc(void *context, const gen2_event *event)
{
    if (event->kind == GEN2_EVENT_FRAME && event->frame.crc == GEN2_CRC_OK)
        gen2_frame_epc(&event->frame, context);
    return true;
}

/* Narrows the choice to the one tag that matches, after making sure that only one does. */
static gen2_status pick_only_tag(gen2_job *job)
{
    gen2_access_job *self = job->state;
    gen2_reader_job *reader = &self->reader;
    gen2_bits epc = {0};
    gen2_status status =
        gen2_reader_job_run(reader, &(gen2_radio_observer){.context = &epc, .on_event = note_epc});
    if (status)
        return status;
    const gen2_reader_stats *stats = &reader->stats;
    if (job->stopping)
        return gen2_job_fail(job, "interrupted before any tag was changed");
    if (!stats->unique) {
        gen2_reader_job_explain(reader);
        return GEN2_ERR_FAILED;
    }
    if (stats->unique > 1)
        return gen2_job_refuse(
            job, "%" PRIu64 " tags match, so nothing was done; pick one with --epc", stats->unique);
    if (stats->most_reads_in_a_pass > 1)
        return gen2_job_refuse(job,
                               "several tags seem to share this EPC, so nothing was done; pick one "
                               "with --mask tid:HEX");
    reader->epc = epc;
    reader->has_epc = true;
    reader->max_tags = 1;
    return gen2_reader_job_create(reader);
}

static bool print_outcome(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    if (event->kind != GEN2_EVENT_OUTCOME)
        return true;
    if (job->observer.style != GEN2_STYLE_TEXT) {
        gen2_job_show(job, event, NULL);
        return true;
    }
    const gen2_outcome *outcome = &event->outcome;
    char data[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&outcome->data, data);
    fprintf(job->out, "%-24s  %s ", *outcome->epc ? outcome->epc : "(no EPC)", outcome->operation);
    if (outcome->ok)
        fprintf(job->out, "ok%s%s\n", *data ? "  " : "", data);
    else
        fprintf(job->out, "failed: %s\n", outcome->reason);
    return true;
}

static gen2_status summarise(gen2_job *job, const gen2_reader_job *reader)
{
    const gen2_reader_stats *stats = &reader->stats;
    gen2_reader_job_begin_summary(reader);
    if (stats->succeeded + stats->failed < stats->unique && !job->stopping)
        gen2_job_find(job,
                      "only %" PRIu64 " of the %" PRIu64 " tags heard could be held long enough",
                      stats->succeeded + stats->failed, stats->unique);
    if (stats->failed)
        gen2_job_find(job, "%s failed on %" PRIu64 " tag%s", job->kind->info.name, stats->failed,
                      stats->failed == 1 ? "" : "s");
    gen2_job_end_summary(job);
    bool all_served =
        stats->succeeded >= stats->unique && !stats->abandoned_passes && !job->stopping;
    return stats->unique && all_served && !stats->failed ? GEN2_OK : GEN2_ERR_FAILED;
}

gen2_status gen2_access_job_check(gen2_job *job)
{
    gen2_access_job *self = job->state;
    gen2_error error;
    self->access.access_password = gen2_bits_get(&self->password, 0, 32);
    if (gen2_access_check(&self->access, 1, &error))
        return gen2_job_report(job, &error);
    if (self->irreversible && !self->yes)
        return gen2_job_refuse(job, "%s cannot be undone; add --yes to go ahead",
                               self->irreversible);
    return GEN2_OK;
}

gen2_status gen2_access_job_open(gen2_job *job)
{
    gen2_access_job *self = job->state;
    return gen2_reader_job_create(&self->reader);
}

gen2_status gen2_access_job_run(gen2_job *job)
{
    gen2_access_job *self = job->state;
    gen2_reader_job *reader = &self->reader;
    bool needs_one = self->irreversible ||
                     (!gen2_reader_job_picks(reader) && self->access.operation != GEN2_READ);
    gen2_status status = gen2_rig_start_recording(&reader->rig);
    if (status)
        return status;
    gen2_job_begin_events(job);
    if (needs_one && (status = pick_only_tag(job)))
        return status;
    gen2_error error;
    if (gen2_reader_set_access(reader->reader, &self->access, &error))
        return gen2_job_report(job, &error);
    status = gen2_reader_job_run(reader,
                                 &(gen2_radio_observer){.context = job, .on_event = print_outcome});
    gen2_status verdict = summarise(job, reader);
    return status ? status : verdict;
}

void gen2_access_job_release(gen2_job *job)
{
    gen2_access_job *self = job->state;
    gen2_reader_job_release(&self->reader);
}
