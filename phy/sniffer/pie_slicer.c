/*   ----+          +--+  +--------+  +-------------+  +--+  +-----+  +----
 *       +----------+  +--+        +--+             +--+  +--+     +--+
 *        delimiter | Tari |  RTcal   | TRcal (Query)  |  0  |   1    |
 *
 * A symbol runs from one rising edge to the next. */
#include "phy/sniffer/pie_slicer.h"

#include <math.h>

/* Far wider than the standard, to take in real rigs and a sample rate that is somewhat wrong. */
#define MIN_DELIMITER_S 4.5e-6
#define MAX_DELIMITER_S 40e-6
#define MIN_TARI_DELIMITERS 0.3
#define MAX_TARI_DELIMITERS 2.9
#define MIN_RTCAL_TARI 2.15
#define MAX_RTCAL_TARI 3.6
#define MAX_TRCAL_RTCAL 4.5
#define MIN_SYMBOL_TARI 0.6
#define HYSTERESIS 0.06F
#define LOOK_BACK_S 8e-6 /* a dip may be noticed this long after its edge */
#define MIN_BITS 4

typedef struct slicer {
    const gen2_envelope *envelope;
    size_t width;
    size_t at;                   /* the first value of the window being summed */
    float threshold, hysteresis; /* of such a sum */
    float slope;                 /* of the sum at the last edge */
    bool ran_out;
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
    while (s->at && s->at + back > dip.at && window_sum(s, s->at) < s->threshold)
        s->at--;
    if (window_sum(s, s->at) < s->threshold || !next_edge(s, -1, (double)ahead, &delimiter->fall))
        return false;
    frame->edge_s = fmin((high - low) / s->slope / rate, 2 * LOOK_BACK_S);
    return next_edge(s, 1, delimiter->fall + MAX_DELIMITER_S * rate, &delimiter->rise) &&
           delimiter->rise - delimiter->fall >= MIN_DELIMITER_S * rate;
}

/* Reads the symbols after RTcal, whose rising edge is at `end`, and returns the last edge. */
static double read_symbols(slicer *s, double end, double tari, double rtcal, gen2_pie_frame *frame)
{
    const double longest = rtcal - tari / 2, rate = s->envelope->rate_hz;
    double sums[2] = {tari, rtcal - tari}, counts[2] = {1, 1}, squares = 0, low_time = 0;
    double limit = MAX_TRCAL_RTCAL * rtcal;
    for (pulse next; next_pulse(s, end + limit, &next); limit = longest) {
        double length = next.rise - end;
        bool bit = length > rtcal / 2;
        if (length > longest && limit > longest) {
            frame->trcal_s = length / rate;
        } else if (length > longest) {
            break;
        } else if (length < MIN_SYMBOL_TARI * tari || !gen2_bits_append(&frame->bits, bit, 1)) {
            frame->bits.length = 0;
            break;
        } else {
            double error = length - (bit ? rtcal - tari : tari);
            squares += error * error;
            sums[bit] += length;
            counts[bit]++;
            low_time += next.rise - next.fall;
        }
        end = next.rise;
    }
    double bits = fmax(frame->bits.length, 1);
    frame->tari_s = sums[0] / counts[0] / rate;
    frame->rtcal_s = rtcal / rate;
    frame->pw_s = low_time / bits / rate;
    frame->jitter = (float)(sqrt(squares / bits) / tari);
    return end;
}

/* Takes the levels from the middle of the delimiter and of RTcal's high part. */
static void measure_levels(const slicer *s, pulse delimiter, pulse top, gen2_pie_frame *frame)
{
    double centre = (double)s->width / 2;
    double margin = (delimiter.rise - delimiter.fall) * 0.4;
    float low = gen2_envelope_mean(s->envelope, (ptrdiff_t)(delimiter.fall + centre + margin),
                                   (ptrdiff_t)(delimiter.rise + centre - margin + 1));
    margin = (top.fall - top.rise) * 0.2;
    ptrdiff_t from = (ptrdiff_t)(top.rise + centre + margin);
    ptrdiff_t to = (ptrdiff_t)(top.fall + centre - margin) + 1;
    frame->high = gen2_envelope_mean(s->envelope, from, to);
    frame->depth = 1 - low / frame->high;
    float squares = 0;
    for (ptrdiff_t i = from; i < to; i++)
        squares += (s->envelope->values[i] - frame->high) * (s->envelope->values[i] - frame->high);
    frame->ripple = sqrtf(squares / (float)(to - from)) / frame->high;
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
        !next_pulse(s, zero.rise + MAX_RTCAL_TARI * tari, &calibration))
        return false;
    double rtcal = calibration.rise - zero.rise;
    if (rtcal < MIN_RTCAL_TARI * tari || calibration.rise - calibration.fall > tari)
        return false;
    frame->start_s = seconds_at(s, delimiter.fall);
    frame->delimiter_s = pause / s->envelope->rate_hz;
    frame->end_s = seconds_at(s, read_symbols(s, calibration.rise, tari, rtcal, frame));
    measure_levels(s, delimiter, (pulse){.rise = zero.rise, .fall = calibration.fall}, frame);
    return frame->bits.length >= MIN_BITS;
}

gen2_slice_result gen2_pie_slice(const gen2_envelope *envelope, gen2_dip dip, gen2_slicing slicing,
                                 gen2_pie_frame *frame)
{
    slicer s = {.envelope = envelope, .width = slicing.width};
    frame->bits.length = 0;
    frame->trcal_s = 0;
    bool found = read_frame(&s, dip, slicing.threshold, frame);
    if (s.ran_out)
        return GEN2_SLICE_UNFINISHED;
    return found ? GEN2_SLICE_FRAME : GEN2_SLICE_NOTHING;
}
