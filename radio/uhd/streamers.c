/* Makes a USRP's streamers, with packets short enough for a reader on every kind of device. */
#include "radio/uhd/device.h"

#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>

/* A packet leaves the device only when full, so its length adds to the latency. */
#define PACKET_S 32e-6
#define MIN_PACKET 16
#define BYTES_A_SAMPLE 4
#define X3X0_HEADER_BYTES 16
#define N2XX_FRAME_BYTES 1472
#define N2XX_MOST_HEADER_BYTES 32

/* 0 leaves it to the device: a listener is in no hurry, and does best with large packets. */
static gen2_status choose_packet(const gen2_uhd_device *device, const char *arguments,
                                 double *packet, gen2_error *error)
{
    double wanted =
        fmin(fmax(device->radio.status.rate_hz * PACKET_S, MIN_PACKET), GEN2_MAX_PACKET);
    *packet = device->radio.listen_only ? 0 : round(wanted);
    if (gen2_uhd_number(arguments, "spp", MIN_PACKET, GEN2_MAX_PACKET, packet, error))
        return GEN2_ERR_INPUT;
    if (!gen2_uhd_device_is(device, "N2") && !gen2_uhd_device_is(device, "USRP2"))
        return GEN2_OK;
    /* These take any length, and then cut off what does not fit a frame. */
    double frame = N2XX_FRAME_BYTES;
    if (gen2_uhd_number(arguments, "recv_frame_size",
                        N2XX_MOST_HEADER_BYTES + BYTES_A_SAMPLE * MIN_PACKET, 1e6, &frame, error))
        return GEN2_ERR_INPUT;
    *packet = fmin(*packet, floor((frame - N2XX_MOST_HEADER_BYTES) / BYTES_A_SAMPLE));
    return GEN2_OK;
}

static gen2_status make_receiver(gen2_uhd_device *device, double packet, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    char arguments[64] = "";
    /* An X3x0 fills whole frames whatever spp says, so its frame is cut to fit. Others ignore that.
     */
    if (packet)
        snprintf(arguments, sizeof arguments, "spp=%.0f,recv_frame_size=%.0f", packet,
                 BYTES_A_SAMPLE * round(packet) + X3X0_HEADER_BYTES);
    size_t channels[] = {device->front_ends[0].channel, device->front_ends[1].channel};
    uhd_stream_args_t stream = {"fc32", "sc16", arguments, channels,
                                (int)device->radio.status.rx_channels};
    if (uhd->rx_streamer_make(&device->rx) ||
        uhd->usrp_get_rx_stream(device->usrp, &stream, device->rx) ||
        uhd->rx_streamer_max_num_samps(device->rx, &device->packet))
        return gen2_uhd_fail(uhd, "make the USRP's receive stream", error);
    if (device->packet > GEN2_MAX_PACKET)
        device->packet = GEN2_MAX_PACKET;
    return GEN2_OK;
}

static gen2_status make_transmitter(gen2_uhd_device *device, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    size_t own = device->front_ends[device->front_end_count - 1].channel,
           channels[] = {own, own ^ 1};
    /* A B210 cannot receive on two channels and transmit on one, so its other one sends zeros, at
     * the least gain. */
    bool both = device->radio.status.rx_channels > 1 && gen2_uhd_device_is(device, "B2");
    /* By default a device that ran dry goes on at once, sending everything at the wrong time. */
    uhd_stream_args_t stream = {"fc32", "sc16", "underflow_policy=next_burst", channels, 1 + both};
    if ((both && (uhd->usrp_set_tx_rate(device->usrp, device->radio.status.rate_hz, channels[1]) ||
                  uhd->usrp_set_tx_gain(device->usrp, 0, channels[1], ""))) ||
        uhd->tx_streamer_make(&device->tx) ||
        uhd->usrp_get_tx_stream(device->usrp, &stream, device->tx))
        return gen2_uhd_fail(uhd, "make the USRP's transmit stream", error);
    return GEN2_OK;
}

gen2_status gen2_uhd_make_streamers(gen2_uhd_device *device, const char *arguments,
                                    gen2_error *error)
{
    double packet;
    gen2_status status = choose_packet(device, arguments, &packet, error);
    if (!status)
        status = make_receiver(device, packet, error);
    return status || device->radio.listen_only ? status : make_transmitter(device, error);
}
