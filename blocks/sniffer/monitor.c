#include "blocks/sniffer/monitor.h"

#include "phy/sniff/carrier.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_COMMAND_S 0.25
#define MIN_STRETCH 32
#define TAIL_RTCAL 0.35 /* how long a command's last edge may take to die away */
#define EDGE_S 6e-6
#define ZERO_PROBES 64
#define ZERO_KEPT_S 25e-3 /* after a command: longer than a reader waits for a slow reply */
/* Against the carrier. Less does not hide commands. More is rather a carrier at 0 Hz, and a tone.
 */
#define LEAST_ZERO 0.1F
#define GREATEST_ZERO 3
#define MAX_HELD_REPORTS 2048
/* Samples held at the full rate. The longest reply lasts under a second. */
#define MAX_BAND_HISTORY (1U << 21)
#define MAX_CHANNEL_HISTORY (1U << 19)

/* Carrier with no command is searched in pieces. A reply that begins in a piece's last part, or
 * runs past it, is left for the next. */
#define PIECE_S 32e-3
#define PIECE_TAIL_S 6e-3
#define PIECE_OVERLAP_S 1e-3
#define LONGEST_REPLY_S 1.0

/* The large buffers are not cleared, so that only what a recording needs of them is ever touched.
 */
bool gen2_monitor_init(gen2_monitor *m, double rate_hz, bool in_channel,
                       const gen2_kernels *kernels, gen2_rate_check *rate_check)
{
    *m = (gen2_monitor){.rate_hz = rate_hz, .rate_check = rate_check};
    if (!gen2_history_init(&m->history, rate_hz,
                           in_channel ? MAX_CHANNEL_HISTORY : MAX_BAND_HISTORY, kernels))
        return false;
    if (in_channel && !(m->narrow_block = malloc(m->history.block_size * sizeof(gen2_sample))))
        return false;
    m->dialogue.reports = (gen2_reports){malloc(MAX_HELD_REPORTS * sizeof(gen2_report)),
                                         .capacity = MAX_HELD_REPORTS};
    m->replies = gen2_reply_finder_create(m->history.capacity, kernels);
    return m->dialogue.reports.ring && m->replies &&
           gen2_command_finder_init(&m->commands, m->history.rate_hz, LONGEST_COMMAND_S, kernels,
                                    gen2_dialogue_grade);
}

void gen2_monitor_free(gen2_monitor *m)
{
    free(m->narrow_block);
    free(m->dialogue.reports.ring);
    gen2_reply_finder_destroy(m->replies);
    gen2_history_free(&m->history);
    gen2_command_finder_free(&m->commands);
}

static void restart(gen2_monitor *m, double time_s)
{
    gen2_dialogue_interrupt(&m->dialogue);
    gen2_history_restart(&m->history, time_s);
    gen2_command_finder_restart(&m->commands, time_s + (m->history.merged - 1) / (2 * m->rate_hz));
    m->unsearched_s = time_s;
    m->piece_s = PIECE_S;
}

void gen2_monitor_begin(gen2_monitor *m, double time_s)
{
    m->dialogue = (gen2_dialogue){.reports = m->dialogue.reports};
    m->history.block_fill = m->history.block_peak = 0;
    m->commands.known = (gen2_known_reader){0};
    m->commands.clutter.max = 0;
    m->zero = 0;
    m->offset_hz = 0;
    m->commanded_s = -INFINITY;
    gen2_reply_finder_begin(m->replies);
    restart(m, time_s);
}

void gen2_monitor_inherit(gen2_monitor *m, gen2_monitor *from)
{
    const gen2_reports reports = m->dialogue.reports;
    m->dialogue = from->dialogue;
    m->dialogue.reports = reports;
    m->dialogue.slots = (gen2_slot_counts){0};
    m->commands.known = from->commands.known;
    m->commanded_s = from->commanded_s;
    m->zero = from->zero;
    m->history.gain = from->history.gain;
    m->unsearched_s = fmax(m->unsearched_s, from->unsearched_s);
    m->wants_command = false;
}

static bool load_carrier(gen2_monitor *m, double end_s, gen2_stretch *stretch)
{
    *stretch = gen2_history_stretch(&m->history, (gen2_span){m->unsearched_s, end_s});
    *stretch = gen2_history_thin(&m->history, *stretch, gen2_dialogue_rate_needed_hz(&m->dialogue));
    if (stretch->count < MIN_STRETCH || m->wants_command)
        return false;
    size_t margin = (size_t)(TAIL_RTCAL * m->commands.known.rtcal_s * stretch->rate_hz);
    gen2_reply_finder_load(m->replies, stretch->samples, stretch->count, margin, stretch->rate_hz);
    return true;
}

/* Reports the replies up to `end_s`. If the carrier goes on after that, returns the time from which
 * it must be searched again. */
static double search_carrier(gen2_monitor *m, double end_s, bool goes_on, const gen2_bits *echo)
{
    gen2_stretch stretch;
    if (!load_carrier(m, end_s, &stretch))
        return m->unsearched_s;
    const double last = (double)stretch.count - (goes_on ? PIECE_TAIL_S * stretch.rate_hz : 0);
    const double overlap = PIECE_OVERLAP_S * stretch.rate_hz;
    double from = 0;
    while (from < last) {
        gen2_reply_query query = gen2_dialogue_query(&m->dialogue, &stretch, from);
        query.range.max = last;
        query.hint.echo = echo;
        gen2_heard_reply heard;
        gen2_reply_finder_next(m->replies, &query, &heard);
        if (heard.verdict == GEN2_HEARD_NOTHING)
            break;
        if (goes_on && heard.verdict == GEN2_HEARD_CUT)
            return stretch.start_s + fmax(from, heard.start - overlap) / stretch.rate_hz;
        gen2_dialogue_reply(&m->dialogue, &stretch, &heard);
        from = fmax(heard.end, from + MIN_STRETCH);
    }
    return stretch.start_s + fmax(from, last - overlap) / stretch.rate_hz;
}

static bool is_clutter_a_reply(gen2_monitor *m, double clutter_s, double end_s,
                               const gen2_bits *echo)
{
    gen2_stretch stretch;
    if (!load_carrier(m, end_s, &stretch))
        return false;
    gen2_reply_query query = gen2_dialogue_query(&m->dialogue, &stretch, 0);
    query.hint.echo = echo;
    gen2_heard_reply heard;
    gen2_reply_finder_next(m->replies, &query, &heard);
    const bool clear = heard.verdict == GEN2_HEARD_SOUND ||
                       (heard.verdict == GEN2_HEARD_FLAWED && heard.fit > GEN2_SURE_FIT);
    return clear && stretch.start_s + heard.end / stretch.rate_hz + EDGE_S > clutter_s;
}

/* The carrier ends here. Dips in it that were no command are either a very strong tag, or a broken
 * command that would drown the replies on either side of it. */
static void finish_carrier(gen2_monitor *m, double end_s, const gen2_bits *echo)
{
    const gen2_span clutter = m->commands.clutter;
    m->commands.clutter.max = 0;
    if (clutter.max > m->unsearched_s && clutter.min < end_s &&
        !is_clutter_a_reply(m, clutter.min, end_s, echo)) {
        search_carrier(m, clutter.min - EDGE_S, false, NULL);
        gen2_dialogue_unread_command(&m->dialogue, clutter.max);
        if (m->commands.clutter_reason)
            gen2_dialogue_reject(&m->dialogue, m->commands.clutter_reason,
                                 (gen2_span){clutter.min, fmin(clutter.max, end_s)});
        m->unsearched_s = clutter.max + EDGE_S;
    }
    search_carrier(m, end_s, false, echo);
}

static bool take_echo(const gen2_bits *command_bits, gen2_bits *echo)
{
    gen2_command command;
    echo->length = 0;
    return command_bits->length == 2 + GEN2_RN16_BITS &&
           gen2_command_decode(command_bits, &command) == GEN2_PARSE_OK &&
           command.type == GEN2_FRAME_ACK && gen2_bits_append(echo, command.handle, GEN2_RN16_BITS);
}

static void take_command(gen2_monitor *m, const gen2_pie_frame *frame)
{
    gen2_bits echo;
    finish_carrier(m, frame->command.start_s - frame->edge_s,
                   take_echo(&frame->command.bits, &echo) ? &echo : NULL);
    m->offset_hz = m->replies->baseband.turn * m->replies->rate_hz / (2 * M_PI);
    gen2_dialogue_command(&m->dialogue, frame, m->commands.envelope.rate_hz);
    gen2_rate_check_command(m->rate_check, frame);
    m->wants_command = false;
    m->commanded_s = frame->command.end_s;
    /* The last edge must have died away, and no tag answers as early as this. */
    double blf_hz = m->dialogue.link.blf_hz;
    m->unsearched_s = frame->command.end_s +
                      fmax(TAIL_RTCAL * frame->command.rtcal_s, blf_hz > 0 ? 2 / blf_hz : 0);
}

static void take_findings(gen2_monitor *m, bool input_ended)
{
    gen2_pie_frame frame;
    for (gen2_finding found;
         (found = gen2_command_finder_next(&m->commands, input_ended, &frame));) {
        m->piece_s = PIECE_S;
        if (found == GEN2_FOUND_COMMAND) {
            take_command(m, &frame);
            continue;
        }
        finish_carrier(m, frame.command.start_s, NULL);
        gen2_dialogue_interrupt(&m->dialogue);
        m->unsearched_s = frame.command.end_s;
    }
}

static void search_long_carrier(gen2_monitor *m)
{
    double settled_s = gen2_command_finder_settled_s(&m->commands);
    if (settled_s - m->unsearched_s < (m->wants_command ? 0 : m->piece_s))
        return;
    if (m->piece_s > LONGEST_REPLY_S || m->wants_command) {
        search_carrier(m, settled_s, false, NULL);
        m->unsearched_s = settled_s;
    } else {
        m->unsearched_s = search_carrier(m, settled_s, true, NULL);
    }
    if (m->commands.clutter.max < m->unsearched_s)
        m->commands.clutter.max = 0;
    m->piece_s = fmax(PIECE_S, 2 * (settled_s - m->unsearched_s));
}

/* Decodes all that is held, and makes a fresh start at this time. */
static void start_afresh(gen2_monitor *m, double time_s)
{
    take_findings(m, true);
    finish_carrier(m, INFINITY, NULL);
    restart(m, time_s);
}

/* Beside an offset carrier, a cheap receiver's DC makes the envelope beat. It is measured while no
 * commands are heard, and taken out. What is left of it is fitted for each reply. */
static void measure_zero(gen2_monitor *m, const gen2_sample *block, size_t count)
{
    if (count < ZERO_PROBES || gen2_history_end_s(&m->history) < m->commanded_s + ZERO_KEPT_S)
        return;
    const gen2_circle circle = gen2_carrier_circle(block, count, ZERO_PROBES);
    if (circle.whole && cabsf(circle.centre) < GREATEST_ZERO * circle.radius &&
        cabsf(circle.centre - m->zero) > LEAST_ZERO * circle.radius)
        m->zero = circle.centre;
    else if (circle.still)
        m->zero = 0;
}

static void take_block(gen2_monitor *m, bool last)
{
    gen2_history *history = &m->history;
    float gain = gen2_history_gain_for_block(history);
    if (gain != history->gain) {
        start_afresh(m, gen2_history_end_s(history) + 0.5 / m->rate_hz);
        history->gain = gain;
        m->zero = 0;
    }
    gen2_sample *wide = gen2_history_scale_block(history);
    gen2_sample *block = m->narrow_block ? m->narrow_block : wide;
    for (size_t i = 0; block != wide && gain != 1 && i < history->block_fill; i++)
        block[i] *= gain;
    measure_zero(m, block, history->block_fill);
    for (size_t i = 0; m->zero != 0 && i < history->block_fill; i++) {
        block[i] -= m->zero;
        wide[i] -= block != wide ? m->zero : 0;
    }
    gen2_command_finder_push(&m->commands, block, history->block_fill);
    if (m->commands.carrier_seen && !m->narrow_block)
        gen2_rate_check_probe(m->rate_check, block, history->block_fill, last);
    gen2_history_keep_block(history);
    take_findings(m, false);
    search_long_carrier(m);
    gen2_history_drop_before(history, m->unsearched_s);
}

void gen2_monitor_take(gen2_monitor *m, const gen2_sample *samples, const gen2_sample *narrow,
                       size_t count)
{
    for (size_t done = 0, taken; done < count; done += taken) {
        const size_t fill = m->history.block_fill;
        taken = gen2_history_fill(&m->history, samples + done, count - done);
        if (m->narrow_block)
            memcpy(m->narrow_block + fill, narrow + done, taken * sizeof *narrow);
        if (m->history.block_fill == m->history.block_size)
            take_block(m, false);
    }
}

void gen2_monitor_flush(gen2_monitor *m, double time_s)
{
    take_block(m, true);
    start_afresh(m, time_s);
}
