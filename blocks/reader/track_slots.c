#include "blocks/reader/track_slots.h"

#include "blocks/reader/exchange.h"
#include "phy/backscatter.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define SLOWEST_WIDE_CLOCK 0.75
#define T2_TPRI 4     /* the least, for a slow tag that counts in its own periods */
#define T4_RTCAL 2.05 /* likewise */

enum {
    RN16_BITS = 16,
    PREAMBLE_BITS = 8, /* as long as this many data-1s, at most */
    SPARE_SLOTS = 64,  /* for a radio that is later than its latency */
};

static double longest_rn16(const gen2_slots *slots, bool wide)
{
    const gen2_link *link = &slots->link;
    double slowest_hz = fmin(slots->tolerance.legal_blf_hz.min,
                             wide ? SLOWEST_WIDE_CLOCK * link->blf_hz : INFINITY);
    return (double)gen2_reply_chips(link->coding, link->trext, RN16_BITS) / 2 * link->rate_hz /
           slowest_hz;
}

gen2_status gen2_slots_init(gen2_slots *slots, const gen2_link *link, double latency,
                            gen2_error *error)
{
    *slots = (gen2_slots){
        .link = *link,
        .tolerance = gen2_tolerance_begin(link),
        .loop_delay = NAN,
        .rn16 = gen2_expect(&(gen2_command){.type = GEN2_FRAME_QUERY}),
    };
    slots->capacity = (size_t)(latency / longest_rn16(slots, false)) + SPARE_SLOTS;
    slots->open = gen2_allocate(slots->capacity, sizeof *slots->open, error);
    slots->modulator = slots->open ? gen2_pie_modulator_create(link, error) : NULL;
    slots->receiver = slots->modulator ? gen2_reply_receiver_create(link, error) : NULL;
    return slots->receiver ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_slots_release(gen2_slots *slots)
{
    gen2_reply_receiver_destroy(slots->receiver);
    gen2_pie_modulator_destroy(slots->modulator);
    free(slots->open);
}

static double lead(const gen2_slots *slots)
{
    return gen2_pie_modulator_lead(slots->modulator);
}

static gen2_span t1(const gen2_slots *slots, bool wide)
{
    const gen2_link *link = &slots->link;
    gen2_span limits = wide ? slots->tolerance.wide_t1_s : slots->tolerance.legal_t1_s;
    double unmeasured_s =
        GEN2_RADIO_DELAY_S * ((link->extra_t1_s > 0) + (isnan(slots->loop_delay) != 0));
    return (gen2_span){(limits.min + link->extra_t1_s) * link->rate_hz,
                       (limits.max + link->extra_t1_s + unmeasured_s) * link->rate_hz};
}

static double pause_after(const gen2_slots *slots, const gen2_open_slot *slot)
{
    const gen2_link *link = &slots->link;
    double tpri = link->rate_hz / link->blf_hz;
    double pause = !slot ? GEN2_SELECT_PAUSE_S * link->rate_hz
                         : t1(slots, slot->wide).max + longest_rn16(slots, slot->wide) +
                               fmax(T2_TPRI * tpri, lead(slots) + tpri);
    return fmax(pause, T4_RTCAL * gen2_link_rtcal(link) * link->rate_hz);
}

double gen2_slots_due(const gen2_slots *slots)
{
    return floor(slots->free_from - lead(slots));
}

double gen2_slots_length(const gen2_slots *slots, const gen2_command *command,
                         const gen2_open_slot *slot)
{
    const gen2_link *link = &slots->link;
    gen2_bits bits;
    gen2_command_encode(command, &bits);
    return (PREAMBLE_BITS + bits.length) * link->data1_tari * link->tari_s * link->rate_hz +
           pause_after(slots, slot);
}

static gen2_open_slot *open_slot(const gen2_slots *slots, size_t age)
{
    return &slots->open[(slots->oldest + age) % slots->capacity];
}

void gen2_slots_send(gen2_slots *slots, const gen2_command *command, const gen2_open_slot *slot,
                     double horizon)
{
    gen2_pie_modulator *modulator = slots->modulator;
    gen2_bits bits;
    gen2_command_encode(command, &bits);
    gen2_pie_modulator_begin(modulator, fmax(slots->free_from, horizon + lead(slots)),
                             command->type == GEN2_FRAME_QUERY);
    for (size_t i = 0; i < bits.length; i++)
        gen2_pie_modulator_put(modulator, gen2_bits_get(&bits, i, 1));
    double end = gen2_pie_modulator_end(modulator);
    slots->free_from = end + pause_after(slots, slot);
    if (!slot || slots->count == slots->capacity)
        return;
    gen2_open_slot *opened = open_slot(slots, slots->count++);
    *opened = *slot;
    opened->command = command->type;
    opened->end = end;
    opened->carrier *= gen2_pie_modulator_carrier(modulator);
}

static double heard_end(const gen2_slots *slots, const gen2_open_slot *slot)
{
    return slot->end + (isnan(slots->loop_delay) ? 0 : slots->loop_delay);
}

static void begin_listening(gen2_slots *slots)
{
    const gen2_open_slot *slot = open_slot(slots, 0);
    double end = heard_end(slots, slot);
    gen2_reply_window window = {
        .quiet_from = end + lead(slots),
        .earliest = end + t1(slots, slot->wide).min,
        .latest = end + t1(slots, slot->wide).max,
        .trext = slots->link.trext,
        .may_collide = true,
        .separate = slot->use != GEN2_SLOT_READING,
        .wide = slot->wide,
        .rule = gen2_expectation_rule(&slots->rn16),
    };
    gen2_reply_receiver_arm(slots->receiver, &window);
    slots->listening = true;
}

static void end_listening(gen2_slots *slots)
{
    const gen2_reception *reception = gen2_reply_receiver_reception(slots->receiver);
    gen2_open_slot *slot = open_slot(slots, 0);
    slot->t1_s = (reception->start - slot->end - slots->loop_delay) / slots->link.rate_hz;
    slots->on_heard(slots->context, slot, reception);
    slots->oldest = (slots->oldest + 1) % slots->capacity;
    slots->count--;
    slots->listening = false;
}

/* When the next slot's command will have been heard to end. */
static double next_turn(const gen2_slots *slots)
{
    size_t next = slots->listening;
    return next < slots->count ? floor(heard_end(slots, open_slot(slots, next))) : INFINITY;
}

void gen2_slots_receive(gen2_slots *slots, const gen2_sample *samples, size_t count)
{
    const gen2_reception *reception = gen2_reply_receiver_reception(slots->receiver);
    while (count) {
        while (next_turn(slots) <= (double)slots->heard) {
            if (slots->listening)
                end_listening(slots);
            begin_listening(slots);
        }
        size_t span = (size_t)fmin((double)count, next_turn(slots) - (double)slots->heard);
        span = gen2_reply_receiver_execute(slots->receiver, samples, span);
        slots->heard += span;
        samples += span;
        count -= span;
        if (slots->listening && reception->state != GEN2_RECEPTION_SEARCHING &&
            reception->state != GEN2_RECEPTION_LOCKED)
            end_listening(slots);
    }
}

void gen2_slots_interrupt(gen2_slots *slots, uint64_t lost)
{
    gen2_reply_receiver_skip(slots->receiver, lost);
    slots->heard += lost;
    slots->count = 0;
    slots->listening = false;
}
