#include "apps/llrp/channels.h"

#define CHANNELS_ARE_LISTED 2 /* the mode of a list that is not left to the reader */

static size_t listed_count(const llrp_node *list)
{
    return llrp_get(list, "Mode") == CHANNELS_ARE_LISTED ? llrp_get(list, "ChannelList") : 0;
}

static bool check_list(const llrp_device *device, const llrp_node *list, llrp_node *status)
{
    if (llrp_get(list, "Mode") != CHANNELS_ARE_LISTED)
        return true;
    if (device->region != GEN2_REGION_NONE && device->region != GEN2_REGION_OWN)
        return llrp_refuse_field(status, list, "Mode", LLRP_OUT_OF_RANGE,
                                 "the region's plan sets the channels; to choose among them, "
                                 "start gen2 llrp with --freq-list");
    if (!listed_count(list))
        return llrp_refuse_field(status, list, "ChannelList", LLRP_INVALID, "it is empty");
    for (size_t i = 0; i < listed_count(list); i++) {
        unsigned channel = llrp_get_word(list, "ChannelList", i);
        if (!channel || channel > device->channel_count)
            return llrp_refuse_field(status, list, "ChannelList", LLRP_OUT_OF_RANGE,
                                     "the table has channels 1 to %zu, and not %u",
                                     device->channel_count, channel);
    }
    return true;
}

/* Clients put 0 where they have no choice to make, so it passes. */
bool llrp_check_channels(const llrp_device *device, const llrp_node *transmitter,
                         const llrp_node *list, llrp_node *status)
{
    if (device->hops && llrp_get(transmitter, "HopTableID") > LLRP_ONLY_HOP_TABLE)
        return llrp_refuse_field(status, transmitter, "HopTableID", LLRP_OUT_OF_RANGE,
                                 "there is only hop table 1");
    if (!device->hops && llrp_get(transmitter, "ChannelIndex") > device->channel_count)
        return llrp_refuse_field(status, transmitter, "ChannelIndex", LLRP_OUT_OF_RANGE,
                                 "the table ends at %zu", device->channel_count);
    return check_list(device, list, status);
}

static double channel_hz(const llrp_device *device, uint64_t channel)
{
    return device->channels_hz[channel ? channel - 1 : 0];
}

void llrp_task_set_channels(llrp_task *task, const llrp_device *device,
                            const llrp_node *transmitter, const llrp_node *list)
{
    size_t count = listed_count(list);
    uint64_t first =
        count ? llrp_get_word(list, "ChannelList", 0) : llrp_get(transmitter, "ChannelIndex");
    bool has_one_frequency = !device->hops && device->channel_count == 1;
    if (has_one_frequency || (device->hops && !count))
        return;
    llrp_task_set(task, device->hops || count > 1 ? "freq-list" : "freq", "%.0f",
                  channel_hz(device, first));
    for (size_t i = 1; i < count; i++)
        llrp_task_append(task, ",%.0f", channel_hz(device, llrp_get_word(list, "ChannelList", i)));
}
