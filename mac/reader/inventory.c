#include "mac/reader/inventory.h"

#include "mac/reader/pass.h"
#include "mac/reader/selection.h"
#include "util/error.h"

#define SLOTS_OF_A_SEARCH_ROUND 64

static const char *fault_in(const gen2_inventory_config *config)
{
    if (config->session > 3 || config->q > 15 || (unsigned)config->target > GEN2_TARGET_DUAL)
        return "the session is 0 to 3, Q is 0 to 15, and the target is A, B or dual";
    for (size_t i = 0; i < config->filters.count; i++) {
        const gen2_filter *filter = &config->filters.items[i];
        if (filter->bank == GEN2_BANK_RESERVED || (unsigned)filter->bank > GEN2_BANK_USER)
            return "a mask can match the EPC, TID or user bank, never the passwords";
        if (filter->mask.length > 255 || filter->action > 7)
            return "a mask has at most 255 bits, and its action is 0 to 7";
        if (filter->truncate && (filter->bank != GEN2_BANK_EPC || i + 1 < config->filters.count))
            return "only the last mask can truncate, and only in the EPC bank";
    }
    return NULL;
}

gen2_status gen2_inventory_init(gen2_inventory *inventory, const gen2_inventory_config *config,
                                gen2_event_queue *events, gen2_error *error)
{
    const char *fault = fault_in(config);
    if (fault)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", fault);
    *inventory = (gen2_inventory){.config = *config, .visit.events = events};
    gen2_pass_begin(inventory, config->target == GEN2_TARGET_B, !config->keep_flags);
    inventory->visit.filters = inventory->config.filters.items;
    inventory->visit.filter_count = config->filters.count;
    inventory->visit.can_recall = !config->keep_flags;
    inventory->visit.population = inventory->population =
        gen2_population_create(config->capacity, error);
    return inventory->population ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_inventory_release(gen2_inventory *inventory)
{
    gen2_population_destroy(inventory->population);
}

void gen2_inventory_set_procedure(gen2_inventory *inventory, gen2_procedure procedure)
{
    inventory->visit.procedure = procedure;
    inventory->visit.accessor = NULL;
    inventory->visit.repeats = inventory->config.endless;
    inventory->counting = false;
}

void gen2_inventory_set_accessor(gen2_inventory *inventory, gen2_accessor *accessor)
{
    gen2_inventory_set_procedure(inventory, gen2_accessor_procedure(accessor));
    inventory->visit.accessor = accessor;
    inventory->visit.repeats &= accessor->repeats;
    inventory->counting = accessor->for_one;
    /* Only a whole EPC can be held against the masks, and found again. */
    gen2_filters *filters = &inventory->config.filters;
    if (filters->count && (accessor->changes || accessor->count > 1))
        filters->items[filters->count - 1].truncate = false;
}

/* Makes the plan send its command, and moves to the state that follows. */
static void issue(gen2_inventory *inventory, gen2_plan *plan, gen2_inventory_state state)
{
    const gen2_filters *filters = &inventory->selection.filters;
    const gen2_command *command = &plan->command;
    gen2_q_control *q_control = &inventory->q_control;
    inventory->state = state;
    plan->kind = GEN2_PLAN_SEND;
    plan->expectation = gen2_expect(command);
    plan->expectation.may_truncate = filters->count && filters->items[filters->count - 1].truncate;
    if (command->type == GEN2_FRAME_QUERY_REP) {
        gen2_q_control_next_slot(q_control);
    } else if (command->type == GEN2_FRAME_QUERY_ADJUST) {
        gen2_q_control_next_frame(q_control, q_control->q + (command->updn == GEN2_UPDN_UP) -
                                                 (command->updn == GEN2_UPDN_DOWN));
    } else if (command->type == GEN2_FRAME_KILL && inventory->first_kill_done) {
        plan->expectation.second_kill = true;
        plan->expectation.timing = GEN2_REPLY_DELAYED;
    }
}

/* Clause 6.3.2.12.2.1. */
static void send_query(gen2_inventory *inventory, gen2_plan *plan)
{
    const gen2_inventory_config *config = &inventory->config;
    plan->command = (gen2_command){
        .type = GEN2_FRAME_QUERY,
        .dr = config->link.divide_ratio == GEN2_DR_64_3,
        .m = (uint32_t)__builtin_ctz(config->link.coding),
        .trext = config->link.trext,
        .sel = inventory->selection.filters.count ? GEN2_SEL_SL : GEN2_SEL_ALL,
        .session = config->session,
        .target = inventory->pass.target,
        .q = inventory->q_control.q,
    };
    inventory->counts.rounds++;
    inventory->round_silent = true;
    issue(inventory, plan, GEN2_AWAITING_RN16);
}

static void select_or_query(gen2_inventory *inventory, gen2_plan *plan)
{
    if (!inventory->selection.begun) {
        if (gen2_visit_give_up(&inventory->visit, inventory->now_s) &&
            gen2_pass_has_served_enough(inventory)) {
            plan->kind = GEN2_PLAN_FINISH;
            return;
        }
        gen2_pass_follow_search(inventory);
    }
    if (gen2_selection_next(inventory, plan))
        issue(inventory, plan, GEN2_SELECTING);
    else
        send_query(inventory, plan);
}

static void end_pass(gen2_inventory *inventory, gen2_plan *plan)
{
    if (gen2_pass_end(inventory))
        select_or_query(inventory, plan);
    else
        plan->kind = GEN2_PLAN_FINISH;
}

static gen2_command slot_command(const gen2_inventory *inventory, const gen2_q_control *q_control)
{
    gen2_command command = {.type = GEN2_FRAME_QUERY_REP, .session = inventory->config.session};
    if (gen2_q_control_wants_frame(q_control)) {
        unsigned best = gen2_q_control_best(q_control);
        command.type = GEN2_FRAME_QUERY_ADJUST;
        command.updn = best > q_control->q   ? GEN2_UPDN_UP
                       : best < q_control->q ? GEN2_UPDN_DOWN
                                             : GEN2_UPDN_KEEP;
    }
    return command;
}

static void next_slot(gen2_inventory *inventory, gen2_plan *plan)
{
    gen2_q_control *q_control = &inventory->q_control;
    gen2_inventory_pass *pass = &inventory->pass;
    bool round_over = (!q_control->slots_left && inventory->round_silent) ||
                      ++inventory->selection.slots > SLOTS_OF_A_SEARCH_ROUND;
    if (inventory->searching != inventory->visit.search.on ||
        (inventory->searching && round_over)) {
        gen2_selection_restart(inventory);
        select_or_query(inventory, plan);
        return;
    }
    if (!q_control->slots_left && !inventory->searching)
        pass->silent_rounds = inventory->round_silent ? pass->silent_rounds + 1 : 0;
    if (pass->silent_rounds >= GEN2_SILENT_ROUNDS_TO_END || gen2_pass_stalled(inventory)) {
        end_pass(inventory, plan);
        return;
    }
    if (!q_control->slots_left && gen2_pass_selects_again(inventory)) {
        gen2_q_control_next_frame(q_control, gen2_q_control_best(q_control));
        gen2_selection_restart(inventory);
        select_or_query(inventory, plan);
        return;
    }
    plan->command = slot_command(inventory, q_control);
    unsigned best = gen2_q_control_best(q_control);
    /* A Query also takes in tags that missed the last one or have just arrived. */
    bool far = best > q_control->q + 1 || best + 1 < q_control->q;
    if (plan->command.type == GEN2_FRAME_QUERY_ADJUST && (far || !q_control->slots_left)) {
        gen2_q_control_next_frame(q_control, best);
        send_query(inventory, plan);
    } else {
        issue(inventory, plan, GEN2_AWAITING_RN16);
    }
}

static void dismiss(gen2_inventory *inventory, gen2_plan *plan)
{
    plan->command = (gen2_command){.type = GEN2_FRAME_NAK};
    issue(inventory, plan, GEN2_DISMISSING);
}

static void after_rn16(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    gen2_slot_class slot = heard->collided || heard->garbled ? GEN2_SLOT_COLLIDED
                           : heard->reply                    ? GEN2_SLOT_SINGLE
                                                             : GEN2_SLOT_EMPTY;
    inventory->counts.slots[slot]++;
    gen2_q_control_observe(&inventory->q_control, slot);
    inventory->round_silent &= slot == GEN2_SLOT_EMPTY;
    inventory->pass.stalled_slots += slot != GEN2_SLOT_EMPTY && !inventory->searching;
    inventory->collided = slot == GEN2_SLOT_COLLIDED;
    inventory->weak = heard->weak;
    inventory->entry = NULL;
    inventory->stray = inventory->sought = false;
    if (heard->committed) {
        inventory->rn16 = (uint16_t)heard->committed->handle;
    } else if (heard->reply && (!heard->collided || inventory->config.recover_collisions) &&
               !gen2_pass_stalled(inventory)) {
        inventory->rn16 = heard->reply->handle;
    } else {
        next_slot(inventory, plan);
        return;
    }
    inventory->counts.acks++;
    plan->command = (gen2_command){.type = GEN2_FRAME_ACK, .handle = inventory->rn16};
    issue(inventory, plan, GEN2_AWAITING_EPC);
}

/* The command that takes the tag at hand out of the round, or asks for its handle. */
static gen2_command command_after_epc(const gen2_inventory *inventory, bool wants_handle)
{
    if (wants_handle)
        return (gen2_command){.type = GEN2_FRAME_REQ_RN, .handle = inventory->rn16};
    gen2_q_control after_read = inventory->q_control;
    gen2_q_control_tag_read(&after_read);
    return slot_command(inventory, &after_read);
}

static void follow_epc(gen2_inventory *inventory, gen2_plan *plan, gen2_command command)
{
    plan->command = command;
    bool wants_handle = command.type == GEN2_FRAME_REQ_RN;
    if (!wants_handle)
        gen2_q_control_tag_read(&inventory->q_control);
    if (!wants_handle && inventory->entry)
        inventory->entry->may_return = false;
    issue(inventory, plan, wants_handle ? GEN2_AWAITING_HANDLE : GEN2_AWAITING_RN16);
}

/* Returns whether the tag is wanted, and this pass has not met it before. */
static bool take_read(gen2_inventory *inventory, const gen2_reply *reply)
{
    const gen2_filters *filters = &inventory->config.filters;
    gen2_visit *visit = &inventory->visit;
    const gen2_bits *epc = &reply->data;
    if (inventory->searching) {
        inventory->sought = gen2_visit_seeks(visit, epc);
        return false;
    }
    inventory->stray = (visit->procedure.next && !reply->truncated &&
                        gen2_filters_rule_out(filters->items, filters->count, epc)) ||
                       (inventory->has_only_epc && !gen2_bits_equal(epc, &inventory->only_epc));
    return !inventory->stray && gen2_pass_count_read(inventory, epc);
}

static void after_epc(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    bool only_reads = !gen2_pass_visits(inventory);
    bool good = heard->reply && heard->reply->crc == GEN2_CRC_OK;
    bool silent = !heard->reply && !heard->garbled;
    bool first_read = good && take_read(inventory, heard->reply);
    inventory->counts.bad_crcs += !good && !silent;
    inventory->counts.unanswered_acks += silent;
    /* Two tags that drew the same RN16 would leave together, the weaker one unread. */
    bool hides_another =
        first_read && inventory->collided && heard->collided && inventory->epc.length && only_reads;
    if (heard->committed) {
        inventory->pass.unsure |= only_reads && (!good || hides_another);
        follow_epc(inventory, plan, *heard->committed);
    } else if (silent) {
        inventory->pass.unsure |= inventory->weak && !inventory->collided && only_reads;
        next_slot(inventory, plan);
    } else if (!good || hides_another || (inventory->searching && !inventory->sought)) {
        dismiss(inventory, plan);
    } else {
        follow_epc(inventory, plan, command_after_epc(inventory, gen2_pass_wants_visit(inventory)));
    }
}

static void continue_visit(gen2_inventory *inventory, const gen2_heard *heard,
                           const gen2_reply *reply, gen2_plan *plan)
{
    gen2_visit *visit = &inventory->visit;
    if (visit->awaiting && visit->sent == GEN2_FRAME_KILL)
        inventory->first_kill_done =
            !inventory->first_kill_done && reply && reply->type == GEN2_FRAME_HANDLE;
    if (visit->accessor) {
        visit->accessor->now_s = heard->t;
        visit->accessor->room_s = heard->room_s;
    }
    /* A tag served before in this pass is no progress: it may be failing to leave. */
    bool is_progress =
        !visit->epc.length || visit->record || visit->entry->served_pass != inventory->pass.number;
    gen2_visit_step step = gen2_visit_next(visit, reply, heard->t, &plan->command);
    if (step == GEN2_VISIT_OVER || step == GEN2_VISIT_STRAY)
        gen2_pass_recount(inventory, visit->entry, step == GEN2_VISIT_STRAY);
    if (step == GEN2_VISIT_LOST || step == GEN2_VISIT_REPEAT || step == GEN2_VISIT_STRAY)
        gen2_pass_uncount_anonymous(inventory);
    if (step == GEN2_VISIT_DOUBT)
        inventory->pass.unsure = inventory->pass.found_new = true;
    if (step == GEN2_VISIT_OVER && is_progress)
        inventory->pass.stalled_slots = 0;

    if (step == GEN2_VISIT_SEND) {
        issue(inventory, plan, GEN2_VISITING);
    } else if (step == GEN2_VISIT_WAIT || step == GEN2_VISIT_HOP) {
        inventory->state = GEN2_VISITING;
        plan->kind = step == GEN2_VISIT_HOP ? GEN2_PLAN_HOP : GEN2_PLAN_WAIT;
    } else if (step == GEN2_VISIT_LOST) {
        dismiss(inventory, plan);
    } else if (step == GEN2_VISIT_OVER && gen2_pass_has_served_enough(inventory)) {
        plan->kind = GEN2_PLAN_FINISH;
    } else {
        follow_epc(inventory, plan, command_after_epc(inventory, false));
        inventory->leaving = step == GEN2_VISIT_OVER ? visit->leaver : NULL;
    }
}

static void after_handle(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    bool identified = inventory->entry || inventory->stray || inventory->sought;
    if (!identified || !heard->reply || heard->reply->crc != GEN2_CRC_OK) {
        gen2_pass_uncount_anonymous(inventory);
        dismiss(inventory, plan);
    } else if (!gen2_pass_wants_visit(inventory)) {
        follow_epc(inventory, plan, command_after_epc(inventory, false));
    } else {
        inventory->first_kill_done = false;
        gen2_visit_begin(&inventory->visit, inventory->entry, &inventory->epc,
                         heard->reply->handle);
        continue_visit(inventory, heard, NULL, plan);
    }
}

void gen2_inventory_next(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    gen2_inventory_state before = inventory->state;
    gen2_pass_note_time(inventory, heard->t);
    plan->pause_s = 0;
    inventory->leaving = NULL;
    if (heard->reply && heard->reply->crc != GEN2_CRC_BAD && before != GEN2_AWAITING_RN16)
        inventory->visit.signal = heard->signal;
    switch (before) {
    case GEN2_SELECTING:
        if (gen2_pass_stalled(inventory))
            end_pass(inventory, plan);
        else
            select_or_query(inventory, plan);
        break;
    case GEN2_AWAITING_RN16:
        after_rn16(inventory, heard, plan);
        break;
    case GEN2_AWAITING_EPC:
        after_epc(inventory, heard, plan);
        break;
    case GEN2_AWAITING_HANDLE:
        after_handle(inventory, heard, plan);
        break;
    case GEN2_VISITING:
        continue_visit(inventory, heard, heard->reply, plan);
        break;
    case GEN2_DISMISSING:
        next_slot(inventory, plan);
        break;
    }
    plan->holds_tag =
        before == GEN2_AWAITING_EPC || before == GEN2_AWAITING_HANDLE || before == GEN2_VISITING;
}

bool gen2_inventory_anticipate(const gen2_inventory *inventory, gen2_command *command)
{
    if (inventory->state == GEN2_AWAITING_RN16 && !gen2_pass_stalled(inventory))
        *command = (gen2_command){.type = GEN2_FRAME_ACK};
    else if (inventory->state == GEN2_AWAITING_EPC)
        *command = command_after_epc(inventory, gen2_pass_visits(inventory));
    else
        return false;
    return true;
}

void gen2_inventory_interrupt(gen2_inventory *inventory, bool committed, bool power_cut)
{
    /* An acknowledged tag leaves unread on a committed QueryRep, or on the next Query if it is
     * still powered. */
    bool acknowledged =
        inventory->state != GEN2_SELECTING && (committed || inventory->state != GEN2_AWAITING_RN16);
    inventory->pass.unsure |=
        power_cut ? committed && inventory->state == GEN2_AWAITING_EPC : acknowledged;
    gen2_visit_interrupt(&inventory->visit);
    if (inventory->state == GEN2_AWAITING_HANDLE || inventory->state == GEN2_VISITING)
        gen2_pass_uncount_anonymous(inventory);
    if (inventory->leaving)
        inventory->leaving->may_return = true;
    inventory->pass.flags_lapsed |= inventory->config.session == 0 && power_cut;
    /* Session 0 forgets its flag without power, and wakes in A. */
    inventory->pass.resets_flags |=
        inventory->config.session == 0 && inventory->pass.target && !inventory->config.keep_flags;
    inventory->pass.stalled_slots++;
    gen2_selection_restart(inventory);
    gen2_q_control_next_frame(&inventory->q_control, gen2_q_control_best(&inventory->q_control));
}
