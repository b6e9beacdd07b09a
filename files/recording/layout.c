#include "files/recording/layout.h"

#include "util/error.h"
#include <stdarg.h>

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
    if (!channels && !config->channel && count > 2)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it has %u columns of samples; pick an envelope with --channel N, and if "
                         "they are I/Q pairs say how many with --channels",
                         count);
    if (!channels)
        channels = config->channel ? count : 1;
    if (count != channels && count != 2 * (uint64_t)channels)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its %u columns are neither %u envelopes nor %u I/Q pairs", count,
                         channels, channels);
    return choose(layout, channels, count / channels, config->channel, error);
}
