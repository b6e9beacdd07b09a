/* Power, flags and inventory: the state diagram of clause 6.3.2.6 and Annex B. */
#include "mac/tag/parts.h"
#include "phy/crc.h"

enum {
    S0,
    S1,
    S2,
    S3
};
enum {
    SLOT_MASK = 0x7FFF,
    MAX_Q = 15,
    EPC_BIT_ADDRESS = GEN2_EPC_AT * 16,
    FILE_TYPE_BITS = 8
};

void gen2_tag_core_init(gen2_tag_core *tag, const gen2_tag_memory *memory,
                        gen2_tag_platform platform)
{
    *tag = (gen2_tag_core){.state = GEN2_STATE_OFF, .platform = platform, .memory = *memory};
}

static void forget_reader(gen2_tag_core *tag)
{
    tag->visit = (gen2_tag_visit){0};
    tag->suite_state = (gen2_suite_state){0};
    tag->suite_begun = false;
    /* A response left behind would let the next reader recognise the tag. */
    if (tag->memory.is_private)
        tag->buffer.full = false;
}

void gen2_tag_enter(gen2_tag_core *tag, gen2_tag_state state)
{
    bool had_handle = gen2_tag_has_handle(tag);
    tag->state = state;
    if (had_handle && !gen2_tag_has_handle(tag))
        forget_reader(tag);
}

/* Table 6.20 says which flags outlast the power. */
void gen2_tag_core_power(gen2_tag_core *tag, bool on, uint64_t now_us)
{
    if (on == (tag->state != GEN2_STATE_OFF))
        return;
    if (on) {
        if (now_us - tag->power_lost_us > GEN2_UNPOWERED_PERSISTENCE_US)
            tag->flags[S2] = tag->flags[S3] = tag->flags[GEN2_SELECT_SL] = false;
        tag->state = tag->memory.killed ? GEN2_STATE_KILLED : GEN2_STATE_READY;
        return;
    }
    forget_reader(tag);
    tag->state = GEN2_STATE_OFF;
    tag->power_lost_us = now_us;
    tag->flags[S0] = tag->buffer.full = tag->range_toggled = false;
    tag->truncate_at = 0;
}

bool gen2_tag_core_range_reduced(const gen2_tag_core *tag)
{
    return tag->memory.reduced_range != tag->range_toggled;
}

void gen2_tag_core_t2_expired(gen2_tag_core *tag)
{
    if (tag->state == GEN2_STATE_REPLY || tag->state == GEN2_STATE_ACKNOWLEDGED)
        tag->state = GEN2_STATE_ARBITRATE;
}

static void set_flag(gen2_tag_core *tag, unsigned flag, bool value, uint64_t now_us)
{
    tag->flags[flag] = value;
    if (flag == S1)
        tag->s1_set_us = now_us;
}

/* Called only between rounds, since the decay waits for a round to end. */
static void decay_s1(gen2_tag_core *tag, uint64_t now_us)
{
    if (now_us - tag->s1_set_us > GEN2_S1_PERSISTENCE_US)
        tag->flags[S1] = false;
}

static bool is_singulated(const gen2_tag_core *tag)
{
    return tag->state == GEN2_STATE_ACKNOWLEDGED || gen2_tag_has_handle(tag);
}

static void finish_round(gen2_tag_core *tag, uint64_t now_us)
{
    set_flag(tag, tag->session, !tag->flags[tag->session], now_us);
    gen2_tag_enter(tag, GEN2_STATE_READY);
}

static void take_slot(gen2_tag_core *tag, unsigned slot, gen2_tag_answer *answer)
{
    tag->slot = slot & SLOT_MASK;
    tag->state = tag->slot ? GEN2_STATE_ARBITRATE : GEN2_STATE_REPLY;
    if (tag->slot)
        return;
    tag->rn16 = gen2_tag_random(tag);
    answer->timing = GEN2_REPLY_IMMEDIATE;
    answer->type = GEN2_FRAME_RN16;
    gen2_bits_append(&answer->bits, tag->rn16, 16);
}

static void draw_slot(gen2_tag_core *tag, gen2_tag_answer *answer)
{
    take_slot(tag, tag->q ? gen2_tag_random(tag) & ((1U << tag->q) - 1) : 0, answer);
}

/* Clause 6.3.2.12.2.1. */
static void on_query(gen2_tag_core *tag, const gen2_command *query, uint64_t now_us,
                     gen2_tag_answer *answer)
{
    if (is_singulated(tag) && query->session == tag->session)
        finish_round(tag, now_us);
    gen2_tag_enter(tag, GEN2_STATE_READY);
    decay_s1(tag, now_us);

    bool by_sl = query->sel >= GEN2_SEL_NOT_SL;
    if (tag->flags[query->session] != query->target ||
        (by_sl && tag->flags[GEN2_SELECT_SL] != (query->sel == GEN2_SEL_SL)))
        return;
    tag->session = (uint8_t)query->session;
    tag->q = (uint8_t)query->q;
    tag->truncating = by_sl && tag->truncate_at;
    draw_slot(tag, answer);
}

/* Clauses 6.3.2.12.2.2 and 6.3.2.12.2.3. */
static void on_next_slot(gen2_tag_core *tag, const gen2_command *command, uint64_t now_us,
                         gen2_tag_answer *answer)
{
    if (is_singulated(tag)) {
        finish_round(tag, now_us);
    } else if (command->type == GEN2_FRAME_QUERY_ADJUST) {
        tag->q += command->updn == GEN2_UPDN_UP && tag->q < MAX_Q;
        tag->q -= command->updn == GEN2_UPDN_DOWN && tag->q > 0;
        draw_slot(tag, answer);
    } else if (tag->state == GEN2_STATE_ARBITRATE) {
        take_slot(tag, tag->slot - 1U, answer);
    } else {
        tag->state = GEN2_STATE_ARBITRATE;
    }
}

/* Clause 6.3.2.12.1.1. */
static void on_select(gen2_tag_core *tag, const gen2_command *select, uint64_t now_us)
{
    /* Table 6.30, by action. To set is to assert SL, or to make an inventoried flag A. */
    enum {
        KEEP,
        SET,
        CLEAR,
        TOGGLE
    };
    static const uint8_t if_matching[] = {SET, SET, KEEP, TOGGLE, CLEAR, CLEAR, KEEP, KEEP};
    static const uint8_t otherwise[] = {CLEAR, KEEP, CLEAR, KEEP, SET, KEEP, SET, TOGGLE};

    gen2_tag_enter(tag, GEN2_STATE_READY);
    decay_s1(tag, now_us);
    bool matches = gen2_tag_view_matches(gen2_tag_view_of(tag, false), select);
    unsigned effect = (matches ? if_matching : otherwise)[select->action];
    if (effect == TOGGLE)
        set_flag(tag, select->target, !tag->flags[select->target], now_us);
    else if (effect != KEEP)
        set_flag(tag, select->target, (effect == SET) == (select->target == GEN2_SELECT_SL),
                 now_us);
    tag->truncate_at =
        matches && select->truncate ? (uint16_t)(select->pointer + select->payload.length) : 0;
}

/* Clause 6.3.2.12.2.4. */
static void identify(gen2_tag_core *tag, gen2_reply *reply, gen2_bits *scratch)
{
    reply->type = GEN2_FRAME_EPC;
    gen2_tag_view_identify(gen2_tag_view_of(tag, false), reply);
    if (!tag->truncating)
        return;
    size_t known = tag->truncate_at - EPC_BIT_ADDRESS;
    *scratch = reply->data;
    reply->truncated = true;
    reply->data.length = 0;
    if (known < scratch->length)
        gen2_bits_append_range(&reply->data, scratch, known, scratch->length - known);
}

static void append_stored_response(const gen2_tag_core *tag, gen2_bits *bits, gen2_bits *scratch)
{
    if (tag->buffer.immediate && gen2_tag_read_buffer(tag, 0, 0, scratch) == GEN2_TAG_NO_ERROR) {
        gen2_crc16_append(scratch);
        gen2_bits_append_range(bits, scratch, 0, scratch->length);
    }
}

/* Clause 6.3.2.12.3.1. */
static void issue_handle(gen2_tag_core *tag, gen2_reply *reply)
{
    const gen2_tag_memory *memory = &tag->memory;
    /* Only its suite secures a private tag, whatever the access password. */
    bool guarded = memory->is_private || memory->passwords[2] || memory->passwords[3];
    tag->state = guarded ? GEN2_STATE_OPEN : GEN2_STATE_SECURED;
    reply->type = GEN2_FRAME_HANDLE;
    reply->handle = tag->rn16 = gen2_tag_random(tag);
}

/* A command that bears the tag's number, in a state that accepts it. */
static void on_addressed(gen2_tag_core *tag, const gen2_command *command, gen2_tag_answer *answer)
{
    gen2_reply reply = {.type = GEN2_FRAME_UNKNOWN, .handle = tag->rn16};
    gen2_expectation expectation = gen2_expect(command);
    if (command->type == GEN2_FRAME_KILL && tag->visit.half_of == GEN2_FRAME_KILL)
        expectation.timing = GEN2_REPLY_DELAYED;

    if (command->type == GEN2_FRAME_ACK) {
        if (tag->state == GEN2_STATE_REPLY)
            tag->state = GEN2_STATE_ACKNOWLEDGED;
        tag->visit.has_cover = false;
        identify(tag, &reply, &answer->bits);
    } else if (tag->state == GEN2_STATE_ACKNOWLEDGED) {
        issue_handle(tag, &reply);
    } else {
        gen2_tag_access(tag, command, &reply, &answer->bits);
    }

    if (!gen2_reply_encode(&expectation, &reply, &answer->bits))
        return;
    answer->timing = expectation.timing;
    answer->type = reply.type;
    if (reply.type == GEN2_FRAME_EPC)
        append_stored_response(tag, &answer->bits, &reply.data);
}

static bool is_valid_select(const gen2_command *select)
{
    if (select->truncate)
        return select->target == GEN2_SELECT_SL && select->bank == GEN2_BANK_EPC;
    if (select->bank == GEN2_BANK_RESERVED &&
        (select->pointer != 0 || select->payload.length != FILE_TYPE_BITS))
        return false;
    return select->target <= GEN2_SELECT_SL;
}

/* Invalid and unsupported commands change nothing in any state. */
static bool is_valid(const gen2_tag_core *tag, const gen2_command *command)
{
    const gen2_tag_suite *suite = tag->memory.suite;
    const gen2_chip *chip = &tag->memory.chip;
    switch (command->type) {
    case GEN2_FRAME_QUERY_ADJUST:
        return command->updn == GEN2_UPDN_KEEP || command->updn == GEN2_UPDN_UP ||
               command->updn == GEN2_UPDN_DOWN;
    case GEN2_FRAME_SELECT:
        return is_valid_select(command);
    case GEN2_FRAME_ACCESS:
        return !chip->lacks_access;
    case GEN2_FRAME_BLOCK_WRITE:
        return !chip->lacks_block_write && command->payload.length > 0;
    case GEN2_FRAME_BLOCK_ERASE:
        return !chip->lacks_block_erase && command->count > 0;
    case GEN2_FRAME_BLOCK_PERMALOCK:
        return !chip->lacks_block_permalock;
    case GEN2_FRAME_CHALLENGE:
    case GEN2_FRAME_AUTHENTICATE:
    case GEN2_FRAME_READ_BUFFER:
        return gen2_tag_memory_has_cipher(&tag->memory);
    case GEN2_FRAME_SECURE_COMM:
        return suite && suite->unwrap && suite->wrap;
    case GEN2_FRAME_AUTH_COMM:
    case GEN2_FRAME_UNKNOWN:
        return false;
    default: /* no files, and no keys to manage */
        return command->type < GEN2_FRAME_FILE_OPEN;
    }
}

/* Whether a valid command is meant for a tag in this state. */
static bool concerns(const gen2_tag_core *tag, const gen2_command *command)
{
    if (tag->state == GEN2_STATE_OFF || tag->state == GEN2_STATE_KILLED)
        return false;
    bool has_number = tag->state == GEN2_STATE_REPLY || is_singulated(tag);
    switch (command->type) {
    case GEN2_FRAME_QUERY:
    case GEN2_FRAME_SELECT:
    case GEN2_FRAME_CHALLENGE:
        return true;
    case GEN2_FRAME_QUERY_REP:
    case GEN2_FRAME_QUERY_ADJUST:
        return tag->state != GEN2_STATE_READY && command->session == tag->session;
    case GEN2_FRAME_ACK:
    case GEN2_FRAME_NAK:
        return has_number;
    case GEN2_FRAME_REQ_RN:
        return is_singulated(tag) ? command->handle == tag->rn16 : has_number;
    default:
        return gen2_tag_has_handle(tag) ? command->handle == tag->rn16 : has_number;
    }
}

/* Whether a command that concerns the tag sends it back to arbitrate, unanswered. */
static bool dismisses(const gen2_tag_core *tag, const gen2_command *command)
{
    gen2_frame_type type = command->type;
    if (tag->visit.half_of != GEN2_FRAME_UNKNOWN) /* between the halves of a password */
        return type != tag->visit.half_of && type != GEN2_FRAME_REQ_RN && type != GEN2_FRAME_QUERY;
    switch (type) {
    case GEN2_FRAME_QUERY:
    case GEN2_FRAME_QUERY_REP:
    case GEN2_FRAME_QUERY_ADJUST:
    case GEN2_FRAME_SELECT:
    case GEN2_FRAME_CHALLENGE:
        return false;
    case GEN2_FRAME_ACK:
        return command->handle != tag->rn16;
    case GEN2_FRAME_NAK:
        return true;
    case GEN2_FRAME_REQ_RN:
        return tag->state == GEN2_STATE_REPLY;
    default:
        return !gen2_tag_has_handle(tag);
    }
}

void gen2_tag_core_command(gen2_tag_core *tag, const gen2_command *command, uint64_t now_us,
                           gen2_tag_answer *answer)
{
    gen2_frame_type type = command->type;
    answer->timing = GEN2_REPLY_NEVER;
    answer->type = GEN2_FRAME_UNKNOWN;
    answer->bits.length = 0;
    tag->now_us = now_us;
    if (!is_valid(tag, command)) {
        gen2_tag_own_command(tag, command, answer);
        return;
    }
    if (!concerns(tag, command))
        return;
    if (dismisses(tag, command))
        gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    else if (type == GEN2_FRAME_QUERY)
        on_query(tag, command, now_us, answer);
    else if (type == GEN2_FRAME_QUERY_REP || type == GEN2_FRAME_QUERY_ADJUST)
        on_next_slot(tag, command, now_us, answer);
    else if (type == GEN2_FRAME_SELECT)
        on_select(tag, command, now_us);
    else if (type == GEN2_FRAME_CHALLENGE)
        gen2_tag_challenge(tag, command);
    else
        on_addressed(tag, command, answer);
}
