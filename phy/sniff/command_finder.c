#include "phy/sniff/command_finder.h"

#include "util/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIN_ENVELOPE_RATE_HZ 2e6
#define MAX_CAPACITY 1e6
#define GLANCE_S 3.5e-6 /* the spacing of the values looked at between frames */
#define GLANCES 4
#define LEVEL_GAIN 0.4F
#define DIP_LEVEL 0.7F
#define PULSE_LEVEL 0.35F
#define LONGEST_SYMBOL_S 55e-6
#define DIP_S 5e-6
#define BLACKOUT_LEVEL 0.4F
#define BLACKOUT_S 60e-6
#define LOOK_AHEAD_S 1.5e-3 /* most frames are shorter, and so are read only once */
#define LOOK_BACK_S 600e-6  /* the slowest power-down */
#define CARRIER_RIPPLE 0.25F

enum {
    ACK_BITS = 18,
    QUERY_BITS = 22,
    CRC16_COMMAND_BITS = 40,
};

static const double SMOOTHINGS_S[] = {1e-6, 2e-6, 4e-6, 8e-6};
/* The last is for a narrow filter, in which a data-0 hardly rises. Smoothing would not help it. */
static const float THRESHOLDS[] = {0.5F, 0.33F, 0.67F, 0.18F};
#define SMOOTHED_THRESHOLDS 3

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
    ptrdiff_t count = (ptrdiff_t)(seconds * finder->envelope.rate_hz + 0.5);
    return count ? count : 1;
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

/* The envelope of noise varies by half its mean. */
static bool is_steady(const float *values, size_t count)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i];
        squares += (double)values[i] * values[i];
    }
    return count >= GEN2_MIN_BLOCK &&
           squares * (double)count < sum * sum * (1 + CARRIER_RIPPLE * CARRIER_RIPPLE);
}

void gen2_command_finder_push(gen2_command_finder *finder, const gen2_sample *samples, size_t count)
{
    drop_old_values(finder);
    float *values = finder->envelope.values + finder->envelope.count;
    finder->kernels->magnitude(samples, count, values);
    if (!finder->carrier_seen)
        finder->carrier_seen = is_steady(values, count < GEN2_MIN_BLOCK ? count : GEN2_MIN_BLOCK);
    for (size_t stride = finder->stride; stride > 1; stride /= 2) {
        count /= 2;
        for (size_t i = 0; i < count; i++)
            values[i] = (values[2 * i] + values[2 * i + 1]) / 2;
    }
    if (!finder->envelope.count && count)
        finder->level = values[0];
    finder->envelope.count += count;
}

/* Follows a pulse that begins no frame to the last of those that come after it. */
static void note_clutter(gen2_command_finder *finder, ptrdiff_t at, float level)
{
    const gen2_envelope *envelope = &finder->envelope;
    const ptrdiff_t longest_symbol = values_in(finder, LONGEST_SYMBOL_S);
    if (finder->clutter.max > 0 && seconds_at(finder, at) <= finder->clutter.max)
        return;
    if (finder->clutter.max == 0)
        finder->clutter.min = seconds_at(finder, at);
    for (ptrdiff_t i = at; i < at + longest_symbol && i < (ptrdiff_t)envelope->count; i++)
        at = envelope->values[i] < PULSE_LEVEL * level ? i : at;
    finder->clutter.max = seconds_at(finder, at);
}

static bool is_dip(gen2_command_finder *finder, ptrdiff_t at, float level, gen2_dip *dip)
{
    const ptrdiff_t length = values_in(finder, DIP_S);
    float low = gen2_envelope_mean(&finder->envelope, at, at + length);
    if (low < DIP_LEVEL * level) {
        *dip = (gen2_dip){
            at, gen2_envelope_mean(&finder->envelope, at - 5 * length, at - 3 * length / 2)};
        if (low < DIP_LEVEL * dip->high)
            return true;
    }
    if (finder->envelope.values[at] < PULSE_LEVEL * level && low > DIP_LEVEL * level)
        note_clutter(finder, at, level);
    return false;
}

/* Glances at the envelope, a few values at a time, for one well below the recent level. */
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
        level = found ? level : level * (1 - LEVEL_GAIN) + sum * (LEVEL_GAIN / GLANCES);
    }
    finder->cursor = found ? dip->at : (size_t)at;
    finder->level = level;
    return found;
}

/* Noise can imitate a short frame, so the less the bits prove, the cleaner the shape must be. */
static bool is_credible(const gen2_command_finder *finder, const gen2_pie_frame *frame,
                        gen2_command_grade grade)
{
    const bool valid = grade == GEN2_GRADE_VALID;
    const bool familiar =
        fabs(frame->command.rtcal_s - finder->known.rtcal_s) < 0.1 * frame->command.rtcal_s &&
        frame->high > finder->known.high / 2.5F;
    if (valid && (familiar || frame->command.bits.length >= CRC16_COMMAND_BITS))
        return frame->jitter < 0.3F;
    if (valid && frame->command.bits.length >= QUERY_BITS)
        return frame->jitter < 0.22F && frame->ripple < 0.36F;
    if (grade != GEN2_GRADE_UNKNOWN && frame->command.bits.length >= ACK_BITS)
        return frame->jitter < 0.12F && frame->ripple < 0.3F;
    if (familiar)
        return frame->jitter < 0.08F && frame->ripple < 0.16F && frame->command.depth > 0.45;
    return frame->jitter < 0.06F && frame->ripple < 0.08F && frame->command.depth > 0.6 &&
           fabs(frame->command.delimiter_s / GEN2_DELIMITER_S - 1) < 0.3;
}

/* Slices the dip in several ways, until one gives a valid command. */
static gen2_slice_result read_command(gen2_command_finder *finder, gen2_dip dip, bool can_wait,
                                      gen2_pie_frame *frame)
{
    const unsigned smoothings = GEN2_COUNT(SMOOTHINGS_S);
    int best_grade = -1;
    for (unsigned attempt = 0; attempt < smoothings * GEN2_COUNT(THRESHOLDS); attempt++) {
        unsigned smoothing = (finder->known.smoothing + attempt) % smoothings;
        if (smoothing && attempt >= smoothings * SMOOTHED_THRESHOLDS)
            continue;
        gen2_slicing slicing = {values_in(finder, SMOOTHINGS_S[smoothing]),
                                THRESHOLDS[attempt / smoothings]};
        gen2_pie_frame trial;
        gen2_slice_result result = gen2_pie_slice(&finder->envelope, dip, slicing, &trial);
        if (result == GEN2_SLICE_UNFINISHED && can_wait)
            return result;
        if (result == GEN2_SLICE_NOTHING || !trial.command.bits.length)
            continue;
        gen2_command_grade grade = finder->grade(&trial.command.bits);
        if ((int)grade <= best_grade || !is_credible(finder, &trial, grade) ||
            (result == GEN2_SLICE_UNFINISHED && grade == GEN2_GRADE_UNKNOWN))
            continue;
        *frame = trial;
        best_grade = (int)grade;
        if (grade == GEN2_GRADE_VALID) {
            finder->known.smoothing = smoothing;
            finder->known.rtcal_s = trial.command.rtcal_s;
            finder->known.high = trial.high;
            break;
        }
    }
    return best_grade < 0 ? GEN2_SLICE_NOTHING : GEN2_SLICE_FRAME;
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
               gen2_envelope_mean(envelope, start, start + stair) * 1.002F)
        start -= stair;
    frame->command.start_s = seconds_at(finder, start);
    frame->command.end_s = seconds_at(finder, end);
    frame->edge_s = 0;
    return true;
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
        gen2_slice_result result = read_command(finder, dip, can_wait, frame);
        if (result == GEN2_SLICE_UNFINISHED) {
            finder->wanted = 2 * envelope->count - dip.at;
            break;
        }
        if (result == GEN2_SLICE_FRAME) {
            double end = (frame->command.end_s + frame->command.pw_s - envelope->start_s) *
                             envelope->rate_hz +
                         1;
            finder->cursor = (size_t)fmin(end, (double)envelope->count);
            finder->level = frame->high;
            finder->carrier_seen = true;
            return GEN2_FOUND_COMMAND;
        }
        if (pass_dip(finder, dip, frame))
            return GEN2_FOUND_BLACKOUT;
        note_clutter(finder, (ptrdiff_t)dip.at, dip.high);
    }
    return GEN2_FOUND_NOTHING;
}

double gen2_command_finder_settled_s(const gen2_command_finder *finder)
{
    return seconds_at(finder, (ptrdiff_t)finder->cursor) - LOOK_BACK_S;
}
