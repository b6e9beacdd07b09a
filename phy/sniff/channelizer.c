#include "phy/sniff/channelizer.h"

#include "phy/sniff/carrier.h"

#include <liquid/liquid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define OVERLAPS 4          /* a filter is this many times shorter than a transform */
#define WIDEST_BIN_HZ 2.6e3 /* which makes the steepest slope 30 to 60 kHz wide */
/* Holds the third harmonic of the fastest subcarrier. */
#define LEAST_CHANNEL_RATE_HZ 5e6
/* A neighbour's carrier may be 20 dB above ours, and ours 55 dB above its tags. */
#define STOPBAND_DB 90
#define PROTOTYPE_REACH 16
#define HUGEST 1e30F /* of a sample, so that a transform cannot overflow */

/* The slope of a Kaiser filter has the same shape at any length, so a short one gives it. */
static void design_slope(gen2_channelizer *c)
{
    const double cutoff = 0.25;
    float taps[2 * PROTOTYPE_REACH + 1];
    liquid_firdes_kaiser(2 * PROTOTYPE_REACH + 1, (float)cutoff, STOPBAND_DB, 0, taps);
    const double width = (STOPBAND_DB - 7.95) / (14.36 * 2 * PROTOTYPE_REACH); /* Kaiser's rule */
    for (int i = 0; i <= GEN2_SLOPE_POINTS; i++) {
        const double frequency = cutoff + width * ((double)i / GEN2_SLOPE_POINTS - 0.5);
        const double complex step = cexp(2 * M_PI * frequency * I);
        double complex phasor = step;
        double gain = taps[PROTOTYPE_REACH];
        for (int k = 1; k <= PROTOTYPE_REACH; k++, phasor *= step)
            gain += 2 * taps[PROTOTYPE_REACH + k] * creal(phasor);
        c->slope[i] = (float)(gain * 2 * cutoff);
    }
    c->slope[0] = 1;
    c->slope[GEN2_SLOPE_POINTS] = 0;
    c->steepest_hz = width * 2 * PROTOTYPE_REACH * OVERLAPS * c->rate_hz / (double)c->size;
}

bool gen2_channelizer_init(gen2_channelizer *c, double rate_hz, const gen2_kernels *kernels)
{
    const size_t size = gen2_fft_size(rate_hz / WIDEST_BIN_HZ);
    *c = (gen2_channelizer){kernels, rate_hz, rate_hz, size, .channel_size = size};
    for (; c->channel_rate_hz / 2 >= LEAST_CHANNEL_RATE_HZ; c->channel_size /= 2)
        c->channel_rate_hz /= 2;
    c->fft = gen2_fft_of_size(size);
    c->channel_fft = gen2_fft_of_size(c->channel_size);
    c->input = gen2_fft_buffer(size);
    c->spectrum = gen2_fft_buffer(size);
    c->bins = gen2_fft_buffer(c->channel_size);
    return c->fft && c->channel_fft && c->input && c->spectrum && c->bins;
}

void gen2_channelizer_free(gen2_channelizer *c)
{
    free(c->input);
    free(c->spectrum);
    free(c->bins);
}

/* How far a filter reaches to either side, and so what is lost at each end of a transform. */
static size_t margin_of(size_t size)
{
    return size / OVERLAPS / 2;
}

void gen2_channelizer_restart(gen2_channelizer *c)
{
    if (c->steepest_hz == 0)
        design_slope(c);
    c->fill = margin_of(c->size);
    memset(c->input, 0, c->fill * sizeof *c->input);
}

size_t gen2_channelizer_fill(gen2_channelizer *c, const gen2_sample *samples, size_t count)
{
    count = count < c->size - c->fill ? count : c->size - c->fill;
    const int32_t bits = c->kernels->copy(samples, count, c->input + c->fill);
    float peak, *parts = (float *)(c->input + c->fill);
    memcpy(&peak, &bits, sizeof peak);
    for (size_t i = 0; !(peak <= HUGEST) && i < 2 * count; i++)
        parts[i] = fabsf(parts[i]) <= HUGEST ? parts[i] : 0;
    c->fill += count;
    return count;
}

size_t gen2_channelizer_advance(gen2_channelizer *c, bool input_ended)
{
    const size_t margin = margin_of(c->size), hop = c->size - 2 * margin;
    if (c->fill < c->size && !(input_ended && c->fill > margin))
        return 0;
    const size_t count = c->fill - margin < hop ? c->fill - margin : hop;
    memset(c->input + c->fill, 0, (c->size - c->fill) * sizeof *c->input);
    gen2_fft_forward(c->fft, c->input, c->spectrum);
    memcpy(c->input, c->input + hop, 2 * margin * sizeof *c->input);
    c->fill -= count;
    return count / (c->size / c->channel_size);
}

static void weigh(const gen2_sample *bins, const float *restrict gains, size_t count,
                  gen2_sample *out)
{
    const float *restrict from = (const float *)bins;
    float *restrict to = (float *)out;
    for (size_t i = 0; i < count; i++) {
        to[2 * i] = from[2 * i] * gains[i];
        to[2 * i + 1] = from[2 * i + 1] * gains[i];
    }
}

/* Bins of the upper half are negative frequencies. */
static ptrdiff_t signed_bin(const gen2_channelizer *c, size_t bin)
{
    return (ptrdiff_t)bin - (bin < c->channel_size / 2 ? 0 : (ptrdiff_t)c->channel_size);
}

gen2_sample *gen2_channelizer_cut(const gen2_channelizer *c, const gen2_channel_filter *filter,
                                  gen2_sample *room)
{
    const size_t half = c->channel_size / 2;
    for (size_t bin = 0, run; bin < c->channel_size; bin += run) {
        const size_t from = (size_t)(filter->centre + signed_bin(c, bin)) & (c->size - 1);
        run = half - bin % half < c->size - from ? half - bin % half : c->size - from;
        weigh(c->spectrum + from, filter->gains + bin, run, c->bins + bin);
    }
    gen2_fft_backward(c->channel_fft, c->bins, room);
    return room + margin_of(c->channel_size);
}

gen2_sample *gen2_channelizer_cut_mirror(const gen2_channelizer *c,
                                         const gen2_channel_filter *filter, double about_hz,
                                         gen2_sample *room)
{
    const double twice = 2 * about_hz * (double)c->size / c->rate_hz; /* in bins */
    const ptrdiff_t opposite = lround(twice) - filter->centre;
    for (size_t bin = 0; bin < c->channel_size; bin++)
        c->bins[bin] = conjf(c->spectrum[(size_t)(opposite - signed_bin(c, bin)) & (c->size - 1)]) *
                       filter->gains[bin];
    gen2_fft_backward(c->channel_fft, c->bins, room);
    gen2_turn_samples(c->kernels, room, c->channel_size,
                      2 * M_PI * (twice - round(twice)) / (double)c->channel_size, room);
    return room + margin_of(c->channel_size);
}

void gen2_channel_filter_open(const gen2_channelizer *c, gen2_channel_filter *filter,
                              double centre_hz, double carrier_hz)
{
    /* Such a bin turns a whole number of times from one transform to the next. */
    const double bin_hz = c->rate_hz / (double)c->size;
    filter->centre = OVERLAPS * lround(centre_hz / bin_hz / OVERLAPS);
    filter->carrier_hz = remainder(carrier_hz - (double)filter->centre * bin_hz, c->rate_hz);
    for (size_t bin = 0; bin < c->channel_size; bin++)
        filter->gains[bin] = 1 / (float)c->size;
    const double room_hz = c->channel_rate_hz / 2 - fabs(filter->carrier_hz);
    const gen2_filter_edge edge = {0.8 * room_hz, room_hz};
    if (c->channel_size < c->size)
        gen2_channel_filter_stop(c, filter, edge, edge);
}

static double from_carrier_hz(const gen2_channelizer *c, const gen2_channel_filter *filter,
                              size_t bin)
{
    return (double)signed_bin(c, bin) * c->rate_hz / (double)c->size - filter->carrier_hz;
}

static float gain_at(const gen2_channelizer *c, gen2_filter_edge edge, double hz)
{
    if (hz <= edge.pass_hz || hz >= edge.stop_hz)
        return hz <= edge.pass_hz;
    const double along = (hz - edge.pass_hz) / (edge.stop_hz - edge.pass_hz) * GEN2_SLOPE_POINTS;
    const float *point = c->slope + (size_t)along;
    return point[0] + (point[1] - point[0]) * (float)(along - floor(along));
}

void gen2_channel_filter_stop(const gen2_channelizer *c, gen2_channel_filter *filter,
                              gen2_filter_edge above, gen2_filter_edge below)
{
    above.pass_hz = fmin(above.pass_hz, above.stop_hz - c->steepest_hz);
    below.pass_hz = fmin(below.pass_hz, below.stop_hz - c->steepest_hz);
    for (size_t bin = 0; bin < c->channel_size; bin++) {
        double hz = from_carrier_hz(c, filter, bin);
        hz += hz < 0 ? c->rate_hz : 0;
        filter->gains[bin] *= gain_at(c, above, hz) + gain_at(c, below, c->rate_hz - hz);
    }
}

void gen2_channel_filter_stop_carrier(const gen2_channelizer *c, gen2_channel_filter *filter,
                                      gen2_filter_edge edge)
{
    const gen2_filter_edge inverse = {edge.stop_hz,
                                      fmax(edge.pass_hz, edge.stop_hz + c->steepest_hz)};
    for (size_t bin = 0; bin < c->channel_size; bin++)
        filter->gains[bin] *= 1 - gain_at(c, inverse, fabs(from_carrier_hz(c, filter, bin)));
}
