#include "blocks/reader/reply_listener.h"

#include "mac/codec/reply.h"
#include "mac/event_queue.h"
#include "phy/crc.h"
#include "phy/receive/reply_receiver.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define GAUGING_PERIODS 12
#define WINDOW_S 1.0 /* after this long with no reply, the carrier is gauged again */
#define FLUSH_BITS 16

struct gen2_reply_listener {
    gen2_link link;
    double period; /* in samples */
    size_t length;
    gen2_expectation epc;
    gen2_reply_receiver *receiver;
    uint64_t position; /* on the receiver's clock */
    uint64_t padding;  /* the part of that which flushes made up */
    bool has_event;
    gen2_event event;
};

static size_t fixed_length(const void *context, const gen2_bits *first_bits)
{
    (void)first_bits;
    return ((const gen2_reply_listener *)context)->length;
}

static void arm(gen2_reply_listener *listener)
{
    double now = (double)listener->position;
    gen2_reply_window window = {.quiet_from = now,
                                .earliest = now + GAUGING_PERIODS * listener->period,
                                .latest = now + WINDOW_S * listener->link.rate_hz,
                                .trext = listener->link.trext,
                                .rule = {.length = fixed_length, .context = listener}};
    if (!listener->length)
        window.rule = gen2_expectation_rule(&listener->epc);
    /* The receiver would hold a reply with a bad CRC until the window ends, hoping for better. */
    window.rule.has_crc = false;
    gen2_reply_receiver_arm(listener->receiver, &window);
}

gen2_reply_listener *gen2_reply_listener_create(const gen2_link *link, size_t length,
                                                gen2_error *error)
{
    gen2_link whole = *link;
    if (length > GEN2_MAX_BITS) {
        gen2_error_set(error, GEN2_ERR_INPUT, "a reply has at most %d bits", GEN2_MAX_BITS);
        return NULL;
    }
    if (gen2_link_complete(&whole, error))
        return NULL;
    gen2_reply_listener *listener = gen2_allocate(1, sizeof *listener, error);
    if (!listener)
        return NULL;
    listener->link = whole;
    listener->period = whole.rate_hz / whole.blf_hz;
    listener->length = length;
    listener->epc = gen2_expect(&(gen2_command){.type = GEN2_FRAME_ACK});
    listener->receiver = gen2_reply_receiver_create(&whole, error);
    if (!listener->receiver) {
        free(listener);
        return NULL;
    }
    arm(listener);
    return listener;
}

void gen2_reply_listener_destroy(gen2_reply_listener *listener)
{
    if (listener)
        gen2_reply_receiver_destroy(listener->receiver);
    free(listener);
}

static void report(gen2_reply_listener *listener, const gen2_reception *reception)
{
    double rate_hz = listener->link.rate_hz;
    gen2_event_init_frame(&listener->event, listener->length ? GEN2_FRAME_REPLY : GEN2_FRAME_EPC,
                          (reception->start - (double)listener->padding) / rate_hz);
    gen2_frame *frame = &listener->event.frame;
    frame->bits = reception->bits;
    if (!listener->length)
        frame->crc = gen2_crc16_ok(&frame->bits) ? GEN2_CRC_OK : GEN2_CRC_BAD;
    frame->duration_s = (reception->end - reception->start) / rate_hz;
    frame->blf_hz = reception->blf_hz;
    frame->rssi_db = 20 * log10((double)cabsf(reception->channel));
    frame->phase_deg = gen2_reception_phase_deg(reception, 1);
    frame->coding = listener->link.coding;
    frame->trext = listener->link.trext;
    listener->has_event = true;
}

static bool listening(const gen2_reception *reception)
{
    return reception->state == GEN2_RECEPTION_SEARCHING ||
           reception->state == GEN2_RECEPTION_LOCKED;
}

size_t gen2_reply_listener_execute(gen2_reply_listener *listener, const gen2_sample *samples,
                                   size_t count)
{
    const gen2_reception *reception = gen2_reply_receiver_reception(listener->receiver);
    size_t taken = 0;
    while (taken < count && listening(reception))
        taken += gen2_reply_receiver_execute(listener->receiver, samples + taken, count - taken);
    listener->position += taken;
    if (reception->state == GEN2_RECEPTION_DONE)
        report(listener, reception);
    if (!listening(reception))
        arm(listener);
    return taken;
}

void gen2_reply_listener_flush(gen2_reply_listener *listener)
{
    const gen2_reception *reception = gen2_reply_receiver_reception(listener->receiver);
    gen2_sample carrier = reception->leakage;
    double most = FLUSH_BITS * listener->link.coding * listener->period;
    uint64_t added = 0;
    while (reception->state == GEN2_RECEPTION_LOCKED && (double)added < most)
        added += gen2_reply_receiver_execute(listener->receiver, &carrier, 1);
    if (reception->state == GEN2_RECEPTION_DONE &&
        reception->end <= (double)listener->position + listener->period)
        report(listener, reception);
    listener->position += added;
    listener->padding += added;
    arm(listener);
}

bool gen2_reply_listener_next_event(gen2_reply_listener *listener, gen2_event *event)
{
    if (!listener->has_event)
        return false;
    listener->has_event = false;
    *event = listener->event;
    return true;
}
