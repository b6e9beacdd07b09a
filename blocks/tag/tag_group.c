#include "blocks/tag/tag_group.h"

#include "phy/timing.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define SLOTS 0x8000U /* the slot counter has 15 bits */
#define LONGEST_T2_TPRI 32
#define T4_MIN_RTCAL 2
#define T7_S 2e-3 /* Table 6.16 allows from 500 us, on the slowest link, to 20 ms */

typedef enum whereabouts {
    ASIDE,   /* takes no part in the round */
    WAITING, /* in arbitrate, filed under the QueryRep that it will answer */
    ENGAGED, /* hears every command */
} whereabouts;

/* What a pass over all tags needs, kept apart from the cores, which are large. */
typedef struct tag_record {
    struct tag_record *next; /* in its slot's list, or in that of the engaged */
    double awake_s;          /* infinite without power */
    double reply_end_s;
    uint16_t due; /* when waiting: its slot's list */
    uint8_t session;
    uint8_t where;
} tag_record;

struct gen2_tag_group {
    gen2_tag_group_config config;
    tag_record *records;
    gen2_tag_core *cores;
    gen2_tag_clock *clocks;
    tag_record *engaged;
    /* The round. */
    gen2_tag_link link;
    uint32_t session;
    uint32_t query_reps;
    /* The command. */
    const gen2_pie_command *heard;
    uint64_t now_us;
    gen2_span t2_s;
    double previous_end_s;
    gen2_tag_hearing hearing;
    gen2_tag_answer answer;
    gen2_bits working_bits;
    tag_record *waiting[SLOTS];
};

gen2_tag_group *gen2_tag_group_create(const gen2_tag_group_config *config, gen2_error *error)
{
    gen2_tag_group *group = gen2_allocate(1, sizeof *group, error);
    if (!group)
        return NULL;
    group->config = *config;
    group->previous_end_s = -INFINITY;
    group->records = gen2_allocate(config->count + 1, sizeof *group->records, error);
    group->cores = gen2_allocate(config->count + 1, sizeof *group->cores, error);
    group->clocks = gen2_allocate(config->count + 1, sizeof *group->clocks, error);
    if (group->records && group->cores && group->clocks)
        return group;
    gen2_tag_group_destroy(group);
    return NULL;
}

void gen2_tag_group_destroy(gen2_tag_group *group)
{
    if (!group)
        return;
    free(group->records);
    free(group->cores);
    free(group->clocks);
    free(group);
}

void gen2_tag_group_place(gen2_tag_group *group, size_t tag, const gen2_tag_memory *memory,
                          gen2_tag_platform platform, gen2_tag_clock clock)
{
    gen2_tag_core_init(&group->cores[tag], memory, platform);
    group->records[tag].awake_s = INFINITY;
    group->clocks[tag] = clock;
}

const gen2_tag_core *gen2_tag_group_core(const gen2_tag_group *group, size_t tag)
{
    return &group->cores[tag];
}

static uint64_t microseconds(double time_s)
{
    return time_s > 0 ? (uint64_t)(time_s * 1e6) : 0;
}

bool gen2_tag_group_powered(const gen2_tag_group *group, size_t tag)
{
    return isfinite(group->records[tag].awake_s);
}

/* A tag that loses power stays on its list, and drops off when it is next visited. */
void gen2_tag_group_power(gen2_tag_group *group, size_t tag, bool on, double time_s)
{
    if (on == gen2_tag_group_powered(group, tag))
        return;
    tag_record *record = &group->records[tag];
    record->awake_s = !on ? INFINITY : group->config.tolerant ? time_s : time_s + GEN2_SETTLE_S;
    record->reply_end_s = -INFINITY;
    if (microseconds(time_s) > group->now_us)
        group->now_us = microseconds(time_s);
    gen2_tag_core_power(&group->cores[tag], on, group->now_us);
}

void gen2_tag_group_move_reply(gen2_tag_group *group, size_t tag, double end_s)
{
    group->records[tag].reply_end_s = end_s;
}

static gen2_tag_core *core_of(gen2_tag_group *group, const tag_record *record)
{
    return &group->cores[record - group->records];
}

static void push(tag_record **list, tag_record *record, whereabouts where)
{
    record->where = where;
    record->next = *list;
    *list = record;
}

static tag_record *take(tag_record **list)
{
    tag_record *first = *list;
    *list = NULL;
    return first;
}

static void file(gen2_tag_group *group, tag_record *record)
{
    const gen2_tag_core *core = core_of(group, record);
    if (core->state == GEN2_STATE_ARBITRATE && record->session == group->session) {
        record->due = (group->query_reps + core->slot) % SLOTS;
        push(&group->waiting[record->due], record, WAITING);
    } else if (core->state >= GEN2_STATE_ARBITRATE && core->state <= GEN2_STATE_SECURED) {
        push(&group->engaged, record, ENGAGED);
    } else {
        record->where = ASIDE;
    }
}

/* 6.3.1.6: they take the answer's place, and put it off. */
static void add_working_replies(gen2_tag_group *group, unsigned count, gen2_tag_reply *reply)
{
    const gen2_command *command = &group->hearing.command;
    gen2_expectation expectation = gen2_expect(command);
    gen2_reply working = {
        .type = GEN2_FRAME_REPLY, .handle = (uint16_t)command->handle, .working = true};
    if (group->config.tolerant || command->type == GEN2_FRAME_UNKNOWN ||
        !gen2_reply_encode(&expectation, &working, &group->working_bits))
        return;
    reply->working_count = count;
    reply->working = reply->signal;
    reply->working.bits = &group->working_bits;
    reply->working_period_s =
        gen2_backscatter_end_s(&reply->working) - reply->working.start_s + T7_S;
    reply->signal.start_s += count * reply->working_period_s;
}

static void send_answer(gen2_tag_group *group, tag_record *record)
{
    const gen2_tag_answer *answer = &group->answer;
    size_t tag = (size_t)(record - group->records);
    gen2_tag_reply reply = {
        .tag = tag,
        .type = answer->type,
        .timing = answer->timing,
        .signal = gen2_tag_schedule(&group->link, &group->clocks[tag], group->heard, answer->timing,
                                    &answer->bits),
    };
    reply.signal.start_s += group->config.extra_t1_s;
    if (answer->timing == GEN2_REPLY_IN_PROCESS)
        add_working_replies(group, group->cores[tag].memory.chip.working_replies, &reply);
    record->reply_end_s = gen2_backscatter_end_s(&reply.signal);
    group->config.on_reply(group->config.context, &reply);
}

/* Applies T2. False if the command began too soon for this tag. */
static bool listens(gen2_tag_group *group, tag_record *record, gen2_tag_core *core)
{
    /* A clock outside the standard's tolerance counts T2 as wrongly as it counts the reply. */
    double pace = 1 + group->clocks[record - group->records].blf_error;
    double gap_s = (group->heard->start_s - record->reply_end_s) * pace;
    if (gap_s < group->t2_s.min) {
        group->hearing.violations |= GEN2_VIOLATES_T2;
        return false;
    }
    if (gap_s > group->t2_s.max &&
        (core->state == GEN2_STATE_REPLY || core->state == GEN2_STATE_ACKNOWLEDGED)) {
        group->hearing.violations |= GEN2_VIOLATES_T2;
        gen2_tag_core_t2_expired(core);
    }
    return group->heard->start_s >= record->awake_s;
}

static void visit(gen2_tag_group *group, tag_record *record)
{
    gen2_tag_core *core = core_of(group, record);
    const gen2_command *command = &group->hearing.command;
    if (listens(group, record, core)) {
        if (command->type == GEN2_FRAME_QUERY)
            record->session = (uint8_t)command->session;
        gen2_tag_core_command(core, command, group->now_us, &group->answer);
        if (group->answer.timing != GEN2_REPLY_NEVER)
            send_answer(group, record);
    }
    file(group, record);
}

static void visit_all(gen2_tag_group *group, bool also_aside)
{
    tag_record *end = group->records + group->config.count;
    group->engaged = NULL;
    for (tag_record *record = group->records; record < end; record++)
        if (record->where == WAITING)
            group->waiting[record->due] = NULL;
    for (tag_record *record = group->records; record < end; record++) {
        if (record->where == WAITING)
            core_of(group, record)->slot = (record->due - group->query_reps) % SLOTS;
        if (record->where != ASIDE || also_aside)
            visit(group, record);
    }
}

static void visit_engaged(gen2_tag_group *group)
{
    for (tag_record *record = take(&group->engaged), *next; record; record = next) {
        next = record->next;
        visit(group, record);
    }
}

static void next_slot(gen2_tag_group *group)
{
    tag_record *due = take(&group->waiting[++group->query_reps % SLOTS]);
    visit_engaged(group);
    for (tag_record *record = due, *next; record; record = next) {
        next = record->next;
        core_of(group, record)->slot = 1;
        visit(group, record);
    }
}

static void dispatch(gen2_tag_group *group, const gen2_command *command)
{
    gen2_frame_type type = command->type;
    if (type == GEN2_FRAME_QUERY) {
        group->link = gen2_tag_link_of(command, group->heard->trcal_s);
        group->session = command->session;
    }
    if (type == GEN2_FRAME_QUERY || type == GEN2_FRAME_SELECT || type == GEN2_FRAME_CHALLENGE)
        visit_all(group, true);
    else if (type == GEN2_FRAME_QUERY_ADJUST && command->session == group->session)
        visit_all(group, false);
    else if (type == GEN2_FRAME_QUERY_REP && command->session == group->session)
        next_slot(group);
    else
        visit_engaged(group);
}

/* The gaps after its last reply at which a tag takes a command. */
static gen2_span t2_limits(const gen2_tag_group *group, double slack_s)
{
    double tpri_s = group->link.blf_hz > 0 ? 1 / group->link.blf_hz : 0;
    if (group->config.tolerant)
        return (gen2_span){0, LONGEST_T2_TPRI * tpri_s + group->config.extra_t1_s};
    return (gen2_span){GEN2_T2_MIN_TPRI * tpri_s - slack_s, GEN2_T2_MAX_TPRI * tpri_s + slack_s};
}

static bool acceptable(const gen2_tag_group *group, const gen2_pie_command *heard)
{
    const gen2_tag_hearing *hearing = &group->hearing;
    /* An unknown code may be a command of the tag's own. */
    if (hearing->parsed != GEN2_PARSE_OK && hearing->parsed != GEN2_PARSE_UNKNOWN)
        return false;
    if (group->config.tolerant)
        return hearing->command.type != GEN2_FRAME_QUERY || heard->trcal_s > 0;
    return !hearing->violations;
}

const gen2_tag_hearing *gen2_tag_group_hear(gen2_tag_group *group, const gen2_pie_command *heard)
{
    gen2_tag_hearing *hearing = &group->hearing;
    double slack_s = gen2_pie_uncertainty_s(heard, group->config.rate_hz);
    hearing->parsed = gen2_command_decode(&heard->bits, &hearing->command);
    hearing->violations = gen2_pie_violations(heard, &hearing->command, group->config.rate_hz);
    if (heard->start_s - group->previous_end_s < T4_MIN_RTCAL * (heard->rtcal_s - slack_s))
        hearing->violations |= GEN2_VIOLATES_T4;
    group->previous_end_s = heard->end_s;
    if (acceptable(group, heard)) {
        group->heard = heard;
        if (microseconds(heard->end_s) > group->now_us)
            group->now_us = microseconds(heard->end_s);
        group->t2_s = t2_limits(group, slack_s);
        dispatch(group, &hearing->command);
    }
    return hearing;
}
