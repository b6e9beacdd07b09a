/* The reader's protocol logic against real tag cores, with bits in place of samples. */
#ifndef GEN2_TESTS_MAC_FIELD_H
#define GEN2_TESTS_MAC_FIELD_H

#include "mac/reader/inventory.h"
#include "mac/tag/core.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"
#include <math.h>

#define MOST_COMMANDS 200000
#define TORN_BITS 0x5800 /* which in a PC are part of the length */
#define COMMAND_S 4e-3

/* What goes wrong at one command. */
typedef enum cut {
    NO_CUT,
    LOST_COMMAND,
    LOST_REPLY,
    HOP_IN_COMMAND,   /* which the tags never hear whole */
    TORN_WORD,        /* a hop that leaves the word being written neither old nor new */
    HOP,              /* unforeseen, after the tags have acted */
    STREAM_FAULT,     /* likewise, but they keep their power */
    FADE,             /* they act, and then have no power for a while */
    DEPARTURE,        /* or for ever */
    DEPARTURE_IN_HOP, /* a hop in a command, from which the tag in hand never wakes */
    STOP,             /* the run ends at once, after the tags have acted */
    CUTS
} cut;

typedef struct field {
    gen2_tag_core *tags;
    size_t count;
    gen2_random random;
    double loss;            /* of each frame, either way */
    bool commits;           /* the anticipated command always goes out */
    bool drops_flips;       /* every command after an EPC is too late */
    unsigned dwell;         /* commands between cuts of the carrier; 0 for none */
    unsigned longest_reply; /* in bits, that comes through; 0 for any */
    cut cut;
    unsigned cut_at, fade_commands, sent;
    const gen2_tag_core *departed;
    gen2_event_queue *events;
    gen2_inventory inventory;
    gen2_accessor accessor;
    uint64_t commands[GEN2_LAST_COMMAND + 1];
} field;

static inline uint16_t draw(void *random)
{
    return (uint16_t)gen2_random_next(random);
}

static inline field *open_field(size_t count, uint64_t seed, gen2_inventory_config config)
{
    field *f = test_calloc(1, sizeof *f);
    f->count = count;
    f->fade_commands = 12;
    f->random = gen2_random_seeded(seed, 0);
    f->tags = test_calloc(count + 1, sizeof *f->tags);
    for (size_t i = 0; i < count; i++) {
        gen2_bits epc = bits_from("x30000000");
        gen2_bits_append(&epc, (uint32_t)i, 32);
        gen2_tag_memory memory;
        gen2_tag_memory_init(&memory, &epc, i);
        gen2_tag_core_init(&f->tags[i], &memory, (gen2_tag_platform){&f->random, draw, NULL});
        gen2_tag_core_power(&f->tags[i], true, 0);
    }
    config.capacity = 100 + 10 * count;
    f->events = gen2_event_queue_create(64, NULL);
    assert_int_equal(gen2_link_complete(&config.link, NULL), GEN2_OK);
    assert_int_equal(gen2_inventory_init(&f->inventory, &config, f->events, NULL), GEN2_OK);
    return f;
}

static inline void set_accesses(field *f, const gen2_access *list, size_t count)
{
    gen2_pace pace = {.reader_bit_s = 25e-6, .tag_bit_s = 16e-6, .dwell_s = INFINITY};
    assert_int_equal(gen2_accessor_init(&f->accessor, list, count, pace, NULL), GEN2_OK);
    gen2_inventory_set_accessor(&f->inventory, &f->accessor);
}

static inline void close_field(field *f)
{
    gen2_inventory_release(&f->inventory);
    gen2_event_queue_destroy(f->events);
    test_free(f->tags);
    test_free(f);
}

static inline gen2_outcome only_outcome(field *f)
{
    gen2_event event, another;
    assert_true(gen2_event_queue_pop(f->events, &event));
    assert_false(gen2_event_queue_pop(f->events, &another));
    return event.outcome;
}

static inline uint64_t now_us(const field *f)
{
    return (uint64_t)(f->sent * COMMAND_S * 1e6);
}

static inline bool lost(field *f)
{
    return f->loss > 0 && gen2_random_uniform(&f->random, 0, 1) < f->loss;
}

static inline uint16_t *word_at(gen2_tag_memory *memory, gen2_bank bank, uint32_t address)
{
    if (bank == GEN2_BANK_EPC)
        return address == GEN2_PC_AT ? &memory->pc : &memory->epc[address - GEN2_EPC_AT];
    return bank == GEN2_BANK_USER ? &memory->user[address] : &memory->passwords[address];
}

static inline void tear(gen2_tag_core *tag, const gen2_command *command)
{
    if (command->type != GEN2_FRAME_WRITE && command->type != GEN2_FRAME_BLOCK_WRITE &&
        command->type != GEN2_FRAME_BLOCK_ERASE)
        return;
    *word_at(&tag->memory, command->bank, command->pointer) ^= TORN_BITS;
}

/* Returns how many tags answered. */
static inline size_t broadcast(field *f, const gen2_command *planned, gen2_bits *reply)
{
    gen2_command command;
    assert_true(gen2_command_encode(planned, reply));
    gen2_command_decode(reply, &command);
    bool unheard =
        (f->cut == LOST_COMMAND || f->cut == HOP_IN_COMMAND || f->cut == DEPARTURE_IN_HOP) &&
        f->sent == f->cut_at;
    size_t answers = 0;
    gen2_tag_answer answer;
    for (size_t i = 0; i < f->count; i++) {
        gen2_tag_core *tag = &f->tags[i];
        bool late = f->drops_flips && tag->state == GEN2_STATE_ACKNOWLEDGED;
        if (late || lost(f) || unheard) {
            gen2_tag_core_t2_expired(tag);
            continue;
        }
        gen2_tag_core_command(tag, &command, now_us(f), &answer);
        if (f->cut == TORN_WORD && f->sent == f->cut_at && answer.timing == GEN2_REPLY_DELAYED &&
            answer.type == GEN2_FRAME_REPLY)
            tear(tag, &command);
        if (answer.timing != GEN2_REPLY_NEVER && !answers++)
            *reply = answer.bits;
    }
    return answers;
}

static inline void power(field *f, bool on)
{
    for (size_t i = 0; i < f->count; i++)
        gen2_tag_core_power(&f->tags[i], on && &f->tags[i] != f->departed, now_us(f));
}

/* Returns whether the reply is lost with it. */
static inline bool apply_cut(field *f)
{
    bool dwell_ends = f->dwell && f->sent % f->dwell == f->dwell - 1;
    cut now = dwell_ends ? HOP : f->sent == f->cut_at ? f->cut : NO_CUT;
    for (size_t i = 0; now == DEPARTURE_IN_HOP && i < f->count; i++)
        if (f->tags[i].state == GEN2_STATE_OPEN || f->tags[i].state == GEN2_STATE_SECURED)
            f->departed = &f->tags[i];
    if (now == DEPARTURE && f->count == 1) /* it must not wake at the next hop */
        f->departed = f->tags;
    now = now == HOP_IN_COMMAND || now == DEPARTURE_IN_HOP || now == TORN_WORD ? HOP : now;
    if (now == HOP || now == STREAM_FAULT)
        gen2_inventory_interrupt(&f->inventory, false, now == HOP);
    if (now == HOP || now == FADE || now == DEPARTURE)
        power(f, false);
    if (now == HOP || (f->cut == FADE && f->sent == f->cut_at + f->fade_commands))
        power(f, true);
    return now != NO_CUT;
}

static inline void run(field *f)
{
    gen2_heard heard = {0};
    gen2_reply reply;
    gen2_command follow_up;
    for (; f->sent < MOST_COMMANDS; f->sent++) {
        gen2_plan plan = {.kind = GEN2_PLAN_FINISH};
        heard.t = f->sent * COMMAND_S;
        heard.room_s = INFINITY;
        if (f->cut != STOP || f->sent <= f->cut_at)
            gen2_inventory_next(&f->inventory, &heard, &plan);
        if (plan.kind == GEN2_PLAN_FINISH) {
            gen2_visit_report_held(&f->inventory.visit, 0);
            return;
        }
        if (heard.committed)
            assert_int_equal(plan.command.type, heard.committed->type);
        bool sends = plan.kind == GEN2_PLAN_SEND;
        f->commands[plan.command.type] += sends;
        gen2_bits bits = {0};
        size_t answers = sends ? broadcast(f, &plan.command, &bits) : 0;
        answers = apply_cut(f) ? 0 : answers;
        heard = (gen2_heard){.garbled = answers > 1};
        if (answers != 1)
            continue;
        if (lost(f) || (f->longest_reply && bits.length > f->longest_reply))
            bits.bytes[1] ^= 0x01;
        if (!gen2_reply_decode(&plan.expectation, &bits, &reply))
            continue;
        heard.reply = &reply;
        if (f->commits && gen2_inventory_anticipate(&f->inventory, &follow_up)) {
            if (follow_up.type == GEN2_FRAME_ACK)
                follow_up.handle = reply.handle;
            heard.committed = &follow_up;
        }
    }
    fail_msg("the inventory never ended");
}

#endif
