/* The emulated tag: a group of one, whose replies wait for the radio and for the store. */
#include "blocks/tag/tag.h"

#include "blocks/station.h"
#include "blocks/tag/command_event.h"
#include "blocks/tag/keystream.h"
#include "blocks/tag/provision.h"
#include "blocks/tag/tag_group.h"
#include "blocks/tag/tag_radio.h"
#include "mac/event_queue.h"
#include "phy/timing.h"
#include "util/error.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EVENT_CAPACITY 1024
#define TID_SERIAL 1
#define LONGEST_DELAY_S 1.0
#define ADVICE_STEP_S 50e-6
#define WORKING_EVERY_S 12e-3 /* T6 and T7 allow 20 ms */
#define AFTER_WORKING_S 1e-3  /* T7's minimum is at most 500 us */

typedef struct owed_reply {
    bool owed;
    gen2_tag_reply reply; /* its start is the soonest at which it may go */
    gen2_bits bits;
    gen2_expectation expectation;
    uint16_t handle;
    double follows_s; /* the end of the command, or of the last "working" reply */
} owed_reply;

struct gen2_tag {
    gen2_station station;
    gen2_tag_config config;
    gen2_tag_radio radio;
    gen2_tag_group *group;
    gen2_keystream *random;
    gen2_event_queue *events;
    gen2_tag_store *store; /* NULL if memory need not last */
    gen2_tag_memory stored;
    uint16_t *stored_more_user; /* since `stored` shares its own with the core */
    bool changed, storing, stopping;
    owed_reply next;
    double told_extra_t1_s, t1_total_s;
    uint64_t t1_count;
    bool told_of_impatience;
    gen2_tag_stats stats;
};

static const gen2_tag_memory *memory_of(const gen2_tag *tag)
{
    return &gen2_tag_group_core(tag->group, 0)->memory;
}

__attribute__((format(printf, 2, 3))) static void notify(gen2_tag *tag, const char *format, ...)
{
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = gen2_tag_radio_now_s(&tag->radio)};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(event.notice, sizeof event.notice, format, arguments);
    va_end(arguments);
    gen2_event_queue_push(tag->events, &event);
}

static void report_command(gen2_tag *tag, const gen2_pie_command *heard,
                           const gen2_tag_hearing *hearing)
{
    gen2_event event;
    gen2_command_event(heard, hearing->parsed, hearing->command.type, &event);
    event.frame.violations = hearing->violations;
    gen2_event_queue_push(tag->events, &event);
    tag->stats.commands++;
    tag->stats.carrier_offset_hz = gen2_offset_estimator_hz(&tag->radio.offset);
    tag->stats.invalid_commands += hearing->parsed != GEN2_PARSE_OK;
}

/* Returns where the reply ends. */
static double send_reply(gen2_tag *tag, gen2_frame_type type, const gen2_backscatter *signal)
{
    double end_s = gen2_backscatter_end_s(signal);
    gen2_tag_radio_send(&tag->radio, signal);
    gen2_event event;
    gen2_event_init_frame(&event, type, signal->start_s);
    gen2_frame *frame = &event.frame;
    frame->answers = tag->next.expectation.command;
    frame->crc = type == GEN2_FRAME_RN16 ? GEN2_CRC_NONE : GEN2_CRC_OK;
    frame->bits = *signal->bits;
    frame->duration_s = end_s - signal->start_s;
    frame->gap_s = signal->start_s - tag->next.follows_s;
    frame->blf_hz = signal->blf_hz;
    frame->coding = signal->coding;
    frame->trext = signal->trext;
    gen2_event_queue_push(tag->events, &event);
    tag->stats.replies++;
    return end_s;
}

/* The need is measured afresh from each command, so the bare figure would sometimes fall short. */
static double with_margin_s(double needed_s)
{
    return needed_s > 0 ? (ceil(needed_s / ADVICE_STEP_S) + 1) * ADVICE_STEP_S : 0;
}

static void advise_extra_t1(gen2_tag *tag, double needed_s)
{
    if (needed_s <= tag->told_extra_t1_s)
        return;
    tag->told_extra_t1_s = with_margin_s(needed_s);
    notify(
        tag,
        "a reply missed T1 by %.0f us, since the radio's latency is %.0f us; it would be on time "
        "with --extra-t1-us %.0f on both the tag and the reader (outside the standard)",
        (needed_s - tag->config.extra_t1_s) * 1e6, tag->config.latency_s * 1e6,
        tag->told_extra_t1_s * 1e6);
}

/* An immediate reply cannot move; the others have until T5, T6 or T7 ends. */
static bool in_time(gen2_tag *tag, double earliest_s)
{
    const owed_reply *next = &tag->next;
    if (next->reply.timing != GEN2_REPLY_IMMEDIATE) {
        bool fits = earliest_s <= next->follows_s + GEN2_SLOW_REPLY_S + tag->config.extra_t1_s;
        if (!fits)
            notify(tag, "the tag's memory was changed, but too slowly to say so within 20 ms");
        return fits;
    }
    double needed_s = tag->config.extra_t1_s + earliest_s - next->reply.signal.start_s;
    tag->stats.advised_extra_t1_s = fmax(tag->stats.advised_extra_t1_s, with_margin_s(needed_s));
    if (needed_s > tag->config.extra_t1_s) {
        advise_extra_t1(tag, needed_s);
        return false;
    }
    tag->t1_total_s += next->reply.signal.start_s - next->follows_s;
    tag->t1_count++;
    return true;
}

/* A late reply is left out: it would only fall on the reader's next command. */
static void pay_reply(gen2_tag *tag)
{
    owed_reply *next = &tag->next;
    double earliest_s = gen2_tag_radio_earliest_s(&tag->radio), end_s = next->follows_s;
    next->owed = false;
    if (in_time(tag, earliest_s)) {
        next->reply.signal.start_s = fmax(next->reply.signal.start_s, earliest_s);
        end_s = send_reply(tag, next->reply.type, &next->reply.signal);
    } else {
        tag->stats.late_replies++;
    }
    gen2_tag_group_move_reply(tag->group, 0, end_s);
}

static void say_working(gen2_tag *tag)
{
    owed_reply *next = &tag->next;
    gen2_backscatter signal = next->reply.signal;
    double earliest_s = gen2_tag_radio_earliest_s(&tag->radio);
    if (earliest_s < fmax(signal.start_s, next->follows_s + WORKING_EVERY_S))
        return;
    gen2_bits bits = {0};
    gen2_reply working = {.type = GEN2_FRAME_REPLY, .handle = next->handle, .working = true};
    gen2_reply_encode(&next->expectation, &working, &bits);
    signal.bits = &bits;
    signal.start_s = earliest_s;
    next->follows_s = send_reply(tag, working.type, &signal);
    next->reply.signal.start_s = next->follows_s + AFTER_WORKING_S;
}

static uint16_t draw(void *context)
{
    const gen2_tag *tag = context;
    return gen2_keystream_next(tag->random);
}

/* The change is stored once the command has been handled, and undone if that fails. */
static bool note_change(void *context, const gen2_tag_memory *memory)
{
    (void)memory;
    gen2_tag *tag = context;
    tag->changed = tag->store != NULL;
    return true;
}

static size_t more_user_size(const gen2_tag_memory *memory)
{
    return memory->more_user ? (memory->user_words - GEN2_MAX_USER_WORDS) * sizeof(uint16_t) : 0;
}

static void remember_stored(gen2_tag *tag, const gen2_tag_memory *memory)
{
    tag->stored = *memory;
    if (memory->more_user)
        memcpy(tag->stored_more_user, memory->more_user, more_user_size(memory));
}

static void start_from_stored(gen2_tag *tag)
{
    gen2_tag_platform platform = {.context = tag, .random = draw, .commit = note_change};
    if (tag->stored.more_user)
        memcpy(tag->stored.more_user, tag->stored_more_user, more_user_size(&tag->stored));
    gen2_tag_group_place(tag->group, 0, &tag->stored, platform, (gen2_tag_clock){0});
    gen2_tag_group_power(tag->group, 0, tag->radio.carrier_on, gen2_tag_radio_now_s(&tag->radio));
}

static void poll_store(gen2_tag *tag)
{
    const char *why;
    gen2_store_result result = gen2_tag_store_poll(tag->store, &why);
    if (result == GEN2_STORE_BUSY)
        return;
    tag->storing = false;
    if (result == GEN2_STORE_SAVED) {
        tag->stats.stores++;
        remember_stored(tag, memory_of(tag));
        gen2_tag_group_move_reply(tag->group, 0, tag->next.follows_s);
        return;
    }
    tag->stats.failed_stores++;
    tag->next.owed = false;
    start_from_stored(tag);
    notify(tag, "a change to the tag's memory was undone and not confirmed: %s", why);
}

static void advance(gen2_tag *tag)
{
    if (tag->storing)
        poll_store(tag);
    if (!tag->next.owed || gen2_tag_radio_replying(&tag->radio))
        return;
    if (!tag->storing)
        pay_reply(tag);
    else if (tag->next.reply.timing == GEN2_REPLY_IN_PROCESS)
        say_working(tag);
}

static void owe_reply(void *context, const gen2_tag_reply *reply)
{
    owed_reply *next = &((gen2_tag *)context)->next;
    next->owed = true;
    next->reply = *reply;
    next->bits = *reply->signal.bits;
    next->reply.signal.bits = &next->bits;
}

/* The reader spoke while a reply was on its way. */
static void note_impatience(gen2_tag *tag)
{
    tag->stats.late_replies += tag->next.owed;
    if (!tag->told_of_impatience && !tag->next.owed && tag->config.extra_t1_s > 0) {
        tag->told_of_impatience = true;
        notify(tag, "the reader did not wait for a reply; give it --extra-t1-us %.0f too",
               tag->config.extra_t1_s * 1e6);
    }
    tag->next.owed = false;
}

static void hear_command(gen2_tag *tag)
{
    const gen2_pie_command *heard = gen2_pie_demodulator_command(tag->radio.demodulator);
    if (tag->next.owed || gen2_tag_radio_replying(&tag->radio))
        note_impatience(tag);
    if (tag->storing) /* it is working, and obeys nothing */
        gen2_tag_group_move_reply(tag->group, 0, INFINITY);
    const gen2_tag_hearing *hearing = gen2_tag_group_hear(tag->group, heard);
    report_command(tag, heard, hearing);
    tag->next.follows_s = heard->end_s;
    tag->next.expectation = gen2_expect(&hearing->command);
    tag->next.handle = (uint16_t)hearing->command.handle;
    if (tag->changed) {
        tag->changed = false;
        tag->storing = true;
        gen2_tag_store_begin(tag->store, memory_of(tag));
    }
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    gen2_tag *tag = self;
    for (size_t done = 0; done < count;) {
        gen2_pie_event event;
        done += gen2_tag_radio_receive(&tag->radio, samples + done, count - done, &event);
        if (event == GEN2_PIE_COMMAND)
            hear_command(tag);
        if (event == GEN2_PIE_CARRIER || event == GEN2_PIE_CARRIER_OFF) {
            gen2_tag_group_power(tag->group, 0, tag->radio.carrier_on,
                                 gen2_pie_demodulator_carrier(tag->radio.demodulator)->since_s);
            tag->next.owed &= tag->radio.carrier_on;
        }
        advance(tag);
    }
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    gen2_tag_radio_transmit(&((gen2_tag *)self)->radio, samples, count);
}

static void skip(void *self, uint64_t count)
{
    gen2_tag_radio_skip(&((gen2_tag *)self)->radio, count);
}

static bool next_event(void *self, gen2_event *event)
{
    return gen2_event_queue_pop(((gen2_tag *)self)->events, event);
}

static void stop(void *self)
{
    ((gen2_tag *)self)->stopping = true;
}

static bool finished(void *self)
{
    const gen2_tag *tag = self;
    double duration_s = tag->config.duration_s;
    bool due = duration_s > 0 && gen2_tag_radio_now_s(&tag->radio) >= duration_s;
    return (tag->stopping || due) && !tag->storing && !gen2_tag_radio_replying(&tag->radio);
}

static void settle(void *self)
{
    gen2_tag *tag = self;
    if (tag->storing)
        gen2_tag_store_wait(tag->store);
}

static gen2_status check_times(const gen2_tag_config *config, gen2_error *error)
{
    if (!(config->latency_s >= 0 && config->latency_s <= LONGEST_DELAY_S) ||
        !(config->extra_t1_s >= 0 && config->extra_t1_s <= LONGEST_DELAY_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the latency and the extra T1 must be 0 to %g s",
                         LONGEST_DELAY_S);
    if (!(config->duration_s >= 0))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the duration must not be negative");
    return GEN2_OK;
}

static bool allocate_parts(gen2_tag *tag, const gen2_tag_config *config, gen2_error *error)
{
    gen2_tag_group_config group = {.count = 1,
                                   .rate_hz = config->rate_hz,
                                   .extra_t1_s = config->extra_t1_s,
                                   .tolerant = true,
                                   .context = tag,
                                   .on_reply = owe_reply};
    if (!gen2_tag_radio_init(&tag->radio, config->rate_hz, config->latency_s, error))
        return false;
    tag->group = gen2_tag_group_create(&group, error);
    tag->random = gen2_keystream_create(config->seed, error);
    tag->events = gen2_event_queue_create(EVENT_CAPACITY, error);
    return tag->group && tag->random && tag->events;
}

gen2_tag *gen2_tag_create_from(const gen2_tag_config *config, const gen2_tag_memory *memory,
                               gen2_tag_saver *save, const char *path, gen2_error *error)
{
    gen2_tag *tag = check_times(config, error) ? NULL : gen2_allocate(1, sizeof *tag, error);
    if (!tag)
        return NULL;
    if (save)
        tag->store = gen2_tag_store_create(save, path, error);
    tag->stored_more_user = gen2_allocate(1, more_user_size(memory) + 1, error);
    if ((save && !tag->store) || !tag->stored_more_user || !allocate_parts(tag, config, error)) {
        gen2_tag_destroy(tag);
        return NULL;
    }
    tag->station = (gen2_station){.self = tag,
                                  .receive = receive,
                                  .transmit = transmit,
                                  .skip = skip,
                                  .next_event = next_event,
                                  .stop = stop,
                                  .finished = finished,
                                  .settle = settle};
    tag->config = *config;
    remember_stored(tag, memory);
    tag->stats.advised_extra_t1_s = tag->stats.carrier_offset_hz = NAN;
    start_from_stored(tag);
    return tag;
}

gen2_tag *gen2_tag_create(const gen2_tag_config *config, gen2_error *error)
{
    gen2_tag_memory memory;
    if (gen2_provision(&memory, config->epc, TID_SERIAL, config->suite, config->secret, error))
        return NULL;
    return gen2_tag_create_from(config, &memory, NULL, NULL, error);
}

void gen2_tag_destroy(gen2_tag *tag)
{
    if (!tag)
        return;
    gen2_tag_store_destroy(tag->store);
    gen2_event_queue_destroy(tag->events);
    gen2_keystream_destroy(tag->random);
    gen2_tag_group_destroy(tag->group);
    gen2_tag_radio_release(&tag->radio);
    gen2_provision_release(&tag->stored);
    free(tag->stored_more_user);
    free(tag);
}

gen2_station *gen2_tag_station(gen2_tag *tag)
{
    return &tag->station;
}

void gen2_tag_get_stats(const gen2_tag *tag, gen2_tag_stats *stats)
{
    *stats = tag->stats;
    stats->air_s = gen2_tag_radio_now_s(&tag->radio);
    stats->dropped_events = gen2_event_queue_dropped(tag->events);
    stats->t1_mean_s = tag->t1_count ? tag->t1_total_s / (double)tag->t1_count : NAN;
}
