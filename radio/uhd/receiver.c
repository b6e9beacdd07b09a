#include "radio/uhd/receiver.h"

#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

#define START_DELAY_S 5e-3
#define MAX_START_DELAY_S 0.5
#define TIMEOUT_S 0.1
#define DRAIN_TIMEOUT_S 0.02
#define MAX_DRAINED_PACKETS 100000
#define MAX_FAILURES 20
/* A longer jump is taken for a clock that was set, not for samples that were lost. */
#define MAX_GAP_S 60.0

gen2_uhd_time gen2_uhd_receiver_time_of(const gen2_uhd_receiver *receiver, int64_t sample)
{
    return gen2_uhd_time_after(receiver->anchor_time, (double)(sample - receiver->anchor) /
                                                          receiver->device->radio.status.rate_hz);
}

int64_t gen2_uhd_receiver_sample_at(const gen2_uhd_receiver *receiver, gen2_uhd_time time)
{
    double elapsed_s = (double)(time.seconds - receiver->anchor_time.seconds) +
                       (time.fraction - receiver->anchor_time.fraction);
    return receiver->anchor + llround(elapsed_s * receiver->device->radio.status.rate_hz);
}

static gen2_status command_start(gen2_uhd_receiver *receiver, gen2_error *error)
{
    gen2_uhd_device *device = receiver->device;
    gen2_uhd_time now;
    if (gen2_uhd_device_now(device, &now, error))
        return GEN2_ERR_DEVICE;
    gen2_uhd_time start = gen2_uhd_time_after(now, receiver->start_delay_s);
    uhd_stream_cmd_t command = {UHD_STREAM_MODE_START_CONTINUOUS, 0, false, start.seconds,
                                start.fraction};
    if (device->uhd.rx_streamer_issue_stream_cmd(device->rx, &command))
        return gen2_uhd_fail(&device->uhd, "start the USRP's receiver", error);
    return GEN2_OK;
}

static uhd_error command_stop(gen2_uhd_device *device)
{
    uhd_stream_cmd_t command = {.stream_mode = UHD_STREAM_MODE_STOP_CONTINUOUS, .stream_now = true};
    return device->uhd.rx_streamer_issue_stream_cmd(device->rx, &command);
}

gen2_status gen2_uhd_receiver_start(gen2_uhd_receiver *receiver, gen2_uhd_device *device,
                                    int64_t first, gen2_error *error)
{
    *receiver =
        (gen2_uhd_receiver){.device = device, .start_delay_s = START_DELAY_S, .next = first};
    if (device->uhd.rx_metadata_make(&receiver->metadata))
        return gen2_uhd_fail(&device->uhd, "start the USRP's receiver", error);
    return command_start(receiver, error);
}

static uhd_error receive(gen2_uhd_receiver *receiver, gen2_packet *packet, double timeout_s,
                         uhd_rx_metadata_error_code_t *fault)
{
    const gen2_uhd_device *device = receiver->device;
    void *buffers[] = {receiver->samples[0], receiver->samples[1]};
    packet->samples = buffers[0];
    packet->second = device->radio.status.rx_channels > 1 ? buffers[1] : NULL;
    packet->count = 0;
    uhd_error failure = device->uhd.rx_streamer_recv(
        device->rx, buffers, device->packet, &receiver->metadata, timeout_s, true, &packet->count);
    return failure ? failure : device->uhd.rx_metadata_error_code(receiver->metadata, fault);
}

void gen2_uhd_receiver_stop(gen2_uhd_receiver *receiver)
{
    if (!receiver->metadata)
        return;
    /* Packets left on the way would open the next run. */
    gen2_packet packet;
    uhd_rx_metadata_error_code_t fault = UHD_RX_METADATA_ERROR_CODE_NONE;
    if (!command_stop(receiver->device))
        for (int i = 0; i < MAX_DRAINED_PACKETS && fault != UHD_RX_METADATA_ERROR_CODE_TIMEOUT; i++)
            if (receive(receiver, &packet, DRAIN_TIMEOUT_S, &fault))
                break;
    receiver->device->uhd.rx_metadata_free(&receiver->metadata);
}

/* Counts the fault, and says whether it leaves the stream stopped. */
static bool count_fault(gen2_uhd_receiver *receiver, uhd_rx_metadata_error_code_t fault)
{
    gen2_radio_status *status = &receiver->device->radio.status;
    switch (fault) {
    case UHD_RX_METADATA_ERROR_CODE_OVERFLOW:
        status->overflows += !receiver->device->radio.expects_overflow;
        return false;
    case UHD_RX_METADATA_ERROR_CODE_TIMEOUT:
        status->timeouts++;
        return true;
    case UHD_RX_METADATA_ERROR_CODE_LATE_COMMAND:
        status->late_packets++;
        receiver->start_delay_s = fmin(2 * receiver->start_delay_s, MAX_START_DELAY_S);
        return true;
    default:
        status->stream_errors++;
        return fault == UHD_RX_METADATA_ERROR_CODE_BROKEN_CHAIN;
    }
}

static gen2_status recover(gen2_uhd_receiver *receiver, uhd_rx_metadata_error_code_t fault,
                           gen2_error *error)
{
    bool stopped = count_fault(receiver, fault);
    if (++receiver->failures == MAX_FAILURES)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "%s; check its cable and power",
                         fault == UHD_RX_METADATA_ERROR_CODE_TIMEOUT
                             ? "the USRP has stopped sending samples"
                             : "the USRP sends only errors in place of samples");
    if (!stopped)
        return GEN2_OK;
    command_stop(receiver->device);
    return command_start(receiver, error);
}

static void number_packet(gen2_uhd_receiver *receiver, gen2_packet *packet)
{
    gen2_uhd_device *device = receiver->device;
    bool timed = false;
    gen2_uhd_time time = {0};
    device->uhd.rx_metadata_has_time_spec(receiver->metadata, &timed);
    device->uhd.rx_metadata_time_spec(receiver->metadata, &time.seconds, &time.fraction);
    packet->first = receiver->next;
    if (timed && receiver->anchored) {
        int64_t gap = gen2_uhd_receiver_sample_at(receiver, time) - receiver->next;
        packet->clock_stepped = gap < 0 || (double)gap > MAX_GAP_S * device->radio.status.rate_hz;
        if (packet->clock_stepped)
            device->radio.status.stream_errors++;
        else
            packet->first += gap;
    }
    /* Every packet moves the anchor, since a restarted stream may fall between the old samples. */
    if (timed) {
        receiver->anchor = packet->first;
        receiver->anchor_time = time;
        receiver->anchored = true;
    }
    receiver->next = packet->first + (int64_t)packet->count;
}

static void check_packet_length(const gen2_uhd_receiver *receiver)
{
    gen2_uhd_device *device = receiver->device;
    bool longer = false;
    device->uhd.rx_metadata_more_fragments(receiver->metadata, &longer);
    if (longer && device->radio.sends)
        snprintf(device->remark, sizeof device->remark,
                 "the USRP sends longer packets than the %zu samples asked for, which adds to the "
                 "latency; add recv_frame_size=548 to its arguments",
                 device->packet);
}

gen2_status gen2_uhd_receiver_next(gen2_uhd_receiver *receiver, gen2_packet *packet,
                                   gen2_error *error)
{
    gen2_uhd_device *device = receiver->device;
    uhd_rx_metadata_error_code_t fault = UHD_RX_METADATA_ERROR_CODE_NONE;
    if (receive(receiver, packet, TIMEOUT_S + receiver->start_delay_s, &fault))
        return gen2_uhd_fail(&device->uhd, "receive from the USRP; check its cable and power",
                             error);
    if (fault != UHD_RX_METADATA_ERROR_CODE_NONE || !packet->count) {
        packet->count = 0;
        return recover(receiver, fault, error);
    }
    receiver->failures = 0;
    if (!receiver->longest)
        check_packet_length(receiver);
    /* Some devices never fill the packet size that they state. */
    if (packet->count < receiver->longest)
        device->radio.status.short_transfers++;
    else
        receiver->longest = packet->count;
    number_packet(receiver, packet);
    if (packet->first >= 0) /* earlier samples are not among those counted */
        gen2_radio_count_clipping(&device->radio, packet->samples, packet->count);
    if (*device->remark) {
        packet->notice = memcpy(receiver->notice, device->remark, sizeof receiver->notice);
        *device->remark = '\0';
    }
    return GEN2_OK;
}
