/*        narrow  ___                      neighbour
 *         wide _/___\__________                |
 *         ____/|/ | \|\        \___            |
 *       tag's lower  |  upper sideband      ___|___
 *                 carrier                                                                        */
#include "blocks/sniffer/channel.h"

#include <math.h>

/* A dense-reader's commands fill 50 kHz to either side (6.3.1.2.11), and tails twice that. */
#define NEIGHBOUR_GUARD_HZ 110e3
#define TONE_GUARD_HZ 6e3 /* the survey's error, and drift */
/* In multiples of the BLF: a fast clock and its data, and the harmonics that hold all but 0.3 dB.
 */
#define SUBCARRIER_REACH 1.45
#define HARMONICS_REACH 6
#define UNKNOWN_BLF_HZ 640e3
#define WIDEST_COMMAND_HZ 900e3 /* passes the shortest pulse, of 2 us */
#define BEATING_POWER 0.03 /* of a neighbour, from which it would ripple the envelope by 17 % */

/* Halfway to a reader, unless our tags need more of the room or less. */
static gen2_filter_edge wide_edge(double distance_hz, double blf_hz)
{
    const double needed_hz = SUBCARRIER_REACH * blf_hz;
    const double pass_hz = fmax(needed_hz, fmin(distance_hz / 2, HARMONICS_REACH * blf_hz));
    const double stop_hz = fmin(1.2 * pass_hz, distance_hz - NEIGHBOUR_GUARD_HZ);
    return (gen2_filter_edge){pass_hz, fmax(stop_hz, distance_hz / 2)};
}

/* A long slope, since a steep one would make the pulses ring. */
static gen2_filter_edge narrow_edge(double distance_hz)
{
    const double stop_hz = fmin(0.7 * distance_hz, WIDEST_COMMAND_HZ);
    return (gen2_filter_edge){stop_hz / 10, stop_hz};
}

static gen2_filter_edge notch_edge(double distance_hz)
{
    return (gen2_filter_edge){INFINITY, distance_hz - TONE_GUARD_HZ};
}

static void keep_out(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                     const gen2_band_channel *other, double *nearest_hz)
{
    const double rate_hz = channelizer->rate_hz;
    const double above_hz = fmod(other->carrier.hz - channel->carrier.hz + rate_hz, rate_hz);
    const double below_hz = rate_hz - above_hz;
    const double blf_hz = channel->blf_hz > 0 ? channel->blf_hz : UNKNOWN_BLF_HZ;
    if (other->reader || other->carrier.power > BEATING_POWER * channel->carrier.power) {
        gen2_channel_filter_stop(channelizer, &channel->wide, wide_edge(above_hz, blf_hz),
                                 wide_edge(below_hz, blf_hz));
        *nearest_hz = fmin(*nearest_hz, fmin(above_hz, below_hz));
        return;
    }
    gen2_channel_filter_stop(channelizer, &channel->wide, notch_edge(above_hz),
                             notch_edge(below_hz));
    gen2_channel_filter_stop(channelizer, &channel->narrow, notch_edge(above_hz),
                             notch_edge(below_hz));
}

void gen2_band_channel_design(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                              const gen2_band_channel *all, size_t count)
{
    gen2_channel_filter_open(channelizer, &channel->wide, channel->centre_hz, channel->carrier.hz);
    gen2_channel_filter_open(channelizer, &channel->narrow, channel->centre_hz,
                             channel->carrier.hz);
    double nearest_hz = INFINITY;
    for (const gen2_band_channel *other = all; other < all + count; other++)
        if (other->open && other != channel)
            keep_out(channel, channelizer, other, &nearest_hz);
    const gen2_filter_edge edge = narrow_edge(nearest_hz);
    if (edge.stop_hz < channelizer->rate_hz / 2)
        gen2_channel_filter_stop(channelizer, &channel->narrow, edge, edge);
    channel->monitor.replies->baseband.crowded = isfinite(nearest_hz);
}
