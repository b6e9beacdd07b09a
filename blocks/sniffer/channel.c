/*        narrow  ___                      neighbour
 *         wide _/___\__________                |
 *         ____/|/ | \|\        \___            |
 *       tag's lower  |  upper sideband      ___|___
 *                 carrier                                                                        */
#include "blocks/sniffer/channel.h"

#include "phy/sniff/mirror.h"

#include <math.h>
#include <string.h>

/* A dense-reader's commands fill 50 kHz to either side (6.3.1.2.11), and tails twice that. */
#define NEIGHBOUR_GUARD_HZ 110e3
#define TONE_GUARD_HZ 6e3 /* the survey's error, and drift */
/* In multiples of the BLF: a fast clock and its data, and the harmonics that hold all but 0.3 dB.
 */
#define SUBCARRIER_REACH 1.45
#define HARMONICS_REACH 6
#define UNKNOWN_BLF_HZ 640e3
#define WIDEST_COMMAND_HZ 900e3 /* passes the shortest pulse, of 2 us */
#define OWN_SIDEBAND_HZ 350e3   /* the second harmonic of the shortest Tari */
#define EQUAL_POWER 0.5
#define BEATING_POWER 0.03 /* of a neighbour, from which it would ripple the envelope by 17 % */

/* A tag's harmonics fall with the square of their number. A neighbour's drown our tags if, at the
 * dense-reader BLF, the one that lands on their nearer sideband would have this much of its power.
 */
#define DROWNING_POWER 0.4
#define USUAL_BLF_HZ 250e3
#define LEAST_DROWNED_BLF_HZ 120e3 /* a slower tag lies among its own reader's commands */
static const gen2_filter_edge SIDEBANDS_INNER_BLF = {0.6, 0.35}, SIDEBANDS_OUTER_BLF = {1.4, 1.6};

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

/* A line that has yet to send a command may be about to. But a near and weaker one may also be a
 * sideband of our own reader's, in SSB, which must not cost it half its spectrum. */
static bool is_kept_at_bay(const gen2_band_channel *channel, const gen2_band_channel *other)
{
    const double apart_hz = fabs(other->carrier.hz - channel->carrier.hz);
    const double least_power = apart_hz < OWN_SIDEBAND_HZ     ? EQUAL_POWER
                               : apart_hz < GEN2_TAG_REACH_HZ ? BEATING_POWER
                                                              : 0;
    return other->reader ||
           (!other->tone && other->carrier.power > least_power * channel->carrier.power);
}

static void keep_out(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                     const gen2_band_channel *other, double *nearest_hz)
{
    const double rate_hz = channelizer->rate_hz;
    const double above_hz = fmod(other->carrier.hz - channel->carrier.hz + rate_hz, rate_hz);
    const double below_hz = rate_hz - above_hz;
    const double blf_hz = channel->blf_hz > 0 ? channel->blf_hz : UNKNOWN_BLF_HZ;
    if (is_kept_at_bay(channel, other)) {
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

/* A strong tag's two sidebands can pass for carriers. Real ones would send commands. */
static bool is_own_sideband(const gen2_band_channel *channel, const gen2_band_channel *line,
                            const gen2_band_channel *all, size_t count)
{
    const double mirror_hz = 2 * channel->carrier.hz - line->carrier.hz;
    if (line->reader || line->tone || line->carrier.power > EQUAL_POWER * channel->carrier.power)
        return false;
    for (const gen2_band_channel *twin = all; twin < all + count; twin++)
        if (twin->open && !twin->reader && fabs(twin->carrier.hz - mirror_hz) < TONE_GUARD_HZ)
            return true;
    return false;
}

static void note_drowning(gen2_band_channel *channel, const gen2_band_channel *other)
{
    const double to_sideband_hz = fabs(other->carrier.hz - channel->carrier.hz) - USUAL_BLF_HZ;
    const double harmonic = fmax(to_sideband_hz / USUAL_BLF_HZ, 1);
    if (other->tone || channel->blf_hz < LEAST_DROWNED_BLF_HZ ||
        other->carrier.power < DROWNING_POWER * harmonic * harmonic * channel->carrier.power)
        return;
    for (size_t i = 0; other && i < GEN2_MAX_DROWNING; i++) {
        const gen2_band_channel *held = channel->drowning[i];
        if (!held || held->carrier.power < other->carrier.power) {
            channel->drowning[i] = other;
            other = held;
        }
    }
}

static void design_sidebands(gen2_band_channel *channel, const gen2_channelizer *channelizer)
{
    const double blf_hz = channel->blf_hz;
    const gen2_filter_edge outer = {SIDEBANDS_OUTER_BLF.pass_hz * blf_hz,
                                    SIDEBANDS_OUTER_BLF.stop_hz * blf_hz};
    const gen2_filter_edge inner = {SIDEBANDS_INNER_BLF.pass_hz * blf_hz,
                                    SIDEBANDS_INNER_BLF.stop_hz * blf_hz};
    gen2_channel_filter *filter = &channel->sidebands;
    filter->centre = channel->wide.centre;
    filter->carrier_hz = channel->wide.carrier_hz;
    memcpy(filter->gains, channel->wide.gains, channelizer->channel_size * sizeof *filter->gains);
    gen2_channel_filter_stop(channelizer, filter, outer, outer);
    gen2_channel_filter_stop_carrier(channelizer, filter, inner);
}

void gen2_band_channel_design(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                              const gen2_band_channel *all, size_t count)
{
    gen2_channel_filter_open(channelizer, &channel->wide, channel->centre_hz, channel->carrier.hz);
    gen2_channel_filter_open(channelizer, &channel->narrow, channel->centre_hz,
                             channel->carrier.hz);
    double nearest_hz = INFINITY;
    memset(channel->drowning, 0, sizeof channel->drowning);
    for (const gen2_band_channel *other = all; other < all + count; other++) {
        if (other->open && other != channel && !is_own_sideband(channel, other, all, count)) {
            keep_out(channel, channelizer, other, &nearest_hz);
            note_drowning(channel, other);
        }
    }
    if (channel->drowning[0])
        design_sidebands(channel, channelizer);
    const gen2_filter_edge edge = narrow_edge(nearest_hz);
    if (edge.stop_hz < channelizer->rate_hz / 2)
        gen2_channel_filter_stop(channelizer, &channel->narrow, edge, edge);
    channel->monitor.replies->baseband.crowded = isfinite(nearest_hz);
}

/* A monitor measures its carrier far more finely than the survey does. */
static double exact_hz(const gen2_band_channel *channel, const gen2_channelizer *channelizer)
{
    if (!channel->monitored || channel->monitor.offset_hz == 0)
        return channel->carrier.hz;
    const double bin_hz = channelizer->rate_hz / (double)channelizer->size;
    return (double)channel->wide.centre * bin_hz + channel->monitor.offset_hz;
}

void gen2_band_channel_feed(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                            size_t count, gen2_sample *room)
{
    const size_t size = channelizer->channel_size;
    gen2_sample *wide = gen2_channelizer_cut(channelizer, &channel->wide, room), *sidebands = NULL;
    for (size_t i = 0; i < GEN2_MAX_DROWNING && channel->drowning[i]; i++) {
        const double about_hz = exact_hz(channel->drowning[i], channelizer);
        if (!sidebands)
            sidebands = gen2_channelizer_cut(channelizer, &channel->sidebands, room + size);
        gen2_mirror_cancel(gen2_channelizer_cut_mirror(channelizer, &channel->sidebands, about_hz,
                                                       room + 2 * size),
                           count, sidebands, wide);
    }
    gen2_monitor_take(&channel->monitor, wide,
                      gen2_channelizer_cut(channelizer, &channel->narrow, room + size), count);
}
