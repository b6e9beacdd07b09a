/* The events of an exchange. */
#include "blocks/reader/exchange_parts.h"

#include "phy/timing.h"
#include <complex.h>
#include <math.h>
#include <stdio.h>

void gen2_exchange_report_command(gen2_exchange *exchange, gen2_frame_type type,
                                  const gen2_bits *bits, double start)
{
    double rate = exchange->link.rate_hz;
    gen2_event event;
    gen2_event_init_frame(&event, type, (start + exchange->loop_delay) / rate);
    gen2_frame *frame = &event.frame;
    frame->bits = *bits;
    frame->crc = gen2_command_has_crc(type) ? GEN2_CRC_OK : GEN2_CRC_NONE;
    frame->duration_s = (gen2_pie_modulator_end(exchange->modulator) - start) / rate;
    frame->freq_hz = exchange->freq_hz;
    frame->gap_s = event.t - exchange->reply_end / rate;
    /* A tag whose RN16 is passed over may as well time out. */
    bool passed_over = exchange->reply.type == GEN2_FRAME_RN16 && type != GEN2_FRAME_ACK;
    if (exchange->t2_binds && !passed_over && !isnan(frame->gap_s)) {
        bool late = frame->gap_s > GEN2_T2_MAX_TPRI / exchange->link.blf_hz;
        frame->violations = late ? GEN2_VIOLATES_T2 : 0;
        exchange->late_commands += late || exchange->follow_up.guessed;
        exchange->t2_count++;
        exchange->t2_sum_s += frame->gap_s;
        exchange->t2_max_s = fmax(exchange->t2_max_s, frame->gap_s);
    }
    gen2_event_queue_push(exchange->events, &event);
}

/* Only a reply whose CRC is right has surely been measured right. */
static void judge_timing(const gen2_exchange *exchange, gen2_frame *frame)
{
    if (frame->crc != GEN2_CRC_OK)
        return;
    bool immediate = exchange->expectation.timing == GEN2_REPLY_IMMEDIATE;
    double t1_s = immediate ? frame->gap_s - exchange->link.extra_t1_s : NAN;
    frame->violations =
        gen2_tolerance_judge(&exchange->tolerance, t1_s, unknown_delay_s(exchange), frame->blf_hz);
}

static void note_read(gen2_exchange *exchange, const gen2_event *read)
{
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = read->t};
    gen2_tolerance_note_read(&exchange->tolerance, read->frame.violations);
    if (gen2_tolerance_explain(&exchange->tolerance, &read->frame, event.notice,
                               sizeof event.notice))
        gen2_event_queue_push(exchange->events, &event);
}

void gen2_event_init_reception(gen2_event *event, gen2_frame_type type,
                               const gen2_reception *reception, const gen2_link *link,
                               gen2_sample carrier)
{
    gen2_event_init_frame(event, type, reception->start / link->rate_hz);
    gen2_frame *frame = &event->frame;
    frame->bits = reception->bits;
    frame->duration_s = (reception->end - reception->start) / link->rate_hz;
    frame->blf_hz = reception->blf_hz;
    frame->rssi_db = 20 * log10((double)cabsf(reception->channel));
    frame->phase_deg = gen2_reception_phase_deg(reception, carrier);
    double snr_db = gen2_reception_ebn0_db(reception, link);
    frame->snr_db = isfinite(snr_db) ? snr_db : NAN;
    frame->coding = link->coding;
    frame->trext = link->trext;
    frame->collided = reception->collided;
}

gen2_signal gen2_exchange_report_reply(gen2_exchange *exchange, const gen2_reception *reception)
{
    const gen2_link *link = &exchange->link;
    gen2_event event;
    gen2_event_init_reception(&event, exchange->reply.type, reception, link, exchange->carrier);
    gen2_frame *frame = &event.frame;
    frame->answers = exchange->expectation.command;
    frame->crc = exchange->reply.crc;
    frame->freq_hz = exchange->freq_hz;
    frame->gap_s = (reception->start - exchange->listen_from) / link->rate_hz;
    frame->trext |= exchange->expectation.timing != GEN2_REPLY_IMMEDIATE;
    judge_timing(exchange, frame);
    gen2_event_queue_push(exchange->events, &event);
    if (frame->type == GEN2_FRAME_EPC && frame->crc == GEN2_CRC_OK)
        note_read(exchange, &event);
    return (gen2_signal){true, frame->rssi_db, frame->phase_deg, frame->freq_hz};
}

void gen2_exchange_report_no_room(gen2_exchange *exchange, double now)
{
    if (!exchange->tolerance.baffled || !exchange->follow_up.blind || exchange->late_commands ||
        exchange->no_room_reported)
        return;
    gen2_event event = {
        .kind = GEN2_EVENT_NOTICE,
        .t = now / exchange->link.rate_hz,
        .notice = "tags answer but cannot be read; their T1 or BLF may be outside the standard, "
                  "for which this link leaves no room at this latency: try a lower BLF"};
    exchange->no_room_reported = gen2_event_queue_push(exchange->events, &event);
}

void gen2_exchange_report_neighbour(gen2_exchange *exchange, const gen2_air_report *air, double now)
{
    if (isnan(air->neighbour_hz) || exchange->neighbour_reported)
        return;
    double rate = exchange->link.rate_hz;
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = now / rate};
    snprintf(event.notice, sizeof event.notice,
             "another signal, %.0f kHz %s the carrier and at %+.0f dB against its leakage, is "
             "being filtered out, which adds %.0f µs of latency",
             fabs(air->neighbour_hz) / 1e3, air->neighbour_hz > 0 ? "above" : "below",
             10 * log10(air->neighbour_share), air->delay / rate * 1e6);
    exchange->neighbour_reported = gen2_event_queue_push(exchange->events, &event);
}
