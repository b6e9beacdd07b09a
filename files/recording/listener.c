#include "files/recording/listener.h"

#include "phy/timing.h"
#include <math.h>

gen2_status gen2_listener_open(gen2_listener *listener, gen2_recording *recording,
                               gen2_recording_info *info, gen2_error *error)
{
    *listener =
        (gen2_listener){.recording = recording, .info = info, .heard.rate_hz = info->rate_hz};
    listener->sniffer =
        gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = info->rate_hz}, error);
    return listener->sniffer ? GEN2_OK : error->status;
}

void gen2_listener_close(gen2_listener *listener)
{
    gen2_sniffer_destroy(listener->sniffer);
    listener->sniffer = NULL;
}

static void take_frame(gen2_listener *listener, gen2_frame *frame)
{
    gen2_overheard *heard = &listener->heard;
    heard->off_centre |=
        !gen2_frame_from_tag(frame->type) && frame->crc == GEN2_CRC_OK && isnormal(frame->freq_hz);
    if (listener->freq_hz != 0)
        frame->freq_hz = listener->freq_hz + (isnan(frame->freq_hz) ? 0 : frame->freq_hz);
    if (listener->info->gain != 1)
        frame->rssi_db -= 20 * log10(listener->info->gain);
    if (gen2_frame_from_tag(frame->type)) {
        heard->checked_replies += frame->crc == GEN2_CRC_OK;
    } else if (frame->type != GEN2_FRAME_UNKNOWN && frame->crc != GEN2_CRC_BAD &&
               isfinite(frame->delimiter_s)) {
        heard->commands++;
        heard->checked_commands += frame->crc == GEN2_CRC_OK;
        heard->acknowledgements += frame->type == GEN2_FRAME_ACK;
        heard->fitting_delimiters +=
            frame->delimiter_s < GEN2_DELIMITER_S * GEN2_MAX_DELIMITER_RATIO &&
            frame->delimiter_s > GEN2_DELIMITER_S / GEN2_MAX_DELIMITER_RATIO;
        heard->delimiter_sum_s += frame->delimiter_s;
        heard->tari_sum_s += frame->tari_s;
    }
}

static void fetch_events(gen2_listener *listener)
{
    const gen2_listener_observer *observer = &listener->observer;
    gen2_event event;
    while (!listener->ended && gen2_sniffer_next_event(listener->sniffer, &event)) {
        if (event.kind == GEN2_EVENT_FRAME)
            take_frame(listener, &event.frame);
        listener->ended = observer->on_event && !observer->on_event(observer->context, &event);
    }
}

static void decode_block(gen2_listener *listener, const gen2_sample_block *block)
{
    if (listener->now && (block->first != listener->now || block->freq_hz != listener->freq_hz)) {
        gen2_sniffer_skip(listener->sniffer, block->first - listener->now);
        fetch_events(listener);
    }
    listener->now = block->first + block->count;
    listener->freq_hz = block->freq_hz;
    listener->info->gain = gen2_recording_get_info(listener->recording)->gain;
    const gen2_listener_observer *observer = &listener->observer;
    if (!listener->ended && observer->on_samples)
        listener->ended = !observer->on_samples(observer->context, block);
    for (size_t done = 0; done < block->count && !listener->ended;) {
        done += gen2_sniffer_execute(listener->sniffer, block->samples + done, block->count - done);
        fetch_events(listener);
    }
}

gen2_status gen2_listener_step(gen2_listener *listener, gen2_error *error)
{
    gen2_sample_block block;
    gen2_status status = gen2_recording_read(listener->recording, &block, error);
    if (block.count) {
        decode_block(listener, &block);
    } else {
        gen2_sniffer_flush(listener->sniffer);
        fetch_events(listener);
        listener->ended = true;
    }
    gen2_sniffer_get_stats(listener->sniffer, &listener->heard.stats);
    return status;
}
