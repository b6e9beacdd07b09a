/* Hands the samples to the band in steps that are counted from the start of the stream, so that
 * nothing depends on how the input was cut up, and merges what its monitors report. */
#include "blocks/sniffer/sniffer.h"

#include "blocks/sniffer/readers.h"
#include "util/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIN_RATE_HZ 1e4
#define MAX_RATE_HZ 1e10
#define MAX_STEP (1U << 18)
#define STEP_UNITS 8 /* of a power of two, so that a step often ends where the input does */
#define MAX_REPORTS 4096
#define REPORTS_BEFORE_PAUSE 64
#define SPARE_REPORTS 128      /* more than a monitor makes in a step */
#define ECHO_S 4e-6            /* within which a spur repeats a command */
#define TELLING_BITS 18        /* an ACK's */
#define STRONGEST_SIDEBAND 0.1 /* of a tag whose step is as large as the carrier */
#define FREQUENCY_STEP_HZ 1e3  /* the survey's accuracy */

struct gen2_sniffer {
    gen2_band band;
    gen2_readers readers;
    size_t step;
    gen2_sample *rooms[2]; /* for the step being gathered, and the one before it */
    size_t gathered;
    const gen2_sample *waiting; /* a step that has been surveyed but not heard, or NULL */
    gen2_reports reports;
    double reported_s;
    gen2_sniffer_stats stats;
    uint64_t rejected[GEN2_REJECTIONS];
    gen2_explainer *explainer;
    void *explainer_context;
};

static bool reserve_memory(gen2_sniffer *s, double rate_hz, const gen2_kernels *kernels)
{
    const double step = fmin(GEN2_BAND_STEP_S * rate_hz, MAX_STEP);
    const size_t unit = gen2_fft_size(step / STEP_UNITS);
    s->step = unit * (size_t)lround(step / (double)unit);
    s->rooms[0] = malloc(s->step * sizeof(gen2_sample));
    s->rooms[1] = malloc(s->step * sizeof(gen2_sample));
    s->reports = (gen2_reports){malloc(MAX_REPORTS * sizeof(gen2_report)), .capacity = MAX_REPORTS};
    return s->rooms[0] && s->rooms[1] && s->reports.ring &&
           gen2_band_init(&s->band, rate_hz, kernels);
}

gen2_sniffer *gen2_sniffer_create_with(const gen2_sniffer_config *config,
                                       const gen2_kernels *kernels, gen2_error *error)
{
    if (!config || !(config->rate_hz >= MIN_RATE_HZ && config->rate_hz <= MAX_RATE_HZ)) {
        gen2_error_set(error, GEN2_ERR_INPUT,
                       "a sample rate of %g a second cannot hold Gen2: give one from 10k to 10G, "
                       "such as 2e6",
                       config ? config->rate_hz : 0);
        return NULL;
    }
    gen2_sniffer *s = calloc(1, sizeof *s);
    if (!s || !reserve_memory(s, config->rate_hz, kernels)) {
        gen2_sniffer_destroy(s);
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
        return NULL;
    }
    return s;
}

gen2_sniffer *gen2_sniffer_create(const gen2_sniffer_config *config, gen2_error *error)
{
    return gen2_sniffer_create_with(config, gen2_kernels_choose(GEN2_VECTORS_ANY), error);
}

void gen2_sniffer_destroy(gen2_sniffer *s)
{
    if (!s)
        return;
    gen2_band_free(&s->band);
    free(s->rooms[0]);
    free(s->rooms[1]);
    free(s->reports.ring);
    free(s);
}

static gen2_report *first_of(const gen2_band_channel *channel)
{
    return gen2_reports_first(&channel->monitor.dialogue.reports);
}

static bool coincides(const gen2_event *event, double start_s, double duration_s)
{
    return fabs(event->t - start_s) < ECHO_S && fabs(event->frame.duration_s - duration_s) < ECHO_S;
}

static bool is_faint_beside(const gen2_band_channel *channel, const gen2_band_channel *other)
{
    return channel->carrier.power < GEN2_SPUR_POWER * other->carrier.power;
}

static bool is_echo(const gen2_band *band, const gen2_band_channel *channel,
                    const gen2_event *command)
{
    for (const gen2_band_channel *c = band->channels; c < band->channels + band->channel_count;
         c++) {
        const gen2_report *next = first_of(c);
        if (is_faint_beside(channel, c) &&
            (coincides(command, c->command_s, c->command_duration_s) ||
             (next && coincides(command, next->event.t, next->event.frame.duration_s))))
            return true;
    }
    return false;
}

/* On the sideband of a stronger carrier, a tag can pass for a reader's shortest commands. */
static bool may_be_tag(const gen2_band *band, const gen2_band_channel *channel,
                       const gen2_event *command)
{
    if (channel->reader || command->frame.bits.length >= TELLING_BITS)
        return false;
    for (const gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->reader && channel->carrier.power < STRONGEST_SIDEBAND * c->carrier.power &&
            fabs(c->carrier.hz - channel->carrier.hz) < GEN2_TAG_REACH_HZ)
            return true;
    return false;
}

static void count_report(gen2_sniffer *s, const gen2_report *report)
{
    const gen2_frame *frame = &report->event.frame;
    gen2_sniffer_stats *stats = &s->stats;
    if (report->rejection) {
        s->rejected[report->rejection]++;
        ++*(gen2_rejection_from_tag(report->rejection) ? &stats->unread_replies
                                                       : &stats->unread_commands);
    } else {
        ++*(gen2_frame_from_tag(frame->type) ? &stats->replies : &stats->commands);
        stats->bad_crcs += frame->crc == GEN2_CRC_BAD;
    }
}

static void pass_on(gen2_sniffer *s, gen2_band_channel *channel, gen2_report *report)
{
    gen2_event *event = &report->event;
    const bool is_command = !report->rejection && !gen2_frame_from_tag(event->frame.type);
    if (is_command && (is_echo(&s->band, channel, event) || may_be_tag(&s->band, channel, event))) {
        report->rejection = GEN2_REJECT_ECHO;
        channel->echoing = true;
    } else if (is_command) {
        s->band.stale_filters |= !channel->reader;
        gen2_readers_note(&s->readers, &s->band, channel, event);
        channel->command_s = event->t;
        channel->command_duration_s = event->frame.duration_s;
        channel->echoing = false;
    } else if (channel->echoing || (!channel->reader && channel->monitor.wants_command)) {
        return; /* from a spur or a tone */
    }
    event->frame.reader = channel->reader;
    event->frame.freq_hz = round(channel->carrier.hz / FREQUENCY_STEP_HZ) * FREQUENCY_STEP_HZ + 0.0;
    count_report(s, report);
    gen2_reports_add(&s->reports, report->rejection, event);
}

/* The channel with the earliest report, if no other can still come before it or can wait longer. */
static gen2_band_channel *next_in_line(gen2_band *band, double settled_s)
{
    gen2_band_channel *earliest = first_of(&band->whole) ? &band->whole : NULL;
    bool full = false;
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        const gen2_reports *reports = &c->monitor.dialogue.reports;
        full |= reports->count + SPARE_REPORTS > reports->capacity;
        if (reports->count && (!earliest || first_of(c)->event.t < first_of(earliest)->event.t))
            earliest = c;
    }
    return earliest && (full || first_of(earliest)->event.t < settled_s) ? earliest : NULL;
}

static void merge_reports(gen2_sniffer *s, double settled_s)
{
    for (gen2_band_channel *channel; (channel = next_in_line(&s->band, settled_s));) {
        gen2_report *report = first_of(channel);
        s->reported_s = report->event.t = fmax(report->event.t, s->reported_s);
        pass_on(s, channel, report);
        gen2_reports_drop_first(&channel->monitor.dialogue.reports);
    }
}

static void take_step(gen2_sniffer *s, const gen2_sample *samples, size_t count)
{
    gen2_band_survey(&s->band, samples, count);
    if (s->waiting)
        gen2_band_hear(&s->band, s->waiting, s->step);
    s->waiting = samples;
    merge_reports(s, gen2_band_settled_s(&s->band) - ECHO_S);
}

static gen2_sample *free_room(const gen2_sniffer *s)
{
    return s->rooms[s->waiting == s->rooms[0]];
}

size_t gen2_sniffer_execute(gen2_sniffer *s, const gen2_sample *samples, size_t count)
{
    size_t taken = 0;
    while (count - taken >= s->step - s->gathered && s->reports.count < REPORTS_BEFORE_PAUSE) {
        /* Whole steps are read where they lie. */
        const size_t needed = s->step - s->gathered;
        if (s->gathered)
            memcpy(free_room(s) + s->gathered, samples + taken, needed * sizeof *samples);
        take_step(s, s->gathered ? free_room(s) : samples + taken, s->step);
        s->gathered = 0;
        taken += needed;
    }
    if (s->waiting && s->waiting != s->rooms[0] && s->waiting != s->rooms[1])
        s->waiting = memcpy(s->rooms[0], s->waiting, s->step * sizeof *samples);
    if (taken < count && count - taken < s->step - s->gathered) {
        memcpy(free_room(s) + s->gathered, samples + taken, (count - taken) * sizeof *samples);
        s->gathered += count - taken;
        taken = count;
    }
    s->stats.samples += taken;
    return taken;
}

void gen2_sniffer_skip(gen2_sniffer *s, uint64_t count)
{
    const gen2_sample *rest = free_room(s);
    take_step(s, rest, s->gathered);
    gen2_band_hear(&s->band, rest, s->gathered);
    gen2_band_skip(&s->band, count);
    merge_reports(s, INFINITY);
    s->waiting = NULL;
    s->gathered = 0;
    s->stats.samples += count;
}

void gen2_sniffer_flush(gen2_sniffer *s)
{
    gen2_sniffer_skip(s, 0);
}

bool gen2_sniffer_next_event(gen2_sniffer *s, gen2_event *event)
{
    for (const gen2_report *report; (report = gen2_reports_first(&s->reports));) {
        gen2_reports_drop_first(&s->reports);
        if (!report->rejection) {
            *event = report->event;
            return true;
        }
        if (s->explainer)
            s->explainer(s->explainer_context, report->rejection, &report->event);
    }
    return false;
}

void gen2_sniffer_explain(gen2_sniffer *s, gen2_explainer *explainer, void *context)
{
    s->explainer = explainer;
    s->explainer_context = context;
}

uint64_t gen2_sniffer_rejected(const gen2_sniffer *s, gen2_rejection rejection)
{
    return s->rejected[rejection];
}

void gen2_sniffer_get_stats(const gen2_sniffer *s, gen2_sniffer_stats *stats)
{
    const gen2_band *band = &s->band;
    const gen2_slot_counts slots = gen2_band_slots(band);
    *stats = s->stats;
    stats->empty_slots = slots.empty;
    stats->single_slots = slots.single;
    stats->collided_slots = slots.collided;
    stats->carrier_seen = band->carrier_seen || band->whole.monitor.commands.carrier_seen ||
                          stats->replies || stats->unread_replies;
    stats->likely_rate_hz =
        gen2_rate_check_likely_hz(&band->rate_check) * band->whole.monitor.history.merged;
}
