#include "radio/uhd/transmitter.h"

#include "util/error.h"

/* The device's interpolating filters overshoot on edges, and would clip at full scale. */
#define BACK_OFF 0.8F
#define SEND_TIMEOUT_S 0.1
#define MAX_STALLED_SENDS 10
/* Zeros flush those filters, so that the output rests at nothing. */
#define TAIL_SAMPLES 32
#define MAX_REPORTS_AT_ONCE 64
/* On a B2xx or N2xx even a look with no timeout is a timed wait, too dear for every packet. */
#define POLL_S 250e-6

static const gen2_sample ZEROS[GEN2_MAX_PACKET];

gen2_status gen2_uhd_transmitter_open(gen2_uhd_transmitter *transmitter, gen2_uhd_device *device,
                                      const gen2_uhd_receiver *clock, gen2_error *error)
{
    const gen2_uhd_api *uhd = &device->uhd;
    *transmitter = (gen2_uhd_transmitter){.device = device, .clock = clock, .poll_at = INT64_MIN};
    if (uhd->tx_metadata_make(&transmitter->middle, false, 0, 0, false, false) ||
        uhd->tx_metadata_make(&transmitter->end, false, 0, 0, false, true) ||
        uhd->async_metadata_make(&transmitter->report))
        return gen2_uhd_fail(uhd, "start the USRP's transmitter", error);
    return GEN2_OK;
}

void gen2_uhd_transmitter_close(gen2_uhd_transmitter *transmitter)
{
    if (!transmitter->device)
        return;
    transmitter->poll_at = INT64_MIN;
    gen2_uhd_transmitter_broken(transmitter);
    gen2_uhd_transmitter_end_burst(transmitter);
    const gen2_uhd_api *uhd = &transmitter->device->uhd;
    uhd->tx_metadata_free(&transmitter->start);
    uhd->tx_metadata_free(&transmitter->middle);
    uhd->tx_metadata_free(&transmitter->end);
    uhd->async_metadata_free(&transmitter->report);
    transmitter->device = NULL;
}

/* The C API cannot change a time once set, so each burst costs one small allocation. */
static uhd_error begin_burst(gen2_uhd_transmitter *transmitter, int64_t first)
{
    const gen2_uhd_api *uhd = &transmitter->device->uhd;
    gen2_uhd_time time = gen2_uhd_receiver_time_of(transmitter->clock, first);
    transmitter->in_burst = true;
    transmitter->burst_start = first;
    uhd->tx_metadata_free(&transmitter->start);
    return uhd->tx_metadata_make(&transmitter->start, true, time.seconds, time.fraction, true,
                                 false);
}

static gen2_status send_all(gen2_uhd_transmitter *transmitter, const gen2_sample *samples,
                            size_t count, uhd_tx_metadata_handle *metadata, gen2_error *error)
{
    gen2_uhd_device *device = transmitter->device;
    for (int stalls = 0; stalls < MAX_STALLED_SENDS;) {
        const void *buffers[] = {samples, ZEROS}; /* for a second channel that must run */
        size_t sent = 0;
        if (device->uhd.tx_streamer_send(device->tx, buffers, count, metadata, SEND_TIMEOUT_S,
                                         &sent))
            return gen2_uhd_fail(&device->uhd, "send to the USRP; check its cable and power",
                                 error);
        if (sent >= count)
            return GEN2_OK;
        device->radio.status.short_transfers++;
        stalls += !sent;
        if (sent && metadata == &transmitter->start)
            metadata = &transmitter->middle;
        samples += sent;
        count -= sent;
    }
    return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                     "the USRP has stopped taking samples; check its cable and power");
}

gen2_status gen2_uhd_transmitter_send(gen2_uhd_transmitter *transmitter, gen2_sample *samples,
                                      size_t count, int64_t first, gen2_error *error)
{
    bool starts = !transmitter->in_burst;
    if (starts && begin_burst(transmitter, first))
        return gen2_uhd_fail(&transmitter->device->uhd, "start a burst", error);
    for (size_t i = 0; i < count; i++)
        samples[i] *= BACK_OFF;
    return send_all(transmitter, samples, count,
                    starts ? &transmitter->start : &transmitter->middle, error);
}

void gen2_uhd_transmitter_end_burst(gen2_uhd_transmitter *transmitter)
{
    /* If this fails the device runs dry, which also ends its carrier. */
    if (transmitter->in_burst)
        send_all(transmitter, ZEROS, TAIL_SAMPLES, &transmitter->end, NULL);
    transmitter->in_burst = false;
}

static uint64_t *counter_for(gen2_radio_status *status, uhd_async_metadata_event_code_t code)
{
    switch (code) {
    case UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW:
    case UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW_IN_PACKET:
        return &status->underflows;
    case UHD_ASYNC_METADATA_EVENT_CODE_TIME_ERROR:
        return &status->late_packets;
    case UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR:
    case UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR_IN_BURST:
        return &status->stream_errors;
    default:
        return NULL;
    }
}

static bool concerns_burst(const gen2_uhd_transmitter *transmitter,
                           uhd_async_metadata_event_code_t code)
{
    const gen2_uhd_api *uhd = &transmitter->device->uhd;
    bool timed = false;
    gen2_uhd_time time = {0};
    uhd->async_metadata_has_time_spec(transmitter->report, &timed);
    uhd->async_metadata_time_spec(transmitter->report, &time.seconds, &time.fraction);
    /* A lost packet is noticed when the next arrives, which may be before the burst is due. */
    bool lost_packet = code == UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR ||
                       code == UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR_IN_BURST;
    return transmitter->in_burst &&
           (!timed || lost_packet ||
            gen2_uhd_receiver_sample_at(transmitter->clock, time) >= transmitter->burst_start);
}

bool gen2_uhd_transmitter_broken(gen2_uhd_transmitter *transmitter)
{
    gen2_uhd_device *device = transmitter->device;
    if (transmitter->clock->next < transmitter->poll_at)
        return false;
    transmitter->poll_at =
        transmitter->clock->next + (int64_t)(POLL_S * device->radio.status.rate_hz);
    bool broken = false;
    for (int i = 0; i < MAX_REPORTS_AT_ONCE; i++) {
        bool valid = false;
        uhd_async_metadata_event_code_t code = UHD_ASYNC_METADATA_EVENT_CODE_BURST_ACK;
        if (device->uhd.tx_streamer_recv_async_msg(device->tx, &transmitter->report, 0, &valid) ||
            !valid)
            break;
        device->uhd.async_metadata_event_code(transmitter->report, &code);
        uint64_t *counter = counter_for(&device->radio.status, code);
        if (counter) {
            ++*counter;
            broken |= concerns_burst(transmitter, code);
        }
    }
    return broken;
}
