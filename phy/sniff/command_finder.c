#include "phy/sniff/command_finder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIN_ENVELOPE_RATE_HZ 2e6 /* four values in the shortest pulse */
#define MAX_CAPACITY 1e6
/* Between frames only some values are looked at: three or more in any delimiter. The level follows
 * their mean with a lag of 30 us, so that a delimiter hardly moves it and a power-down does. */
#define GLANCE_S 3.5e-6
#define GLANCES 4
#define LEVEL_GAIN 0.4F
#define DIP_S 5e-6 /* for which the shortest delimiter is low, edges aside */
/* Against the carrier's level. */
#define DIP_LEVEL 0.7F       /* lets in a depth of 35 %, where the standard asks for 80 */
#define PULSE_LEVEL 0.35F    /* that any legal pulse passes, even smoothed */
#define BLACKOUT_LEVEL 0.4F  /* lower than fading or a tag takes it */
#define RISE_LEVEL 2.5F      /* half way up from the shallowest legal delimiter */
#define STILL_FALLING 1.002F /* in one stair of the slowest power-down */
#define CARRIER_RIPPLE 0.25F /* half that of the envelope of noise */
#define STEADY_VALUES 32
#define LONGEST_SYMBOL_S 55e-6 /* a data-1 at the longest Tari, and a tenth */
#define BLACKOUT_S 60e-6       /* longer than any delimiter that the slicer takes */
#define SILENCE_S 300e-6       /* some bits of most links, and less than a carrier stays off */
#define LOOK_AHEAD_S 1.5e-3    /* most frames are shorter, and so are read only once */
#define LOOK_BACK_S 600e-6     /* the slowest power-down */

bool gen2_command_finder_init(gen2_command_finder *finder, double rate_hz, double longest_frame_s,
                              const gen2_kernels *kernels, gen2_command_grader *grade)
{
    *finder = (gen2_command_finder){.kernels = kernels, .grade = grade, .stride = 1};
    while (rate_hz >= 2 * MIN_ENVELOPE_RATE_HZ && finder->stride < GEN2_MIN_BLOCK) {
        finder->stride *= 2;
        rate_hz /= 2;
    }
    finder->envelope.rate_hz = rate_hz;
    finder->capacity = (size_t)fmin(longest_frame_s * rate_hz, MAX_CAPACITY) + 4 * GEN2_MAX_BLOCK;
    finder->envelope.values = malloc((finder->capacity + GEN2_MAX_BLOCK) * sizeof(float));
    return finder->envelope.values;
}

void gen2_command_finder_free(gen2_command_finder *finder)
{
    free(finder->envelope.values);
}

static ptrdiff_t values_in(const gen2_command_finder *finder, double seconds)
{
    return gen2_envelope_values_in(&finder->envelope, seconds);
}

static double seconds_at(const gen2_command_finder *finder, ptrdiff_t index)
{
    return finder->envelope.start_s + (double)index / finder->envelope.rate_hz;
}

void gen2_command_finder_restart(gen2_command_finder *finder, double time_s)
{
    double to_centre = (1 - 1.0 / (double)finder->stride) / 2;
    finder->origin_s = finder->envelope.start_s = time_s + to_centre / finder->envelope.rate_hz;
    finder->envelope.count = finder->dropped = finder->cursor = finder->wanted = 0;
    finder->level = 0;
    finder->low_since_s = finder->origin_s - 0.5 / finder->envelope.rate_hz;
}

static void drop_old_values(gen2_command_finder *finder)
{
    gen2_envelope *envelope = &finder->envelope;
    ptrdiff_t old = (ptrdiff_t)finder->cursor - values_in(finder, LOOK_BACK_S);
    if (old <= 0 ||
        (old < 3 * ((ptrdiff_t)envelope->count - old) && envelope->count < finder->capacity / 2))
        return;
    envelope->count -= old;
    memmove(envelope->values, envelope->values + old, envelope->count * sizeof(float));
    finder->cursor -= old;
    finder->wanted -= finder->wanted ? old : 0;
    finder->dropped += old;
    envelope->start_s = finder->origin_s + (double)finder->dropped / envelope->rate_hz;
}

static bool is_steady(const float *values, size_t count)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i];
        squares += (double)values[i] * values[i];
    }
    return squares * (double)count < sum * sum * (1 + CARRIER_RIPPLE * CARRIER_RIPPLE);
}

void gen2_command_finder_push(gen2_command_finder *finder, const gen2_sample *samples, size_t count)
{
    drop_old_values(finder);
    float *values = finder->envelope.values + finder->envelope.count;
    finder->kernels->magnitude(samples, count, values);
    if (!finder->carrier_seen && count >= GEN2_MIN_BLOCK)
        finder->carrier_seen = is_steady(values, GEN2_MIN_BLOCK);
    for (size_t stride = finder->stride; stride > 1; stride /= 2) {
        count /= 2;
        for (size_t i = 0; i < count; i++)
            values[i] = (values[2 * i] + values[2 * i + 1]) / 2;
    }
    if (!finder->envelope.count && count)
        finder->level = values[0];
    finder->envelope.count += count;
}

static bool is_in_carrier(const gen2_command_finder *finder, ptrdiff_t at, float level)
{
    const ptrdiff_t from = at - values_in(finder, DIP_S) - STEADY_VALUES;
    if (finder->known.high > 0)
        return gen2_known_level(&finder->known, level);
    return finder->carrier_seen && from >= 0 &&
           is_steady(finder->envelope.values + from, STEADY_VALUES);
}

/* Follows a pulse that begins no frame to the last of those that come after it. */
static void note_clutter(gen2_command_finder *finder, ptrdiff_t at, float level,
                         gen2_rejection reason)
{
    const gen2_envelope *envelope = &finder->envelope;
    const ptrdiff_t longest_symbol = values_in(finder, LONGEST_SYMBOL_S);
    if (finder->clutter.max > 0 && seconds_at(finder, at) <= finder->clutter.max)
        return;
    if (finder->clutter.max == 0) {
        finder->clutter.min = seconds_at(finder, at);
        finder->clutter_reason = GEN2_NOT_REJECTED;
    }
    if (reason > finder->clutter_reason && is_in_carrier(finder, at, level))
        finder->clutter_reason = reason;
    for (ptrdiff_t i = at; i < at + longest_symbol && i < (ptrdiff_t)envelope->count; i++)
        at = envelope->values[i] < PULSE_LEVEL * level ? i : at;
    finder->clutter.max = seconds_at(finder, at);
}

static bool is_dip(gen2_command_finder *finder, ptrdiff_t at, float level, gen2_dip *dip)
{
    const ptrdiff_t length = values_in(finder, DIP_S);
    float low = gen2_envelope_mean(&finder->envelope, at, at + length);
    if (low < DIP_LEVEL * level) {
        /* The level is taken from before the slowest edge, and after a reply's last. */
        *dip = (gen2_dip){at, .high = gen2_envelope_mean(&finder->envelope, at - 5 * length,
                                                         at - 3 * length / 2)};
        if (low < DIP_LEVEL * dip->high)
            return true;
    }
    if (finder->envelope.values[at] < PULSE_LEVEL * level && low > DIP_LEVEL * level)
        note_clutter(finder, at, level, GEN2_REJECT_NO_FRAME_SYNC);
    return false;
}

/* The envelope has risen from next to nothing, after this value. */
static gen2_dip rise_after(const gen2_command_finder *finder, ptrdiff_t at)
{
    const gen2_envelope *envelope = &finder->envelope;
    const ptrdiff_t length = values_in(finder, DIP_S), end = at + values_in(finder, BLACKOUT_S);
    const double low_since = (finder->low_since_s - envelope->start_s) * envelope->rate_hz;
    gen2_dip rise = {(size_t)fmax((double)(at - length), ceil(fmax(low_since, 0))), .rising = true,
                     low_since};
    for (; at < end && at < (ptrdiff_t)envelope->count; at += length)
        rise.high = fmaxf(rise.high, gen2_envelope_mean(envelope, at, at + length));
    return rise;
}

/* Glances at the envelope, a few values at a time, for one well below the recent level, or a mean
 * far above it. */
static bool next_dip(gen2_command_finder *finder, size_t limit, gen2_dip *dip)
{
    const float *values = finder->envelope.values;
    const ptrdiff_t glance = values_in(finder, GLANCE_S);
    float level = finder->level;
    ptrdiff_t at = (ptrdiff_t)finder->cursor;
    bool found = false;
    while (!found && at + GLANCES * glance <= (ptrdiff_t)limit) {
        float sum = 0;
        for (int i = 0; i < GLANCES && !found; i++, at += glance) {
            found = values[at] < DIP_LEVEL * level && is_dip(finder, at, level, dip);
            sum += values[at];
        }
        if (!found && sum > RISE_LEVEL * level * GLANCES) {
            *dip = rise_after(finder, at - GLANCES * glance);
            finder->cursor = (size_t)at;
            finder->level = sum / GLANCES;
            return true;
        }
        level = found ? level : level * (1 - LEVEL_GAIN) + sum * (LEVEL_GAIN / GLANCES);
    }
    finder->cursor = found ? dip->at : (size_t)at;
    finder->level = level;
    return found;
}

/* Moves to the end of a dip that began no frame. True if it goes on too long to be modulation. */
static bool pass_dip(gen2_command_finder *finder, gen2_dip dip, gen2_pie_frame *frame)
{
    const gen2_envelope *envelope = &finder->envelope;
    const ptrdiff_t step = values_in(finder, GLANCE_S);
    /* A strong reply lifts the level, and its end is no dip in the carrier. */
    const float carrier = finder->known.high > 0 ? fminf(dip.high, finder->known.high) : dip.high;
    ptrdiff_t start = (ptrdiff_t)dip.at, end = start + step;
    for (; end < start + 2 * step + values_in(finder, BLACKOUT_S); end += step) {
        finder->cursor = end < (ptrdiff_t)envelope->count ? (size_t)end : envelope->count;
        if (finder->cursor == envelope->count ||
            gen2_envelope_mean(envelope, end, end + step) > DIP_LEVEL * carrier)
            return false;
    }
    finder->level = gen2_envelope_mean(envelope, end - 2 * step, end - step);
    if (finder->level > BLACKOUT_LEVEL * carrier)
        return false;
    const ptrdiff_t stair = 4 * step, earliest = start - values_in(finder, LOOK_BACK_S) + 2 * stair;
    while (start > earliest && start > stair &&
           gen2_envelope_mean(envelope, start - stair, start) >
               gen2_envelope_mean(envelope, start, start + stair) * STILL_FALLING)
        start -= stair;
    /* With no reader heard, what ended may have been a reply whose carrier was taken out. Its end
     * shows only in the silence after it. */
    if (finder->known.high == 0)
        start = end += values_in(finder, SILENCE_S);
    frame->command.start_s = seconds_at(finder, start);
    frame->command.end_s = seconds_at(finder, end);
    frame->edge_s = 0;
    return true;
}

static void pass_command(gen2_command_finder *finder, const gen2_pie_frame *frame)
{
    const gen2_envelope *envelope = &finder->envelope;
    const bool runs_on = frame->next_delimiter_s != 0;
    const double next_s =
        runs_on ? frame->next_delimiter_s : frame->command.end_s + frame->command.pw_s;
    const double next = (next_s - envelope->start_s) * envelope->rate_hz + 1;
    finder->cursor =
        (size_t)fmin(next + (runs_on ? DIP_S * envelope->rate_hz : 0), (double)envelope->count);
    finder->level = runs_on ? 0 : frame->high;
    finder->low_since_s = next_s;
    finder->carrier_seen = true;
}

gen2_finding gen2_command_finder_next(gen2_command_finder *finder, bool input_ended,
                                      gen2_pie_frame *frame)
{
    const gen2_envelope *envelope = &finder->envelope;
    size_t ahead = input_ended ? 0 : values_in(finder, LOOK_AHEAD_S);
    bool can_wait = !input_ended && envelope->count < finder->capacity - GEN2_MAX_BLOCK;
    if (envelope->count < ahead || (can_wait && envelope->count < finder->wanted))
        return GEN2_FOUND_NOTHING;
    finder->wanted = 0;
    for (gen2_dip dip; next_dip(finder, envelope->count - ahead, &dip);) {
        gen2_slice_result result =
            gen2_command_read(envelope, dip, can_wait, finder->grade, &finder->known, frame);
        if (result == GEN2_SLICE_UNFINISHED) {
            finder->wanted = 2 * envelope->count - dip.at;
            finder->cursor = dip.at;
            finder->level = dip.rising ? envelope->values[dip.at] : finder->level;
            break;
        }
        if (result == GEN2_SLICE_FRAME) {
            pass_command(finder, frame);
            return GEN2_FOUND_COMMAND;
        }
        if (dip.rising)
            continue;
        if (pass_dip(finder, dip, frame))
            return GEN2_FOUND_BLACKOUT;
        /* A dip that lasts to the end of the samples is the carrier going off. */
        if (finder->cursor < envelope->count || frame->rejection > GEN2_REJECT_NO_FRAME_SYNC)
            note_clutter(finder, (ptrdiff_t)dip.at, dip.high, frame->rejection);
    }
    return GEN2_FOUND_NOTHING;
}

double gen2_command_finder_settled_s(const gen2_command_finder *finder)
{
    return seconds_at(finder, (ptrdiff_t)finder->cursor) - LOOK_BACK_S;
}
