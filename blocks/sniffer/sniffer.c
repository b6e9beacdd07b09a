/* Commands are found as the samples stream past. The carrier between two of them is then searched
 * for replies as a whole, so that both its ends, and the reader's next words, are known. */
#include "blocks/sniffer/sniffer.h"

#include "blocks/sniffer/dialogue.h"
#include "blocks/sniffer/rate.h"
#include "util/error.h"

#include <math.h>
#include <stdlib.h>

#define MIN_RATE_HZ 1e4
#define MAX_RATE_HZ 1e10
#define LONGEST_COMMAND_S 0.25
#define EVENTS_BEFORE_PAUSE 64
#define MIN_STRETCH 32
#define TAIL_RTCAL 0.35 /* how long a command's last edge may take to die away */
#define CARRIER_GLIMPSE_S 20e-6
#define EDGE_S 6e-6

/* Carrier with no command is searched in pieces. A reply that begins in a piece's last part, or
 * runs past it, is left for the next. */
#define PIECE_S 32e-3
#define PIECE_TAIL_S 6e-3
#define PIECE_OVERLAP_S 1e-3
#define LONGEST_REPLY_S 1.0

struct gen2_sniffer {
    double rate_hz;
    gen2_history history;
    gen2_command_finder commands;
    gen2_reply_finder *replies;
    gen2_rate_check rate_check;
    gen2_dialogue dialogue;
    double unsearched_s; /* where the carrier not yet searched begins */
    double piece_s;
};

/* The large buffers are not cleared, so that only what a recording needs of them is ever touched.
 */
static bool reserve_memory(gen2_sniffer *s, double rate_hz, const gen2_kernels *kernels)
{
    if (!gen2_history_init(&s->history, rate_hz, kernels))
        return false;
    s->dialogue.events = malloc(GEN2_MAX_HELD_EVENTS * sizeof(gen2_event));
    s->replies = gen2_reply_finder_create(s->history.capacity, kernels);
    return s->dialogue.events && s->replies &&
           gen2_command_finder_init(&s->commands, s->history.rate_hz, LONGEST_COMMAND_S, kernels,
                                    gen2_dialogue_grade) &&
           gen2_rate_check_init(&s->rate_check, s->history.rate_hz, kernels, gen2_dialogue_grade);
}

static void restart(gen2_sniffer *s, double time_s)
{
    gen2_dialogue_interrupt(&s->dialogue);
    gen2_history_restart(&s->history, time_s);
    gen2_command_finder_restart(&s->commands, time_s + (s->history.merged - 1) / (2 * s->rate_hz));
    s->unsearched_s = time_s;
    s->piece_s = PIECE_S;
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
    s->rate_hz = config->rate_hz;
    restart(s, 0);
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
    free(s->dialogue.events);
    gen2_reply_finder_destroy(s->replies);
    gen2_history_free(&s->history);
    gen2_command_finder_free(&s->commands);
    gen2_rate_check_free(&s->rate_check);
    free(s);
}

static bool load_carrier(gen2_sniffer *s, double end_s, gen2_stretch *stretch)
{
    *stretch = gen2_history_stretch(&s->history, (gen2_span){s->unsearched_s, end_s});
    *stretch = gen2_history_thin(&s->history, *stretch, gen2_dialogue_rate_needed_hz(&s->dialogue));
    if (stretch->count < MIN_STRETCH)
        return false;
    size_t margin = (size_t)(TAIL_RTCAL * s->commands.last_rtcal_s * stretch->rate_hz);
    gen2_reply_finder_load(s->replies, stretch->samples, stretch->count, margin, stretch->rate_hz);
    return true;
}

/* Reports the replies up to `end_s`. If the carrier goes on after that, returns the time from which
 * it must be searched again. */
static double search_carrier(gen2_sniffer *s, double end_s, bool goes_on, const gen2_bits *echo)
{
    gen2_stretch stretch;
    if (!load_carrier(s, end_s, &stretch))
        return s->unsearched_s;
    const double last = (double)stretch.count - (goes_on ? PIECE_TAIL_S * stretch.rate_hz : 0);
    const double overlap = PIECE_OVERLAP_S * stretch.rate_hz;
    double from = 0;
    while (from < last) {
        gen2_reply_query query = gen2_dialogue_query(&s->dialogue, &stretch, from);
        query.range.max = last;
        query.hint.echo = echo;
        gen2_heard_reply heard;
        gen2_reply_finder_next(s->replies, &query, &heard);
        if (heard.verdict == GEN2_HEARD_NOTHING)
            break;
        if (goes_on && heard.verdict == GEN2_HEARD_CUT)
            return stretch.start_s + fmax(from, heard.start - overlap) / stretch.rate_hz;
        gen2_dialogue_reply(&s->dialogue, &stretch, &heard);
        from = fmax(heard.end, from + MIN_STRETCH);
    }
    return stretch.start_s + fmax(from, last - overlap) / stretch.rate_hz;
}

static bool holds_sound_reply(gen2_sniffer *s, double end_s, const gen2_bits *echo)
{
    gen2_stretch stretch;
    if (!load_carrier(s, end_s, &stretch))
        return false;
    gen2_reply_query query = gen2_dialogue_query(&s->dialogue, &stretch, 0);
    query.hint.echo = echo;
    gen2_heard_reply heard;
    gen2_reply_finder_next(s->replies, &query, &heard);
    return heard.verdict == GEN2_HEARD_SOUND;
}

/* The carrier ends here. Dips in it that were no command are either a very strong tag, or a broken
 * command that would drown the replies on either side of it. */
static void finish_carrier(gen2_sniffer *s, double end_s, const gen2_bits *echo)
{
    const gen2_span clutter = s->commands.clutter;
    s->commands.clutter.max = 0;
    if (clutter.max > s->unsearched_s && clutter.min < end_s &&
        !holds_sound_reply(s, end_s, echo)) {
        search_carrier(s, clutter.min - EDGE_S, false, NULL);
        gen2_dialogue_unread_command(&s->dialogue, clutter.max);
        s->unsearched_s = clutter.max + EDGE_S;
    }
    search_carrier(s, end_s, false, echo);
}

static bool take_echo(const gen2_bits *command_bits, gen2_bits *echo)
{
    gen2_command command;
    echo->length = 0;
    return command_bits->length == 2 + GEN2_RN16_BITS &&
           gen2_command_decode(command_bits, &command) == GEN2_PARSE_OK &&
           command.type == GEN2_FRAME_ACK && gen2_bits_append(echo, command.handle, GEN2_RN16_BITS);
}

static gen2_sample carrier_before(const gen2_sniffer *s, double end_s)
{
    gen2_stretch stretch =
        gen2_history_stretch(&s->history, (gen2_span){end_s - CARRIER_GLIMPSE_S, end_s});
    return s->history.kernels->sum(stretch.samples, stretch.count);
}

static void take_command(gen2_sniffer *s, const gen2_pie_frame *frame)
{
    gen2_bits echo;
    finish_carrier(s, frame->command.start_s - frame->edge_s,
                   take_echo(&frame->command.bits, &echo) ? &echo : NULL);
    if (s->dialogue.first_carrier == 0)
        s->dialogue.first_carrier = carrier_before(s, frame->command.start_s - frame->edge_s);
    gen2_dialogue_command(&s->dialogue, frame, s->commands.envelope.rate_hz);
    gen2_rate_check_command(&s->rate_check, frame);
    /* The last edge must have died away, and no tag answers as early as this. */
    double blf_hz = s->dialogue.link.blf_hz;
    s->unsearched_s = frame->command.end_s +
                      fmax(TAIL_RTCAL * frame->command.rtcal_s, blf_hz > 0 ? 2 / blf_hz : 0);
}

static void take_findings(gen2_sniffer *s, bool input_ended)
{
    gen2_pie_frame frame;
    for (gen2_finding found;
         (found = gen2_command_finder_next(&s->commands, input_ended, &frame));) {
        s->piece_s = PIECE_S;
        if (found == GEN2_FOUND_COMMAND) {
            take_command(s, &frame);
            continue;
        }
        finish_carrier(s, frame.command.start_s, NULL);
        gen2_dialogue_interrupt(&s->dialogue);
        s->unsearched_s = frame.command.end_s;
    }
}

static void search_long_carrier(gen2_sniffer *s)
{
    double settled_s = gen2_command_finder_settled_s(&s->commands);
    if (settled_s - s->unsearched_s < s->piece_s)
        return;
    if (s->piece_s > LONGEST_REPLY_S) {
        search_carrier(s, settled_s, false, NULL);
        s->unsearched_s = settled_s;
    } else {
        s->unsearched_s = search_carrier(s, settled_s, true, NULL);
    }
    if (s->commands.clutter.max < s->unsearched_s)
        s->commands.clutter.max = 0;
    s->piece_s = fmax(PIECE_S, 2 * (settled_s - s->unsearched_s));
}

/* Decodes all that is held, and makes a fresh start at this time. */
static void start_afresh(gen2_sniffer *s, double time_s)
{
    take_findings(s, true);
    finish_carrier(s, INFINITY, NULL);
    restart(s, time_s);
}

static void take_block(gen2_sniffer *s, bool last)
{
    gen2_history *history = &s->history;
    float gain = gen2_history_gain_for_block(history);
    if (gain != history->gain) {
        start_afresh(s, gen2_history_end_s(history) + 0.5 / s->rate_hz);
        history->gain = gain;
    }
    const gen2_sample *block = gen2_history_scale_block(history);
    gen2_command_finder_push(&s->commands, block, history->block_fill);
    if (s->commands.carrier_seen)
        gen2_rate_check_probe(&s->rate_check, block, history->block_fill, last);
    gen2_history_keep_block(history);
    take_findings(s, false);
    search_long_carrier(s);
    gen2_history_drop_before(history, s->unsearched_s);
}

size_t gen2_sniffer_execute(gen2_sniffer *s, const gen2_sample *samples, size_t count)
{
    size_t taken = 0;
    while (taken < count && s->dialogue.event_count < EVENTS_BEFORE_PAUSE) {
        taken += gen2_history_fill(&s->history, samples + taken, count - taken);
        if (s->history.block_fill == s->history.block_size)
            take_block(s, false);
    }
    s->dialogue.stats.samples += taken;
    return taken;
}

void gen2_sniffer_skip(gen2_sniffer *s, uint64_t count)
{
    take_block(s, true);
    s->dialogue.stats.samples += count;
    start_afresh(s, (double)s->dialogue.stats.samples / s->rate_hz);
}

void gen2_sniffer_flush(gen2_sniffer *s)
{
    gen2_sniffer_skip(s, 0);
}

bool gen2_sniffer_next_event(gen2_sniffer *s, gen2_event *event)
{
    gen2_dialogue *dialogue = &s->dialogue;
    if (!dialogue->event_count)
        return false;
    *event = dialogue->events[dialogue->events_fetched++];
    if (dialogue->events_fetched == dialogue->event_count)
        dialogue->events_fetched = dialogue->event_count = 0;
    return true;
}

void gen2_sniffer_get_stats(const gen2_sniffer *s, gen2_sniffer_stats *stats)
{
    *stats = s->dialogue.stats;
    stats->carrier_seen = s->commands.carrier_seen || stats->replies;
    stats->likely_rate_hz = gen2_rate_check_likely_hz(&s->rate_check) * s->history.merged;
}
