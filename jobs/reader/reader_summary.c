/* What a reader's run came to, and why. */
#include "jobs/reader/reader_job.h"

#include "blocks/reader/latency.h"
#include "phy/timing.h"
#include <inttypes.h>
#include <math.h>
#include <string.h>

static void explain_giving_up(const gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    bool flags_lapse = self->session == 1 ||
                       (self->stats.hops && self->session == 0 && gen2_job_given(job, "session"));
    const char *advice = self->fixed_q ? "; raise --q, or drop --fixed-q"
                         : flags_lapse ? "; they forget this session's flag, so try --session 2"
                                       : "";
    if (*advice || !self->stats.failed)
        gen2_job_find(job,
                      "tags were still answering when the reader gave up, so some may be missing%s",
                      advice);
}

static void explain_nothing_read(const gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    const gen2_reader_stats *stats = &self->stats;
    if (stats->late_commands)
        gen2_job_find(
            job, "no tag was read: tags answered, but latency made %" PRIu64 " commands miss T2",
            stats->late_commands);
    else if (self->fixed_q && stats->collided_slots && !stats->empty_slots)
        gen2_job_find(job,
                      "no tag was read: tags collided in every slot; raise --q, or drop --fixed-q");
    else if (stats->single_slots || stats->collided_slots)
        gen2_job_find(
            job, "no tag was read: something answered, but no EPC came through; see gen2 doctor");
    else if (!stats->rounds)
        gen2_job_find(job, "the run ended before its first Query");
    else if (self->keep_flags)
        gen2_job_find(job,
                      "no tag answered; with --keep-flags, only those already in the --target do");
    else if (gen2_reader_job_picks(self))
        gen2_job_find(job, "no tag that matches answered; gen2 inventory lists those in the field");
    else
        gen2_job_find(job, "no tag answered; gen2 doctor looks for the reason");
}

bool gen2_reader_job_cut_short(const gen2_reader_job *self)
{
    const gen2_job *job = self->rig.job;
    const char *name = job->kind->info.name;
    bool watches = self->duration_s > 0 && (!strcmp(name, "inventory") || !strcmp(name, "read"));
    return job->stopping && !watches;
}

void gen2_reader_job_explain(const gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    if (gen2_reader_job_cut_short(self))
        gen2_job_find(job, "interrupted after %" PRIu64 " tag%s; others may be missing",
                      self->stats.unique, self->stats.unique == 1 ? "" : "s");
    else if (!self->stats.unique && !gen2_rig_explain(job->rig))
        explain_nothing_read(self);
    else if (self->stats.abandoned_passes)
        explain_giving_up(self);
}

static void print_json_figures(const gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    const gen2_reader_stats *stats = &self->stats;
    gen2_json_begin(job->out, "summary");
    gen2_json_integer(job->out, "unique", stats->unique);
    gen2_json_real(job->out, "air_s", stats->air_s, 6);
    gen2_json_real(job->out, "tags_per_s", (double)stats->unique / stats->air_s, 1);
    gen2_json_integer(job->out, "reads", stats->reads);
    gen2_json_real(job->out, "reads_per_s", (double)stats->reads / stats->air_s, 1);
    gen2_json_integer(job->out, "bad_crcs", stats->bad_crcs);
    gen2_json_integer(job->out, "rounds", stats->rounds);
    gen2_json_integer(job->out, "empty_slots", stats->empty_slots);
    gen2_json_integer(job->out, "single_slots", stats->single_slots);
    gen2_json_integer(job->out, "collided_slots", stats->collided_slots);
    gen2_json_integer(job->out, "recovered_slots", stats->recovered_slots);
    gen2_json_integer(job->out, "unanswered_acks", stats->unanswered_acks);
    gen2_json_real(job->out, "t2_us", stats->t2_mean_s * 1e6, 1);
    gen2_json_real(job->out, "t2_max_us", stats->t2_max_s * 1e6, 1);
    gen2_json_integer(job->out, "late_commands", stats->late_commands);
    gen2_json_real(job->out, "latency_us", self->rig.status.latency_s * 1e6, 1);
    gen2_json_real(job->out, "loop_delay_us", stats->loop_delay_s * 1e6, 2);
    gen2_json_integer(job->out, "abandoned_passes", stats->abandoned_passes);
    gen2_json_integer(job->out, "succeeded", stats->succeeded);
    gen2_json_integer(job->out, "failed", stats->failed);
    gen2_json_integer(job->out, "hops", stats->hops);
    gen2_json_integer(job->out, "dropped_events", stats->dropped_events);
    char link[GEN2_LINK_NAME_SIZE];
    gen2_link_name(&self->rig.link, link);
    gen2_json_text(job->out, "link", link);
    gen2_json_flag(job->out, "simulated", self->rig.status.simulated);
}

static void print_figures(const gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    const gen2_reader_stats *stats = &self->stats;
    fprintf(job->out, "\n%" PRIu64 " tag%s", stats->unique, stats->unique == 1 ? "" : "s");
    if (self->duration_s > 0)
        fprintf(job->out, ", %" PRIu64 " read%s", stats->reads, stats->reads == 1 ? "" : "s");
    fprintf(job->out, " in %.3f s of %sair time (%.0f %sa second)\n", stats->air_s,
            self->rig.status.simulated ? "simulated " : "",
            stats->air_s > 0
                ? (double)(self->duration_s > 0 ? stats->reads : stats->unique) / stats->air_s
                : 0,
            self->duration_s > 0 ? "reads " : "");
    fprintf(job->out,
            "Slots: %" PRIu64 " empty, %" PRIu64 " single, %" PRIu64 " collided (%" PRIu64
            " recovered); %" PRIu64 " bad CRCs\n",
            stats->empty_slots, stats->single_slots, stats->collided_slots, stats->recovered_slots,
            stats->bad_crcs);
    char link[GEN2_LINK_NAME_SIZE];
    gen2_link_name(&self->rig.link, link);
    if (gen2_link_options_automatic(&self->rig.link_options))
        fprintf(job->out, "Link: %s, the fastest at this latency\n", link);
    if (!isnan(stats->t2_mean_s))
        fprintf(job->out,
                "T2: mean %.1f µs, longest %.1f µs, limit %.1f µs; %" PRIu64 " late commands\n",
                stats->t2_mean_s * 1e6, stats->t2_max_s * 1e6,
                GEN2_T2_MAX_TPRI * 1e6 / self->rig.link.blf_hz, stats->late_commands);
}

void gen2_reader_job_begin_summary(const gen2_reader_job *self)
{
    gen2_style style = self->rig.job->observer.style;
    gen2_reader_job_explain(self);
    if (style == GEN2_STYLE_JSON)
        print_json_figures(self);
    else if (style == GEN2_STYLE_TEXT)
        print_figures(self);
    gen2_rig_print_faults(&self->rig);
}
