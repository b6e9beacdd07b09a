/*   ----+          +--+  +--------+  +-------------+  +--+  +-----+  +----
 *       +----------+  +--+        +--+             +--+  +--+     +--+
 *        delimiter | Tari |  RTcal   | TRcal (Query)  |  0  |   1    |
 *
 * A symbol runs from one rising edge to the next. */
#include "phy/sniff/pie_slicer.h"

#include "phy/timing.h"

#include <math.h>

/* Far wider than the standard, to take in real rigs and a sample rate that is somewhat wrong. */
#define MIN_DELIMITER_S 4.5e-6
#define MAX_DELIMITER_S 40e-6
#define MIN_TARI_DELIMITERS 0.3
#define MAX_TARI_DELIMITERS 2.9
#define MIN_RTCAL_TARI 2.2
#define MAX_RTCAL_TARI 3.6
#define MAX_TRCAL_RTCAL 4.5
#define MIN_SYMBOL_RTCAL 0.18
#define MAX_SYMBOL_RTCAL 0.84
#define FIRST_TARI_ERROR 1.25 /* DC and shaping shift the edges that it lies between */
#define MAX_PULSE_RTCAL 0.4   /* twice the standard's longest */
#define HYSTERESIS 0.06F      /* of the depth: a little over the 5 % of ripple that is allowed */
#define STRIDES_A_PULSE 4
/* A low that began unseen is taken as the whole delimiter within these, times the standard's. */
#define MIN_UNSEEN_DELIMITER 0.85
#define MAX_UNSEEN_DELIMITER 1.5
/* The part left out at each end of a level, for its edges. */
#define HIGH_TRIM 0.2
#define LOW_TRIM 0.4
#define LOOK_BACK_S 8e-6    /* a dip may be noticed this long after its edge */
#define MIN_RTCAL_VALUES 10 /* with fewer, noise makes frames */
#define MIN_BITS 4

typedef struct slicer {
    const gen2_envelope *envelope;
    size_t width;
    size_t at;                   /* the first value of the window being summed */
    float threshold, hysteresis; /* of such a sum */
    float slope;                 /* of the sum at the last edge */
    size_t stride;               /* 0 until the pulses are known */
    size_t bits;                 /* as in the slicing */
    bool ran_out;
    bool unmeasured; /* is the delimiter, which merged with silence */
} slicer;

typedef struct pulse {
    double fall, rise;
} pulse;

float gen2_envelope_mean(const gen2_envelope *envelope, ptrdiff_t from, ptrdiff_t to)
{
    from = from < 0 ? 0 : from;
    to = to > (ptrdiff_t)envelope->count ? (ptrdiff_t)envelope->count : to;
    to = to > from ? to : from + 1;
    float sum = 0;
    for (ptrdiff_t i = from; i < to; i++)
        sum += envelope->values[i];
    return sum / (float)(to - from);
}

static float window_sum(const slicer *s, size_t at)
{
    float sum = 0;
    for (size_t i = 0; i < s->width; i++)
        sum += s->envelope->values[at + i];
    return sum;
}

/* Finds the next edge that rises (direction 1) or falls (-1) before the limit. */
static bool next_edge(slicer *s, float direction, double limit, double *edge)
{
    const float *values = s->envelope->values;
    size_t last = s->envelope->count - s->width, stop = (size_t)limit + 1, at = s->at;
    /* Stride over the plain stretches, in steps shorter than any pulse. */
    const float level = s->threshold / (float)s->width;
    while (s->stride && at + s->stride < (stop < last ? stop : last) &&
           direction * (values[at + s->stride + s->width - 1] - level) < 0)
        at += s->stride;
    float excess = direction * (window_sum(s, at) - s->threshold);
    for (size_t end = stop < last ? stop : last; excess <= s->hysteresis; at++) {
        if (at >= end) {
            s->ran_out = stop > last;
            return false;
        }
        excess += direction * (values[at + s->width] - values[at]);
    }
    size_t passed = at;
    s->slope = 0;
    for (; at > s->at && excess > 0; at--) {
        s->slope = direction * (values[at - 1 + s->width] - values[at - 1]);
        excess -= s->slope;
    }
    *edge = (double)at + (excess <= 0 && s->slope > 0 ? -excess / s->slope : 0);
    s->at = passed;
    return true;
}

static bool next_pulse(slicer *s, double limit, pulse *found)
{
    return next_edge(s, -1, limit, &found->fall) && next_edge(s, 1, limit, &found->rise);
}

static double seconds_at(const slicer *s, double edge)
{
    return s->envelope->start_s + (edge + (double)(s->width - 1) / 2) / s->envelope->rate_hz;
}

static bool read_unseen_delimiter(slicer *s, gen2_dip dip, float depth, pulse *delimiter,
                                  gen2_pie_frame *frame)
{
    const double rate = s->envelope->rate_hz, usual = GEN2_DELIMITER_S * rate;
    if (window_sum(s, s->at) > s->threshold ||
        !next_edge(s, 1, (double)dip.at + MAX_DELIMITER_S * rate, &delimiter->rise))
        return false;
    frame->edge_s = fmin(depth / s->slope / rate, 2 * LOOK_BACK_S);
    delimiter->fall = dip.low_since - (double)(s->width - 1) / 2;
    if (delimiter->rise - delimiter->fall > MAX_UNSEEN_DELIMITER * usual) {
        delimiter->fall = delimiter->rise - usual;
        s->unmeasured = true;
    }
    return delimiter->rise - delimiter->fall >= MIN_UNSEEN_DELIMITER * usual;
}

static bool read_delimiter(slicer *s, gen2_dip dip, float threshold, pulse *delimiter,
                           gen2_pie_frame *frame)
{
    double rate = s->envelope->rate_hz;
    size_t back = (size_t)(LOOK_BACK_S * rate) + s->width;
    size_t ahead = dip.at + (size_t)(2 * LOOK_BACK_S * rate) + 1;
    s->ran_out = ahead + s->width >= s->envelope->count;
    if (s->ran_out)
        return false;
    float high = dip.high * (float)s->width, low = high;
    for (size_t at = dip.at; at <= ahead; at += (s->width + 1) / 2) {
        float sum = window_sum(s, at);
        low = sum < low ? sum : low;
    }
    s->threshold = low + threshold * (high - low);
    s->hysteresis = HYSTERESIS * (high - low);
    s->at = dip.at;
    if (dip.rising)
        return read_unseen_delimiter(s, dip, high - low, delimiter, frame);
    while (s->at && s->at + back > dip.at && window_sum(s, s->at) < s->threshold)
        s->at--;
    if (window_sum(s, s->at) < s->threshold || !next_edge(s, -1, (double)ahead, &delimiter->fall))
        return false;
    frame->edge_s = fmin((high - low) / s->slope / rate, 2 * LOOK_BACK_S);
    return next_edge(s, 1, delimiter->fall + MAX_DELIMITER_S * rate, &delimiter->rise) &&
           delimiter->rise - delimiter->fall >= MIN_DELIMITER_S * rate;
}

/* Whether another frame's sync follows a last pulse at once. If its delimiter has merged with the
 * pulse, gives the pulse the usual width. */
static bool next_frame_follows(slicer *s, pulse *last, double width, double rtcal,
                               gen2_pie_frame *frame)
{
    pulse delimiter = {last->fall + width, last->rise}, zero, calibration;
    if (delimiter.rise - delimiter.fall >= MIN_DELIMITER_S * s->envelope->rate_hz)
        last->rise = delimiter.fall;
    else if (!next_pulse(s, last->rise + rtcal, &delimiter))
        return false;
    frame->next_delimiter_s = seconds_at(s, delimiter.fall);
    return next_pulse(s, delimiter.rise + rtcal / 2, &zero) &&
           next_pulse(s, zero.rise + FIRST_TARI_ERROR * rtcal, &calibration) &&
           calibration.rise - zero.rise > MAX_SYMBOL_RTCAL * rtcal;
}

/* Reads the symbols after RTcal, and returns the last edge. */
static double read_symbols(slicer *s, pulse calibration, double rtcal, gen2_pie_frame *frame)
{
    const double longest = MAX_SYMBOL_RTCAL * rtcal, rate = s->envelope->rate_hz;
    double sums[2] = {0}, counts[2] = {0}, squares = 0, low_time = 0;
    double end = calibration.rise;
    for (double limit = MAX_TRCAL_RTCAL * rtcal; frame->next_delimiter_s == 0; limit = longest) {
        const bool last = frame->command.bits.length + 1U == s->bits;
        pulse next;
        if (!next_pulse(s, end + limit + (last ? MAX_DELIMITER_S * rate : 0), &next) ||
            (last &&
             !next_frame_follows(s, &next, calibration.rise - calibration.fall, rtcal, frame)))
            break;
        double length = next.rise - end;
        bool bit = length > rtcal / 2;
        if (length > longest && limit > longest) {
            frame->command.trcal_s = length / rate;
        } else if (length > longest) {
            break;
        } else if (length < MIN_SYMBOL_RTCAL * rtcal ||
                   !gen2_bits_append(&frame->command.bits, bit, 1)) {
            frame->command.bits.length = 0;
            break;
        } else {
            squares += length * length;
            sums[bit] += length;
            counts[bit]++;
            low_time += next.rise - next.fall;
        }
        end = next.rise;
    }
    const double bits = fmax(frame->command.bits.length, 1), one = sums[1] / fmax(counts[1], 1);
    const double tari = counts[0] > 0 ? sums[0] / counts[0] : rtcal - one;
    frame->command.tari_s = tari / rate;
    frame->command.rtcal_s = rtcal / rate;
    frame->command.pw_s = low_time / bits / rate;
    /* The symbols should agree with their kind, and a 0 and a 1 together with RTcal. */
    const double misfit = counts[1] > 0 ? tari + one - rtcal : 0;
    squares += misfit * misfit - tari * sums[0] - one * sums[1];
    frame->jitter = (float)(sqrt(fmax(squares, 0) / bits) / tari);
    return end;
}

/* The mean of the envelope between two edges, less this fraction at either end, and its variance.
 */
static float level_between(const slicer *s, double first, double last, double trim, float *variance)
{
    const gen2_envelope *envelope = s->envelope;
    const double centre = (double)s->width / 2, margin = (last - first) * trim,
                 end = (double)envelope->count;
    ptrdiff_t from = (ptrdiff_t)fmin(first + centre + margin, end - 1);
    ptrdiff_t to = (ptrdiff_t)fmin(last + centre - margin + 1, end);
    float mean = gen2_envelope_mean(envelope, from, to), squares = 0;
    for (ptrdiff_t i = from; i < to; i++)
        squares += (envelope->values[i] - mean) * (envelope->values[i] - mean);
    *variance = squares / (float)(to > from ? to - from : 1);
    return mean;
}

/* From the delimiter, RTcal's high part, and the time after the frame when no tag may answer yet.
 */
static void measure_levels(const slicer *s, pulse delimiter, pulse top, pulse tail,
                           gen2_pie_frame *frame)
{
    float top_variance, tail_variance, unused;
    frame->high = level_between(s, top.rise, top.fall, HIGH_TRIM, &top_variance);
    frame->command.depth =
        1 - level_between(s, delimiter.fall, delimiter.rise, LOW_TRIM, &unused) / frame->high;
    tail_variance = top_variance;
    if (frame->next_delimiter_s == 0)
        level_between(s, tail.rise, tail.fall, HIGH_TRIM, &tail_variance);
    frame->ripple = sqrtf((top_variance + tail_variance) / 2) / frame->high;
}

static bool read_frame(slicer *s, gen2_dip dip, float threshold, gen2_pie_frame *frame)
{
    pulse delimiter, zero, calibration;
    if (!read_delimiter(s, dip, threshold, &delimiter, frame))
        return false;
    double pause = delimiter.rise - delimiter.fall;
    if (!next_pulse(s, delimiter.rise + MAX_TARI_DELIMITERS * pause, &zero))
        return false;
    double tari = zero.rise - delimiter.rise;
    if (tari < MIN_TARI_DELIMITERS * pause ||
        !next_pulse(s, zero.rise + MAX_RTCAL_TARI * FIRST_TARI_ERROR * tari, &calibration))
        return false;
    double rtcal = calibration.rise - zero.rise;
    if (rtcal < MIN_RTCAL_VALUES || rtcal * FIRST_TARI_ERROR < MIN_RTCAL_TARI * tari ||
        calibration.rise - calibration.fall > MAX_PULSE_RTCAL * rtcal)
        return false;
    frame->command.start_s = seconds_at(s, delimiter.fall);
    frame->command.delimiter_s = s->unmeasured ? NAN : pause / s->envelope->rate_hz;
    frame->rejection = GEN2_REJECT_BROKEN_SYMBOLS;
    s->stride = (size_t)(fmin(zero.fall - delimiter.rise, calibration.rise - calibration.fall) /
                         STRIDES_A_PULSE);
    double end = read_symbols(s, calibration, rtcal, frame);
    frame->command.end_s = seconds_at(s, end);
    measure_levels(s, delimiter, (pulse){.rise = zero.rise, .fall = calibration.fall},
                   (pulse){.rise = end, .fall = end + MAX_SYMBOL_RTCAL * rtcal}, frame);
    double ratio = frame->command.rtcal_s / frame->command.tari_s;
    if (!(ratio > MIN_RTCAL_TARI && ratio < MAX_RTCAL_TARI) ||
        frame->command.bits.length < MIN_BITS || (s->bits && frame->command.bits.length != s->bits))
        frame->command.bits.length = 0;
    return frame->command.bits.length;
}

gen2_slice_result gen2_pie_slice(const gen2_envelope *envelope, gen2_dip dip, gen2_slicing slicing,
                                 gen2_pie_frame *frame)
{
    slicer s = {.envelope = envelope, .width = slicing.width, .bits = slicing.bits};
    frame->command.bits.length = 0;
    frame->command.trcal_s = frame->next_delimiter_s = 0;
    frame->rejection = GEN2_REJECT_NO_FRAME_SYNC;
    bool found = read_frame(&s, dip, slicing.threshold, frame);
    if (s.ran_out)
        return GEN2_SLICE_UNFINISHED;
    return found ? GEN2_SLICE_FRAME : GEN2_SLICE_NOTHING;
}
