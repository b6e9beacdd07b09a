#include "files/recording/layout.h"

#include "util/error.h"
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

void gen2_layout_warn(gen2_layout *layout, const char *format, ...)
{
    if (layout->warning_count == GEN2_MAX_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(layout->warnings[layout->warning_count++], sizeof layout->warnings[0], format,
              arguments);
    va_end(arguments);
}

gen2_status gen2_blame(const char *name, gen2_error *error)
{
    return GEN2_FAIL(error, error->status, "%s: %s", name, error->message);
}

static gen2_status check_columns(uint64_t columns, gen2_error *error)
{
    if (columns >= 1 && columns <= GEN2_MAX_COLUMNS)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "it has %llu channels; 1 to %d can be read",
                     (unsigned long long)columns, GEN2_MAX_COLUMNS);
}

/* Takes one of `channels` that are each `width` columns wide. */
static gen2_status choose(gen2_layout *layout, unsigned channels, unsigned width, unsigned channel,
                          gen2_error *error)
{
    if (channel > channels)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "there is no channel %u among its %u%s", channel,
                         channels,
                         layout->container ? "" : "; --channels says how many are interleaved");
    if (!channel && channels > 1)
        gen2_layout_warn(layout, "reading channel 1 of %u; --channel picks another", channels);
    layout->columns = channels * width;
    layout->column = channel ? (channel - 1) * width : 0;
    layout->q_column = layout->column + width - 1;
    return GEN2_OK;
}

gen2_status gen2_layout_choose_channel(gen2_layout *layout, uint64_t stated,
                                       const gen2_recording_config *config, gen2_error *error)
{
    if (stated && config->channels && stated != config->channels)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it has %llu channels, not the %u of --channels",
                         (unsigned long long)stated, config->channels);
    uint64_t channels = stated ? stated : config->channels ? config->channels : 1;
    if (check_columns(channels, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    return choose(layout, (unsigned)channels, 1, config->channel, error);
}

gen2_status gen2_layout_choose_columns(gen2_layout *layout, uint64_t columns,
                                       const gen2_recording_config *config, gen2_error *error)
{
    if (check_columns(columns, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    unsigned count = (unsigned)columns, channels = config->channels;
    if (!channels && !config->channel) {
        layout->doubt = count > 1 ? GEN2_DOUBT_COLUMNS : GEN2_DOUBT_INTERLEAVING;
        layout->columns = count;
        layout->column = 0;
        layout->q_column = count == 2;
        return GEN2_OK;
    }
    if (!channels)
        channels = count;
    if (count != channels && count != 2 * (uint64_t)channels)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its %u columns are neither %u envelopes nor %u I/Q pairs", count,
                         channels, channels);
    return choose(layout, channels, count / channels, config->channel, error);
}

gen2_status gen2_layout_add_segment(gen2_layout *layout, gen2_segment segment, gen2_error *error)
{
    size_t count = layout->segment_count;
    if (count == GEN2_MAX_SEGMENTS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it has over %d capture segments",
                         GEN2_MAX_SEGMENTS);
    if ((count & (count - 1)) == 0) {
        gen2_segment *grown = reallocarray(layout->segments, count ? 2 * count : 1, sizeof *grown);
        if (!grown)
            return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
        layout->segments = grown;
    }
    layout->segments[layout->segment_count++] = segment;
    return GEN2_OK;
}

/* Samples that the clock counts between two segments and the file lacks. */
static double samples_lost(const gen2_segment *from, const gen2_segment *to, double rate_hz,
                           bool stamps_repeat)
{
    /* A computer's clock and a radio's crystal differ by less than this. */
    const double drift = 1e-4;
    double held = (double)(to->first - from->first);
    double lost = (to->clock_s - from->clock_s) * rate_hz - held;
    /* Writers leave out a fraction's trailing zeros, so the finer stamp shows the resolution. */
    double doubt = fmin(from->clock_resolution_s, to->clock_resolution_s) * rate_hz;
    /* Segments this short would mostly share a stamp if they followed one another. */
    if (held < doubt / 2 && !stamps_repeat)
        doubt /= 2;
    return lost > doubt + drift * held + 1 ? round(lost) : 0;
}

static bool has_repeated_stamp(const gen2_layout *layout)
{
    for (size_t i = 1; i < layout->segment_count; i++)
        if (layout->segments[i].clock_resolution_s > 0 &&
            layout->segments[i].clock_s == layout->segments[i - 1].clock_s)
            return true;
    return false;
}

void gen2_layout_follow_clock(gen2_layout *layout, double rate_hz)
{
    const gen2_segment *timed = NULL;
    uint64_t delay = 0;
    bool went_back = false, stamps_repeat = has_repeated_stamp(layout);
    for (size_t i = 0; i < layout->segment_count; i++) {
        gen2_segment *segment = &layout->segments[i];
        segment->first += delay;
        if (!(segment->clock_resolution_s > 0))
            continue;
        if (timed && !segment->gap_is_counted) {
            double room = (double)(GEN2_MAX_INDEX - delay);
            uint64_t lost =
                (uint64_t)fmin(samples_lost(timed, segment, rate_hz, stamps_repeat), room);
            segment->first += lost;
            delay += lost;
            went_back |= segment->clock_s < timed->clock_s;
        }
        timed = segment;
    }
    if (went_back)
        gen2_layout_warn(layout, "its time stamps go back; times run on as if they did not");
}

uint64_t gen2_unpack_limit(uint64_t packed_bytes)
{
    /* Noise keeps a real recording from packing even 20 to 1, and a made one is rarely long. */
    const uint64_t always_allowed = 256 << 20, max_ratio = 500;
    return always_allowed + max_ratio * gen2_smaller(packed_bytes, GEN2_MAX_INDEX);
}
