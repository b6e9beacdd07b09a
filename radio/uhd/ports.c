/* Which of a USRP's connectors transmit and receive. UHD takes none of these choices from its
 * device arguments, and would silently use the first channel. */
#include "radio/uhd/device.h"

#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

#define TX_PORT "TX/RX"
#define RX_PORT "RX2"

/* The direction's own key, such as rx_channel, or else the one for both. */
static const char *key_for(const gen2_uhd_front_end *end, const char *arguments, const char *both,
                           char own[16])
{
    char value[2];
    snprintf(own, 16, "%s_%s", end->transmits ? "tx" : "rx", both);
    return gen2_uhd_argument(arguments, own, value, sizeof value) ? own : both;
}

static gen2_status choose_subdevs(const gen2_uhd_front_end *end, const char *arguments,
                                  gen2_error *error)
{
    const gen2_uhd_api *uhd = end->uhd;
    char own[16], text[64], action[128];
    const char *key = key_for(end, arguments, "subdev", own);
    if (!gen2_uhd_argument(arguments, key, text, sizeof text))
        return GEN2_OK;
    uhd_subdev_spec_handle spec = NULL;
    snprintf(action, sizeof action, "use %s=%s (a B210 has A:A and A:B, an X310 A:0 and B:0)", key,
             text);
    bool refused = uhd->subdev_spec_make(&spec, text) ||
                   GEN2_UHD_CALL(end, usrp_set, subdev_spec)(end->usrp, spec, 0);
    if (refused && gen2_uhd_fail(uhd, action, error) && error)
        error->status = GEN2_ERR_INPUT;
    if (spec)
        uhd->subdev_spec_free(&spec);
    return refused ? GEN2_ERR_INPUT : GEN2_OK;
}

static size_t count_channels(const gen2_uhd_front_end *end)
{
    size_t count = 0;
    GEN2_UHD_CALL(end, usrp_get, num_channels)(end->usrp, &count);
    return count;
}

static gen2_status choose_channel(gen2_uhd_front_end *end, const char *arguments, gen2_error *error)
{
    char own[16];
    const char *key = key_for(end, arguments, "channel", own);
    double channel = 0;
    if (choose_subdevs(end, arguments, error) ||
        gen2_uhd_number(arguments, key, 0, UINT8_MAX, &channel, error))
        return GEN2_ERR_INPUT;
    size_t count = count_channels(end);
    if (channel >= (double)count || channel != floor(channel))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the USRP's %s has %zu channel%s, counted from 0, so %s=%g is none",
                         gen2_uhd_front_end_name(end), count, count == 1 ? "" : "s", key, channel);
    end->channel = (size_t)channel;
    return GEN2_OK;
}

static gen2_status choose_antenna(gen2_uhd_front_end *end, const char *arguments, gen2_error *error)
{
    char port[64];
    bool given = gen2_uhd_argument(arguments, end->transmits ? "tx_antenna" : "rx_antenna", port,
                                   sizeof port);
    if (!given)
        snprintf(port, sizeof port, "%s", end->transmits ? TX_PORT : RX_PORT);
    end->has_lock_sensor =
        gen2_uhd_front_end_lists(end, GEN2_UHD_CALL(end, usrp_get, sensor_names), "lo_locked");
    if (!gen2_uhd_front_end_lists(end, GEN2_UHD_CALL(end, usrp_get, antennas), port))
        return given ? GEN2_FAIL(error, GEN2_ERR_INPUT, "the USRP's %s has no antenna port \"%s\"",
                                 gen2_uhd_front_end_name(end), port)
                     : GEN2_OK;
    if (GEN2_UHD_CALL(end, usrp_set, antenna)(end->usrp, port, end->channel))
        return gen2_uhd_fail(end->uhd, "select the USRP's antenna port", error);
    return GEN2_OK;
}

/* What other programs take, and neither UHD nor this driver does. */
static void remark_on_ignored(gen2_uhd_device *device, const char *arguments)
{
    static const char *const INSTEAD[][2] = {
        {"chan", "channel="},
        {"channels", "channel=, and --rx-channels 2 for both"},
        {"ant", "rx_antenna= and tx_antenna="},
        {"antenna", "rx_antenna= and tx_antenna="},
        {"gain", "--rx-gain-db and --tx-gain-db"},
        {"rx_gain", "--rx-gain-db"},
        {"tx_gain", "--tx-gain-db"},
        {"freq", "--freq"},
        {"rate", "--rate"},
    };
    char value[2];
    for (size_t i = 0; i < GEN2_COUNT(INSTEAD); i++)
        if (gen2_uhd_argument(arguments, INSTEAD[i][0], value, sizeof value))
            snprintf(device->remark, sizeof device->remark,
                     "the device argument %s is ignored; use %s", INSTEAD[i][0], INSTEAD[i][1]);
}

static void remark_on_shared_port(gen2_uhd_device *device, const char *arguments)
{
    const gen2_uhd_front_end *ends = device->front_ends, *last = &ends[device->front_end_count - 1];
    char port[64] = "";
    gen2_uhd_argument(arguments, "rx_antenna", port, sizeof port);
    if (last->transmits && !strcmp(port, TX_PORT) &&
        (ends[0].channel == last->channel || device->radio.status.rx_channels > 1))
        snprintf(device->remark, sizeof device->remark,
                 "a channel that transmits receives on " RX_PORT ", whatever rx_antenna says");
}

gen2_status gen2_uhd_choose_ports(gen2_uhd_device *device, const char *arguments, gen2_error *error)
{
    const gen2_uhd_front_end first = {.uhd = &device->uhd, .usrp = device->usrp};
    gen2_uhd_front_end *ends = device->front_ends;
    size_t count = device->radio.status.rx_channels;
    ends[0] = ends[1] = ends[2] = first;
    gen2_status status = choose_channel(&ends[0], arguments, error);
    if (!status && count > 1) {
        /* Channels come in pairs. */
        ends[1].channel = ends[0].channel ^ 1;
        if (ends[1].channel >= count_channels(&ends[1]))
            return GEN2_FAIL(error, GEN2_ERR_INPUT,
                             "this %s has no second receive channel; a B210 or an X310 has, unless "
                             "subdev names only one",
                             device->radio.status.hardware);
    }
    if (!status && !device->radio.listen_only) {
        ends[count].transmits = true;
        status = choose_channel(&ends[count++], arguments, error);
    }
    device->front_end_count = count;
    for (size_t i = 0; i < count && !status; i++)
        status = choose_antenna(&ends[i], arguments, error);
    remark_on_ignored(device, arguments);
    remark_on_shared_port(device, arguments);
    return status;
}
