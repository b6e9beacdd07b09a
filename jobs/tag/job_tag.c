#include "jobs/auth/suite_options.h"
#include "jobs/output/events.h"
#include "jobs/rig/rig.h"
#include <gen2/stored_tag.h>
#include <inttypes.h>
#include <math.h>

typedef struct tag_job {
    gen2_rig rig;
    gen2_tag *tag;
    const char *path;
    gen2_bits epc;
    bool has_epc;
    gen2_suite_choice suite;
    double duration_s;
    bool quiet;
} tag_job;

static void add_options(gen2_job *job)
{
    tag_job *tag = job->state;
    gen2_add_option(job, "tag-file", GEN2_OPTION_TEXT, &tag->path, "FILE",
                    "the tag's memory and secret, which it keeps up to date");
    gen2_add_option(job, "epc", GEN2_OPTION_EPC, &tag->epc, "EPC",
                    "without a file: the tag's EPC, in hex or as a URI");
    gen2_suite_add_options(&tag->suite, job);
    gen2_add_option(job, "duration-s", GEN2_OPTION_NUMBER, &tag->duration_s, "S",
                    "stop after this long, not at Ctrl-C");
    gen2_limit_option(job, 1e-3, 1e9);
    gen2_add_option(job, "quiet", GEN2_OPTION_FLAG, &tag->quiet, NULL, "print only the summary");
    gen2_rig_add_options(&tag->rig, job, GEN2_RIG_TRANSMITS | GEN2_RIG_RECORD);
}

static gen2_tag *make_tag(const tag_job *tag, gen2_tag_config config, gen2_error *error)
{
    config.duration_s = tag->duration_s;
    char epc[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&tag->epc, epc);
    config.epc = tag->has_epc ? epc : NULL;
    config.suite = tag->suite.secret.length ? tag->suite.suite->tag : NULL;
    config.secret = &tag->suite.secret;
    return tag->path ? gen2_tag_open(tag->path, &config, error) : gen2_tag_create(&config, error);
}

static gen2_status check(gen2_job *job)
{
    tag_job *tag = job->state;
    gen2_status status = gen2_suite_resolve(&tag->suite, job, NULL);
    if (status != GEN2_OK)
        return status;
    tag->has_epc = gen2_job_given(job, "epc");
    bool has_secret = tag->suite.secret.length;
    if (!tag->path == !(tag->has_epc || has_secret))
        return gen2_job_refuse(job,
                               "give either --tag-file, or a tag's --epc, its secret (--id and "
                               "--ssk, or --key) or both");
    if (!has_secret && (tag->suite.name || tag->suite.n))
        return gen2_job_refuse(job, "--suite and --n go with a secret: --id and --ssk, or --key");
    if (gen2_rig_simulated(job->rig))
        return gen2_job_refuse(job, "gen2 tag needs a USRP of its own: give --radio uhd:ARGS and "
                                    "--freq. To simulate a tag, use the reader's --scenario");
    /* A bad file or EPC should be refused before a radio is opened and a recording begun. */
    gen2_error error;
    gen2_tag *trial = make_tag(tag, (gen2_tag_config){.rate_hz = 1e6}, &error);
    status = trial ? GEN2_OK : gen2_job_report(job, &error);
    gen2_tag_destroy(trial);
    return status;
}

static bool print_event(void *context, const gen2_event *event)
{
    gen2_job *job = context;
    if (job->json || event->kind == GEN2_EVENT_FRAME)
        gen2_job_show(job, event, NULL);
    return true;
}

static void print_json_summary(const gen2_tag_stats *stats, const gen2_rig *rig)
{
    gen2_job *job = rig->job;
    gen2_json_begin(job->out, "summary");
    gen2_json_real(job->out, "air_s", stats->air_s, 6);
    gen2_json_integer(job->out, "commands", stats->commands);
    gen2_json_integer(job->out, "invalid_commands", stats->invalid_commands);
    gen2_json_integer(job->out, "replies", stats->replies);
    gen2_json_integer(job->out, "late_replies", stats->late_replies);
    gen2_json_integer(job->out, "stores", stats->stores);
    gen2_json_integer(job->out, "failed_stores", stats->failed_stores);
    gen2_json_integer(job->out, "dropped_events", stats->dropped_events);
    gen2_json_real(job->out, "carrier_offset_hz", stats->carrier_offset_hz, 1);
    gen2_json_real(job->out, "t1_mean_us", stats->t1_mean_s * 1e6, 1);
    gen2_json_real(job->out, "extra_t1_us", rig->extra_t1_us, 1);
    gen2_json_real(job->out, "advised_extra_t1_us", stats->advised_extra_t1_s * 1e6, 1);
    gen2_json_flag(job->out, "simulated", rig->status.simulated);
    gen2_rig_print_faults(rig);
    gen2_json_end(job->out);
}

static void print_summary(const gen2_tag_stats *stats, const gen2_rig *rig)
{
    gen2_job *job = rig->job;
    fprintf(job->out,
            "Heard %" PRIu64 " commands (%" PRIu64 " invalid) in %.3f s and sent %" PRIu64
            " replies; %" PRIu64 " more were too late to send.\n",
            stats->commands, stats->invalid_commands, stats->air_s, stats->replies,
            stats->late_replies);
    if (!stats->commands)
        fputs("No reader was heard: check --freq and --rx-gain-db, and that the reader does not "
              "hop.\n",
              job->out);
    if (!isnan(stats->carrier_offset_hz))
        fprintf(job->out, "Reader's carrier offset: %+.1f Hz\n", stats->carrier_offset_hz);
    if (!isnan(stats->t1_mean_s))
        fprintf(job->out, "T1: %.1f us\n", stats->t1_mean_s * 1e6);
    if (rig->extra_t1_us > 0 || stats->advised_extra_t1_s > 0)
        fprintf(job->out, "Extra T1, outside the standard: %.0f us agreed, %.0f us advised\n",
                rig->extra_t1_us, fmax(stats->advised_extra_t1_s, 0) * 1e6);
    if (stats->stores || stats->failed_stores)
        fprintf(job->out, "Changes to the tag file: %" PRIu64 " stored, %" PRIu64 " failed\n",
                stats->stores, stats->failed_stores);
    if (stats->dropped_events)
        fprintf(job->out, "Frames not shown: %" PRIu64 "\n", stats->dropped_events);
    gen2_rig_print_faults(rig);
}

static gen2_status open_tag(gen2_job *job)
{
    tag_job *options = job->state;
    gen2_rig *rig = job->rig;
    gen2_status status = gen2_rig_open(rig);
    if (status)
        return status;
    gen2_tag_config config = {.rate_hz = rig->status.rate_hz,
                              .latency_s = rig->status.latency_s,
                              .extra_t1_s = rig->radio_config.extra_t1_s,
                              .seed = gen2_job_given(job, "seed") ? rig->seed : 0};
    gen2_error error;
    options->tag = make_tag(options, config, &error);
    return options->tag ? GEN2_OK : gen2_job_report(job, &error);
}

static gen2_status emulate(gen2_job *job)
{
    tag_job *options = job->state;
    gen2_status status = gen2_rig_start_recording(job->rig);
    if (status)
        return status;
    if (options->suite.id)
        gen2_job_warn(job,
                      "each authentication changes the tag's secret, and only --tag-file keeps it");
    gen2_job_begin_events(job);
    gen2_radio_observer observer = {.context = job,
                                    .on_event = options->quiet ? NULL : print_event};
    status = gen2_rig_run(job->rig, gen2_tag_station(options->tag), &observer);
    gen2_tag_stats stats;
    gen2_tag_get_stats(options->tag, &stats);
    if (job->json)
        print_json_summary(&stats, job->rig);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        print_summary(&stats, job->rig);
    if (status || !stats.failed_stores)
        return status;
    return gen2_job_fail(job, "%" PRIu64 " changes could not be stored in %s", stats.failed_stores,
                         options->path);
}

static void release(gen2_job *job)
{
    tag_job *options = job->state;
    gen2_tag_destroy(options->tag);
}

const gen2_job_kind gen2_tag_job = {
    .info =
        {.name = "tag",
         .summary = "Be a tag on a second USRP",
         .details =
             "Hears a reader that stays on --freq, learns the link from its commands, and\n"
             "transmits replies on its carrier. A host's latency is usually longer than T1, so\n"
             "give the tag and the reader the same --extra-t1-us, which is outside the standard;\n"
             "the tag says how much it needs.\n\n"
             "A tag with a secret and no --epc is private. Only --tag-file keeps its changes.",
         .has_csv = true,
         .must_wind_down = true},
    .state_size = sizeof(tag_job),
    .add_options = add_options,
    .check = check,
    .open = open_tag,
    .run = emulate,
    .release = release,
};
