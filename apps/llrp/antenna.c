#include "apps/llrp/antenna.h"

#include "apps/llrp/channels.h"
#include <inttypes.h>

#define TRUNCATE 2

bool llrp_check_antenna_id(const llrp_node *node, llrp_node *status)
{
    return llrp_get(node, "AntennaID") <= LLRP_ONLY_ANTENNA ||
           llrp_refuse_field(status, node, "AntennaID", LLRP_OUT_OF_RANGE,
                             "the reader has only antenna 1");
}

bool llrp_check_protocol(const llrp_node *node, llrp_node *status)
{
    return llrp_get(node, "ProtocolID") == LLRP_GEN2_PROTOCOL ||
           llrp_refuse_field(status, node, "ProtocolID", LLRP_OUT_OF_RANGE,
                             "the only protocol is 1, Gen2");
}

bool llrp_check_not_zero(const llrp_node *node, const char *field, llrp_node *status)
{
    return llrp_get(node, field) ||
           llrp_refuse_field(status, node, field, LLRP_INVALID, "it cannot be 0");
}

static bool check_power(const llrp_node *transmitter, llrp_node *status)
{
    return llrp_get(transmitter, "TransmitPower") <= LLRP_POWER_LEVELS ||
           llrp_refuse_field(status, transmitter, "TransmitPower", LLRP_OUT_OF_RANGE,
                             "the table ends at %d", LLRP_POWER_LEVELS);
}

static bool check_mode(const llrp_device *device, const llrp_node *node, llrp_node *status)
{
    uint64_t id = llrp_get(node, "ModeIndex"), tari_ns = llrp_get(node, "Tari");
    const llrp_mode *mode = llrp_device_mode(device, id);
    if (!mode)
        return llrp_refuse_field(status, node, "ModeIndex", LLRP_OUT_OF_RANGE,
                                 "this radio has no mode %" PRIu64, id);
    if (tari_ns && (tari_ns < mode->least_tari_ns || tari_ns > mode->most_tari_ns))
        return llrp_refuse_field(status, node, "Tari", LLRP_OUT_OF_RANGE,
                                 "mode %" PRIu64 " takes %u to %u ns", id, mode->least_tari_ns,
                                 mode->most_tari_ns);
    return true;
}

static bool check_filter(const llrp_node *filter, llrp_node *status)
{
    const llrp_node *mask = llrp_child(filter, LLRP_FILTER_MASK);
    if (llrp_get(filter, "T") == TRUNCATE)
        return llrp_refuse_field(status, filter, "T", LLRP_OUT_OF_RANGE,
                                 "truncation is not supported");
    if (llrp_get(mask, "MB") == GEN2_BANK_RESERVED)
        return llrp_refuse_field(status, mask, "MB", LLRP_OUT_OF_RANGE,
                                 "no filter can match the passwords");
    return true;
}

bool llrp_check_antenna(const llrp_device *device, const llrp_node *configuration,
                        llrp_node *status)
{
    const llrp_node *command = llrp_child(configuration, LLRP_INVENTORY_COMMAND);
    if (llrp_get(command, "TagInventoryStateAware"))
        return llrp_refuse_field(status, command, "TagInventoryStateAware", LLRP_OUT_OF_RANGE,
                                 "state-aware singulation is not supported");
    LLRP_EACH(filter, command, LLRP_FILTER)
    {
        if (!check_filter(filter, status))
            return false;
    }
    const llrp_node *transmitter = llrp_child(configuration, LLRP_RF_TRANSMITTER);
    const llrp_node *channels = llrp_child(command, LLRP_IMPINJ_FREQUENCY_LIST);
    return llrp_check_antenna_id(configuration, status) && check_power(transmitter, status) &&
           llrp_check_channels(device, transmitter, channels, status) &&
           check_mode(device, llrp_child(command, LLRP_RF_CONTROL), status);
}
