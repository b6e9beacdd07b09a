#include "blocks/reader/track_plan.h"

#include "blocks/reader/track_identity.h"
#include <math.h>
#include <stdio.h>

/* Below this the receiver now and then locks half a bit off, which turns the phase over. */
#define LEAST_EBN0_DB 9
#define FIRST_RETRY_S 0.1 /* of the identity check, while none has been answered */

enum {
    /* Two tags fill both slots in half of all rounds, and each time the census is prolonged. */
    CENSUS_ROUNDS = 10,
    FULL_ROUNDS_TO_BE_SURE = 3,
    COLLISIONS_FOR_A_CENSUS = 32,
    FRUITLESS_SLOTS = 32,
    PC_BIT_ADDRESS = 16,
};

void gen2_track_plan_init(gen2_track_plan *plan, const gen2_tracker_config *config, bool can_check,
                          gen2_event_queue *events)
{
    *plan = (gen2_track_plan){
        .link = config->reader.link,
        .filters.count = config->reader.filter_count,
        .tolerance = gen2_tolerance_begin(&config->reader.link),
        .events = events,
        .check_every_s = config->check_every_s > 0 ? config->check_every_s : INFINITY,
        .slot_limit = config->slots,
        .stats.can_check = can_check,
        .next_check_s = config->slots ? INFINITY : 0,
        .present = true,
        .wide = config->slots > 0, /* there is no time to find out */
    };
    for (size_t i = 0; i < plan->filters.count; i++)
        plan->filters.items[i] = config->reader.filters[i];
}

void gen2_track_plan_restart(gen2_track_plan *plan)
{
    plan->selects_sent = 0;
    plan->fruitless = 0;
    plan->in_round = plan->in_census_round = false;
}

static void begin_census(gen2_track_plan *plan)
{
    plan->collisions = 0;
    if (plan->stats.several_tags || plan->slot_limit || plan->census_rounds)
        return;
    plan->census_rounds = CENSUS_ROUNDS;
    plan->full_rounds = 0;
}

static void begin_check(gen2_track_plan *plan, double now_s)
{
    gen2_track_plan_restart(plan);
    begin_census(plan);
    plan->owes_identity = plan->stats.can_check;
    plan->next_check_s = now_s + plan->check_every_s;
}

/* The first, whose empty mask matches every tag, makes the flag of S0 A. The rest set SL. */
static gen2_command next_select(gen2_track_plan *plan)
{
    gen2_command select = {
        .type = GEN2_FRAME_SELECT, .bank = GEN2_BANK_EPC, .pointer = PC_BIT_ADDRESS};
    if (plan->selects_sent++ == 0)
        return select;
    const gen2_filter *filter = &plan->filters.items[plan->selects_sent - 2];
    select.target = GEN2_SELECT_SL;
    select.action = filter->action;
    select.bank = filter->bank;
    select.pointer = filter->bit_offset;
    select.payload = filter->mask;
    return select;
}

static gen2_command query(const gen2_track_plan *plan, unsigned q)
{
    gen2_command command = {
        .type = GEN2_FRAME_QUERY, .sel = plan->filters.count ? GEN2_SEL_SL : GEN2_SEL_ALL, .q = q};
    gen2_query_set_link(&command, &plan->link);
    return command;
}

static void plan_census_slot(gen2_track_plan *plan, gen2_track_step *step)
{
    bool second = plan->in_census_round;
    step->use = second ? GEN2_SLOT_SECOND_OF_TWO : GEN2_SLOT_FIRST_OF_TWO;
    step->command = second ? (gen2_command){.type = GEN2_FRAME_QUERY_REP} : query(plan, 1);
    plan->census_rounds -= second;
    plan->in_census_round = !second;
    plan->in_round = false;
}

static void plan_reading(gen2_track_plan *plan, gen2_track_step *step)
{
    step->use = GEN2_SLOT_READING;
    step->command =
        plan->in_round ? (gen2_command){.type = GEN2_FRAME_QUERY_ADJUST} : query(plan, 0);
    plan->in_round = !plan->slot_limit;
    plan->slots_sent++;
}

void gen2_track_plan_next(gen2_track_plan *plan, double now_s, gen2_track_step *step)
{
    if (now_s >= plan->next_check_s && plan->present)
        begin_check(plan, now_s);
    step->kind = GEN2_TRACK_SLOT;
    if (plan->stats.wrong_tag || (plan->slot_limit && plan->slots_sent == plan->slot_limit)) {
        step->kind = GEN2_TRACK_END;
    } else if (plan->selects_sent <= plan->filters.count) {
        step->kind = GEN2_TRACK_SELECT;
        step->command = next_select(plan);
    } else if (plan->owes_identity) {
        step->kind = GEN2_TRACK_IDENTIFY;
        step->command = query(plan, 0);
    } else if (plan->census_rounds) {
        plan_census_slot(plan, step);
    } else {
        plan_reading(plan, step);
    }
}

static void find_several(gen2_track_plan *plan, double now_s)
{
    if (plan->stats.several_tags)
        return;
    plan->stats.several_tags = true;
    gen2_event event = {.kind = GEN2_EVENT_NOTICE, .t = now_s};
    snprintf(event.notice, sizeof event.notice, "%s",
             "more than one tag matches: readings in which they collide are dropped");
    gen2_event_queue_push(plan->events, &event);
}

void gen2_track_plan_identified(gen2_track_plan *plan, const gen2_bits *epc, double now_s)
{
    gen2_tracker_stats *stats = &plan->stats;
    plan->owes_identity = false;
    stats->checks++;
    if (!epc) {
        if (!stats->answered_checks && isfinite(plan->check_every_s))
            plan->next_check_s =
                fmin(plan->next_check_s, now_s + FIRST_RETRY_S * (double)stats->checks);
        return;
    }
    stats->wrong_tag = gen2_filters_rule_out(plan->filters.items, plan->filters.count, epc);
    if (stats->answered_checks++ && !stats->wrong_tag && !gen2_bits_equal(epc, &stats->epc))
        find_several(plan, now_s);
    stats->epc = *epc;
}

static void report(gen2_track_plan *plan, const gen2_open_slot *slot,
                   const gen2_reception *reception)
{
    const gen2_link *link = &plan->link;
    gen2_event event;
    gen2_event_init_reception(&event, GEN2_FRAME_RN16, reception, link, slot->carrier);
    gen2_frame *frame = &event.frame;
    frame->answers = slot->command;
    frame->freq_hz = slot->freq_hz;
    frame->gap_s = slot->t1_s;
    frame->violations = gen2_tolerance_judge(
        &plan->tolerance, link->extra_t1_s > 0 ? NAN : slot->t1_s, 0, frame->blf_hz);
    gen2_event_queue_push(plan->events, &event);
    plan->stats.readings++;
    plan->stats.violations = frame->violations;
    plan->wide = frame->violations || plan->slot_limit;
    plan->fruitless = 0;
}

static void count_in_census(gen2_track_plan *plan, const gen2_open_slot *slot, bool taken)
{
    bool full = slot->use == GEN2_SLOT_SECOND_OF_TWO && taken && plan->first_slot_taken;
    plan->first_slot_taken = slot->use == GEN2_SLOT_FIRST_OF_TWO && taken;
    if (full && ++plan->full_rounds >= FULL_ROUNDS_TO_BE_SURE)
        find_several(plan, slot->end / plan->link.rate_hz);
    else if (full)
        plan->census_rounds += CENSUS_ROUNDS;
}

/* A tag that has lost power needs a Query, and one that has been away for long, the Selects. If
 * nothing helps, its timing may be off, so narrow and wide slots take turns. */
static void drop(gen2_track_plan *plan, const gen2_reception *reception)
{
    if (reception->state == GEN2_RECEPTION_EMPTY) {
        plan->stats.empty++;
        plan->in_round = false;
    } else if (reception->collided) {
        plan->stats.collided++;
        if (++plan->collisions >= COLLISIONS_FOR_A_CENSUS)
            begin_census(plan);
    } else {
        plan->stats.doubtful++;
    }
    if (++plan->fruitless >= FRUITLESS_SLOTS) {
        plan->wide = !plan->wide;
        gen2_track_plan_restart(plan);
    }
}

void gen2_track_plan_heard(void *context, const gen2_open_slot *slot,
                           const gen2_reception *reception)
{
    gen2_track_plan *plan = context;
    bool strong = reception->state == GEN2_RECEPTION_DONE &&
                  gen2_reception_ebn0_db(reception, &plan->link) >= LEAST_EBN0_DB;
    if (slot->use != GEN2_SLOT_READING) {
        count_in_census(plan, slot, strong);
        return;
    }
    plan->present = strong && !reception->collided;
    if (plan->present)
        report(plan, slot, reception);
    else
        drop(plan, reception);
}
