#include "jobs/access/access_job.h"

#include "jobs/output/events.h"
#include "mac/codec/long_hex.h"
#include "mac/reader/operation.h"
#include <inttypes.h>
#include <string.h>

enum {
    WORD_DIGITS = 4,
    LONGEST_WRITE_WORDS = GEN2_HEX_PIECE_WORDS,
};

void gen2_access_job_add_options(gen2_job *job, unsigned options)
{
    gen2_access_state *self = job->state;
    gen2_add_option(job, "password", GEN2_OPTION_HEX, &self->password, "HEX",
                    "the tag's access password");
    gen2_limit_option(job, 32, 32);
    if (options & GEN2_ACCESS_YES)
        gen2_add_option(job, "yes", GEN2_OPTION_FLAG, &self->yes, NULL,
                        "confirm what cannot be undone");
    if (options & GEN2_ACCESS_MAX_TAGS) {
        gen2_add_option(job, "max-tags", GEN2_OPTION_COUNT, &self->reader.max_tags, "N",
                        "serve the first N tags that match, whichever they are");
        gen2_limit_option(job, 1, 1e9);
    }
    self->reader.serves_once = true;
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

gen2_status gen2_access_job_add(gen2_job *job, gen2_access access)
{
    gen2_access_state *self = job->state;
    gen2_error error;
    uint32_t left = access.operation == GEN2_BLOCK_ERASE ? access.words : 0;
    do {
        if (self->count == GEN2_MAX_ACCESSES)
            return gen2_job_refuse(job,
                                   "one run takes at most %d operations, and a write counts as "
                                   "one for each %d words",
                                   GEN2_MAX_ACCESSES, LONGEST_WRITE_WORDS);
        if (left)
            access.words = left < LONGEST_WRITE_WORDS ? left : LONGEST_WRITE_WORDS;
        if (gen2_access_check(&access, 1, &error))
            return gen2_job_report(job, &error);
        self->list[self->count++] = access;
        left -= left ? access.words : 0;
        access.word_offset += access.words;
    } while (left);
    return GEN2_OK;
}

gen2_status gen2_access_job_add_write(gen2_job *job, gen2_access access, const char *name,
                                      const char *hex)
{
    gen2_status status = GEN2_OK;
    for (size_t done = 0; !status && (*hex || !done); done += LONGEST_WRITE_WORDS) {
        gen2_error error;
        if (gen2_long_hex_next(&hex, done, &access.data, &error))
            return gen2_job_refuse(job, "%s %s", name, error.message);
        status = gen2_access_job_add(job, access);
        access.word_offset += LONGEST_WRITE_WORDS;
    }
    return status;
}

static const char *name_of_irreversible(const gen2_access *access)
{
    return access->operation == GEN2_KILL              ? "killing a tag"
           : access->operation == GEN2_BLOCK_PERMALOCK ? "permalocking a block"
           : access->operation == GEN2_LOCK            ? "a permanent lock or unlock"
                                                       : "this command";
}

gen2_status gen2_access_job_check(gen2_job *job)
{
    gen2_access_state *self = job->state;
    gen2_error error;
    if (gen2_access_check(self->list, self->count, &error))
        return gen2_job_report(job, &error);
    for (gen2_access *access = self->list; access < self->list + self->count; access++) {
        bool irreversible = gen2_access_is_irreversible(access);
        if (irreversible && !self->yes)
            return gen2_job_refuse(job, "%s cannot be undone; add --yes to go ahead",
                                   name_of_irreversible(access));
        bool unaimed =
            gen2_operation_kind_of(access)->changes && !gen2_reader_job_picks(&self->reader);
        access->scope =
            (irreversible || unaimed) && !self->reader.max_tags ? GEN2_ONE_TAG : GEN2_EVERY_TAG;
        if (!access->access_password)
            access->access_password = gen2_bits_get(&self->password, 0, 32);
    }
    return GEN2_OK;
}

gen2_status gen2_access_job_check_one(gen2_job *job, gen2_access access)
{
    gen2_status status = gen2_access_job_add(job, access);
    return status ? status : gen2_access_job_check(job);
}

gen2_status gen2_access_job_open(gen2_job *job)
{
    gen2_access_state *self = job->state;
    gen2_error error;
    gen2_status status = gen2_reader_job_create(&self->reader);
    if (!status && gen2_reader_set_accesses(self->reader.reader, self->list, self->count, &error))
        return gen2_job_report(job, &error);
    return status;
}

static void print_data(FILE *out, const gen2_outcome *outcome)
{
    char text[GEN2_MAX_BITS + 1];
    gen2_bits data;
    gen2_outcome_payload(outcome, &data);
    if (outcome->data_kind == GEN2_DATA_BITS || data.length % 4)
        gen2_bits_to_binary(&data, text);
    else
        gen2_bits_to_hex(&data, text);
    fprintf(out, "%s%s", *text ? "  " : "", text);
}

static void print_outcome(const gen2_job *job, const gen2_event *event)
{
    const gen2_access_state *self = job->state;
    const gen2_outcome *outcome = &event->outcome;
    const gen2_access *access = &self->list[outcome->index];
    bool is_log = self->reader.duration_s > 0;
    if (is_log)
        fprintf(job->out, "%10.6f  ", event->t);
    fprintf(job->out, "%-24s  %s ", *outcome->epc ? outcome->epc : "(no EPC)", outcome->operation);
    if (access->operation <= GEN2_BLOCK_ERASE &&
        (outcome->more || self->count > 1 || outcome->word_offset > access->word_offset))
        fprintf(job->out, "from word %" PRIu32 " ", outcome->word_offset);
    if (outcome->ok) {
        fputs("ok", job->out);
        print_data(job->out, outcome);
    } else {
        fprintf(job->out, "failed: %s", outcome->reason);
    }
    if (is_log && outcome->ok && outcome->measured)
        fprintf(job->out, "  %.1f dB  %.0f°", outcome->rssi_db, outcome->phase_deg);
    if (is_log && outcome->ok && outcome->freq_hz > 0)
        fprintf(job->out, "  %.3f MHz", outcome->freq_hz / 1e6);
    fputc('\n', job->out);
}

static void warn_of_length(gen2_job *job, const gen2_outcome *outcome)
{
    gen2_access_state *self = job->state;
    const gen2_access *access = &self->list[outcome->index];
    size_t had = strlen(outcome->epc) / WORD_DIGITS, given = access->data.length / 16U;
    if (self->warned_of_length || !outcome->ok || self->count > 1 || given == had ||
        (access->operation != GEN2_WRITE && access->operation != GEN2_BLOCK_WRITE) ||
        access->bank != GEN2_BANK_EPC || access->word_offset != GEN2_EPC_WORD)
        return;
    self->warned_of_length = true;
    gen2_job_warn(job, "the EPC is still %zu words long, so %s; --set-epc sets its length too", had,
                  given < had ? "it keeps its old tail"
                              : "the tag does not send all that was written");
}

static bool take_outcome(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    gen2_access_state *self = job->state;
    const gen2_outcome *outcome = &event->outcome;
    if (event->kind != GEN2_EVENT_OUTCOME)
        return true;
    if (outcome->cause == GEN2_CAUSE_SEVERAL_TAGS) {
        self->refusal = *outcome;
        return true;
    }
    /* The record of a change must not wait in a buffer, even in a simulation. */
    job->live |= gen2_operation_kind_of(&self->list[outcome->index])->changes;
    self->tags_served += !outcome->ok || (outcome->index + 1U == self->count && !outcome->more);
    if (job->observer.style == GEN2_STYLE_TEXT)
        print_outcome(job, event);
    else
        gen2_job_show(job, event, NULL);
    warn_of_length(job, outcome);
    return true;
}

static gen2_status summarise(gen2_job *job)
{
    const gen2_access_state *self = job->state;
    const gen2_reader_stats *stats = &self->reader.stats;
    uint64_t most = self->reader.max_tags;
    bool all_served = self->tags_served >= (most && most < stats->unique ? most : stats->unique);
    gen2_reader_job_begin_summary(&self->reader);
    if (!all_served && !job->stopping)
        gen2_job_find(job,
                      "only %" PRIu64 " of the %" PRIu64 " tags heard could be held long enough",
                      self->tags_served, stats->unique);
    if (stats->failed)
        gen2_job_find(job, "%s failed on %" PRIu64 " %s%s", job->kind->info.name, stats->failed,
                      self->reader.duration_s > 0 ? "visit" : "tag", stats->failed == 1 ? "" : "s");
    gen2_job_end_summary(job);
    bool whole = job->stopping ? !gen2_reader_job_cut_short(&self->reader)
                               : stats->unique && all_served && !stats->abandoned_passes;
    return whole && !stats->failed ? GEN2_OK : GEN2_ERR_FAILED;
}

gen2_status gen2_access_job_run(gen2_job *job)
{
    gen2_access_state *self = job->state;
    gen2_status status = gen2_rig_start_recording(&self->reader.rig);
    if (status)
        return status;
    gen2_job_begin_events(job);
    status = gen2_reader_job_run(&self->reader,
                                 &(gen2_radio_observer){.context = job, .on_event = take_outcome});
    if (!status && self->refusal.cause)
        return gen2_job_refuse(job, "%s; pick one with %s", self->refusal.reason,
                               self->reader.stats.unique > 1 ? "--epc" : "--mask tid:HEX");
    gen2_status verdict = summarise(job);
    return status ? status : verdict;
}

void gen2_access_job_release(gen2_job *job)
{
    gen2_access_state *self = job->state;
    gen2_reader_job_release(&self->reader);
}
