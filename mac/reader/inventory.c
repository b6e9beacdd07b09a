#include "mac/reader/inventory.h"

#include "mac/reader/masks.h"
#include "util/error.h"

enum {
    SILENT_ROUNDS_TO_END = 2,
    STALLED_SLOTS_TO_END = 200,
    DOUBTFUL_READS_TO_END = 200,
    SELECT_MATCHING_TO_A = 0,
    SELECT_MATCHING_TO_B = 4,
    PC_BIT_ADDRESS = 16,
};

#define LONGEST_S1_PERSISTENCE_S 5.0

/* Tags a slot. An empty slot is cheaper than a collided one, unless collisions yield reads. */
#define BEST_LOAD 0.9
#define BEST_LOAD_WITH_RECOVERY 1.8

static void open_first_frame(gen2_inventory *inventory)
{
    const gen2_inventory_config *config = &inventory->config;
    inventory->q_control =
        gen2_q_control_begin(config->q, config->fixed_q,
                             config->recover_collisions ? BEST_LOAD_WITH_RECOVERY : BEST_LOAD);
}

static void begin_pass(gen2_inventory *inventory, uint32_t target, bool resets_flags)
{
    inventory->pass = (gen2_inventory_pass){
        .number = inventory->pass.number + 1, .target = target, .resets_flags = resets_flags};
    inventory->state = GEN2_SELECTING;
    inventory->selects_sent = 0;
    inventory->visit.anonymous_losses = 0;
    open_first_frame(inventory);
}

static const char *fault_in(const gen2_inventory_config *config)
{
    if (config->session > 3 || config->q > 15 || (unsigned)config->target > GEN2_TARGET_DUAL)
        return "the session is 0 to 3, Q is 0 to 15, and the target is A, B or dual";
    for (size_t i = 0; i < config->filter_count; i++) {
        const gen2_filter *filter = &config->filters[i];
        if (filter->bank == GEN2_BANK_RESERVED || (unsigned)filter->bank > GEN2_BANK_USER)
            return "a mask can match the EPC, TID or user bank, never the passwords";
        if (filter->mask.length > 255 || filter->action > 7)
            return "a mask has at most 255 bits, and its action is 0 to 7";
        if (filter->truncate && (filter->bank != GEN2_BANK_EPC || i + 1 < config->filter_count))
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
    begin_pass(inventory, config->target == GEN2_TARGET_B, !config->keep_flags);
    inventory->population = gen2_population_create(error);
    return inventory->population ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_inventory_release(gen2_inventory *inventory)
{
    gen2_population_destroy(inventory->population);
}

/* Makes the plan send its command, and moves to the state that follows. */
static void issue(gen2_inventory *inventory, gen2_plan *plan, gen2_inventory_state state)
{
    const gen2_inventory_config *config = &inventory->config;
    const gen2_command *command = &plan->command;
    gen2_q_control *q_control = &inventory->q_control;
    inventory->state = state;
    plan->kind = GEN2_PLAN_SEND;
    plan->expectation = gen2_expect(command);
    plan->expectation.may_truncate =
        config->filter_count && config->filters[config->filter_count - 1].truncate;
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

static void send_query(gen2_inventory *inventory, gen2_plan *plan)
{
    const gen2_inventory_config *config = &inventory->config;
    plan->command = (gen2_command){
        .type = GEN2_FRAME_QUERY,
        .dr = config->link.divide_ratio == GEN2_DR_64_3,
        .m = (uint32_t)__builtin_ctz(config->link.coding),
        .trext = config->link.trext,
        .sel = config->filter_count ? GEN2_SEL_SL : GEN2_SEL_ALL,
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
    const gen2_inventory_config *config = &inventory->config;
    gen2_command *command = &plan->command;
    if (inventory->pass.resets_flags) {
        inventory->pass.resets_flags = false;
        /* An empty mask matches every tag. */
        *command = (gen2_command){
            .type = GEN2_FRAME_SELECT,
            .target = config->session,
            .action = inventory->pass.target ? SELECT_MATCHING_TO_B : SELECT_MATCHING_TO_A,
            .bank = GEN2_BANK_EPC,
            .pointer = PC_BIT_ADDRESS,
        };
    } else if (inventory->selects_sent < config->filter_count) {
        const gen2_filter *filter = &config->filters[inventory->selects_sent++];
        *command = (gen2_command){
            .type = GEN2_FRAME_SELECT,
            .target = GEN2_SELECT_SL,
            .action = filter->action,
            .bank = filter->bank,
            .pointer = filter->bit_offset,
            .payload = filter->mask,
            .truncate = filter->truncate,
        };
    } else {
        send_query(inventory, plan);
        return;
    }
    issue(inventory, plan, GEN2_SELECTING);
}

static void end_pass(gen2_inventory *inventory, gen2_plan *plan)
{
    const gen2_inventory_config *config = &inventory->config;
    const gen2_inventory_pass *pass = &inventory->pass;
    bool dual = config->target == GEN2_TARGET_DUAL;
    inventory->counts.abandoned_passes += pass->silent_rounds < SILENT_ROUNDS_TO_END;
    /* Without a Select, tags that an earlier run left in B are first met in the second pass. */
    bool again =
        dual ? pass->found_new || pass->number == 1
             : pass->unsure && !config->keep_flags && (pass->found_new || pass->number == 1);
    if (!config->endless && !again) {
        plan->kind = GEN2_PLAN_FINISH;
        return;
    }
    begin_pass(inventory, pass->target ^ dual, !dual && !config->keep_flags);
    select_or_query(inventory, plan);
}

/* Tags that answer and never leave the inventory must not keep it running for ever. */
static bool stalled(const gen2_inventory *inventory)
{
    double backlog = gen2_q_control_backlog(&inventory->q_control);
    return inventory->pass.stalled_slots > STALLED_SLOTS_TO_END + 3 * inventory->counts.unique ||
           inventory->pass.doubtful_reads > DOUBTFUL_READS_TO_END ||
           inventory->visit.anonymous_losses >= GEN2_MAX_ATTEMPTS * (backlog < 1.5 ? 1 : backlog);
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
    if (!q_control->slots_left)
        pass->silent_rounds = inventory->round_silent ? pass->silent_rounds + 1 : 0;
    if (pass->silent_rounds >= SILENT_ROUNDS_TO_END || stalled(inventory)) {
        end_pass(inventory, plan);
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
    inventory->pass.stalled_slots += slot != GEN2_SLOT_EMPTY;
    inventory->collided = slot == GEN2_SLOT_COLLIDED;
    inventory->weak = heard->weak;
    inventory->entry = NULL;
    inventory->stray = false;
    if (heard->committed) {
        inventory->rn16 = (uint16_t)heard->committed->handle;
    } else if (heard->reply && (!heard->collided || inventory->config.recover_collisions) &&
               !stalled(inventory)) {
        inventory->rn16 = heard->reply->handle;
    } else {
        next_slot(inventory, plan);
        return;
    }
    inventory->counts.acks++;
    plan->command = (gen2_command){.type = GEN2_FRAME_ACK, .handle = inventory->rn16};
    issue(inventory, plan, GEN2_AWAITING_EPC);
}

/* Returns whether this pass has not met the tag before. */
static bool count_read(gen2_inventory *inventory, const gen2_bits *epc)
{
    gen2_inventory_counts *counts = &inventory->counts;
    gen2_inventory_pass *pass = &inventory->pass;
    gen2_known_tag *entry = gen2_population_find(inventory->population, epc);
    /* Tags with no EPC can only be told apart by answering once each in a pass. */
    bool is_new = epc->length ? !entry->pass : ++pass->anonymous_reads > inventory->anonymous_tags;
    bool doubtful = !epc->length && pass->flags_lapsed;
    bool progress = epc->length ? entry->pass != pass->number : !doubtful;
    inventory->anonymous_tags += is_new && !epc->length;
    pass->doubtful_reads += doubtful;
    inventory->entry = entry;
    inventory->epc = *epc;
    entry->pass = pass->number;
    pass->found_new |= is_new && !doubtful;
    if (++pass->reads > counts->most_reads_in_a_pass)
        counts->most_reads_in_a_pass = pass->reads;
    counts->reads++;
    counts->unique += is_new;
    counts->recovered_slots += inventory->collided;
    if (progress && (!inventory->visit.procedure.next || (epc->length && entry->served_pass)))
        pass->stalled_slots = 0;
    return progress;
}

/* Takes back the count of an anonymous tag that stays in the round and will be read again. */
static void uncount_anonymous(gen2_inventory *inventory)
{
    if (!inventory->entry || inventory->epc.length)
        return;
    if (inventory->pass.anonymous_reads-- == inventory->anonymous_tags) {
        inventory->anonymous_tags--;
        inventory->counts.unique--;
    }
}

/* A tag that comes back, in a later pass or because its flag lapsed, is not served again. */
static bool wants_visit(const gen2_inventory *inventory)
{
    if (inventory->stray)
        return false;
    const gen2_known_tag *entry = inventory->entry;
    bool served_earlier = entry->served_pass && (entry->served_pass != inventory->pass.number ||
                                                 inventory->pass.flags_lapsed);
    return inventory->visit.procedure.next && !entry->settled &&
           (!served_earlier || inventory->config.endless || !inventory->epc.length);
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
    issue(inventory, plan, wants_handle ? GEN2_AWAITING_HANDLE : GEN2_AWAITING_RN16);
}

/* Returns whether the tag is wanted, and this pass has not met it before. */
static bool take_read(gen2_inventory *inventory, const gen2_reply *reply)
{
    const gen2_inventory_config *config = &inventory->config;
    const gen2_bits *epc = gen2_visit_known_epc(&inventory->visit, &reply->data);
    inventory->stray = inventory->visit.procedure.next && !reply->truncated &&
                       gen2_filters_rule_out(config->filters, config->filter_count, epc);
    return !inventory->stray && count_read(inventory, epc);
}

static void after_epc(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    bool visits = inventory->visit.procedure.next;
    bool good = heard->reply && heard->reply->crc == GEN2_CRC_OK;
    bool silent = !heard->reply && !heard->garbled;
    bool first_read = good && take_read(inventory, heard->reply);
    inventory->counts.bad_crcs += !good && !silent;
    inventory->counts.unanswered_acks += silent;
    /* Two tags that drew the same RN16 would leave together, the weaker one unread. */
    bool hides_another =
        first_read && inventory->collided && heard->collided && inventory->epc.length && !visits;
    if (heard->committed) {
        inventory->pass.unsure |= !visits && (!good || hides_another);
        follow_epc(inventory, plan, *heard->committed);
    } else if (silent) {
        inventory->pass.unsure |= inventory->weak && !inventory->collided && !visits;
        next_slot(inventory, plan);
    } else if (!good || hides_another) {
        dismiss(inventory, plan);
    } else {
        follow_epc(inventory, plan, command_after_epc(inventory, wants_visit(inventory)));
    }
}

static void continue_visit(gen2_inventory *inventory, const gen2_reply *reply, double t,
                           gen2_plan *plan)
{
    gen2_visit *visit = &inventory->visit;
    if (visit->sent == GEN2_FRAME_KILL)
        inventory->first_kill_done = !inventory->first_kill_done;
    switch (gen2_visit_next(visit, reply, t, &plan->command)) {
    case GEN2_VISIT_SEND:
        issue(inventory, plan, GEN2_VISITING);
        break;
    case GEN2_VISIT_WAIT:
        inventory->state = GEN2_VISITING;
        plan->kind = GEN2_PLAN_WAIT;
        break;
    case GEN2_VISIT_LOST:
        uncount_anonymous(inventory);
        dismiss(inventory, plan);
        break;
    case GEN2_VISIT_OVER:
        /* A tag served before in this pass is no progress: it may be failing to leave. */
        if (!inventory->epc.length || inventory->entry->served_pass != inventory->pass.number)
            inventory->pass.stalled_slots = 0;
        inventory->entry->served_pass = inventory->pass.number;
        if (inventory->config.max_tags &&
            visit->succeeded + visit->failed >= inventory->config.max_tags)
            plan->kind = GEN2_PLAN_FINISH;
        else
            follow_epc(inventory, plan, command_after_epc(inventory, false));
        break;
    }
}

static void after_handle(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    bool identified = inventory->entry || inventory->stray;
    if (!identified || !heard->reply || heard->reply->crc != GEN2_CRC_OK) {
        uncount_anonymous(inventory);
        dismiss(inventory, plan);
    } else if (!wants_visit(inventory)) {
        follow_epc(inventory, plan, command_after_epc(inventory, false));
    } else {
        inventory->first_kill_done = false;
        gen2_visit_begin(&inventory->visit, inventory->entry, &inventory->epc,
                         heard->reply->handle);
        continue_visit(inventory, NULL, heard->t, plan);
    }
}

static void note_time(gen2_inventory *inventory, double t)
{
    gen2_inventory_pass *pass = &inventory->pass;
    if (!pass->reads)
        pass->first_read_s = t;
    pass->flags_lapsed |=
        inventory->config.session == 1 && t - pass->first_read_s > LONGEST_S1_PERSISTENCE_S;
}

void gen2_inventory_next(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan)
{
    gen2_inventory_state before = inventory->state;
    note_time(inventory, heard->t);
    if (heard->reply && heard->reply->crc == GEN2_CRC_OK)
        inventory->visit.signal = heard->signal;
    switch (before) {
    case GEN2_SELECTING:
        if (stalled(inventory))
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
        continue_visit(inventory, heard->reply, heard->t, plan);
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
    if (inventory->state == GEN2_AWAITING_RN16 && !stalled(inventory))
        *command = (gen2_command){.type = GEN2_FRAME_ACK};
    else if (inventory->state == GEN2_AWAITING_EPC)
        *command = command_after_epc(inventory, inventory->visit.procedure.next);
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
    if (inventory->state == GEN2_AWAITING_HANDLE || inventory->state == GEN2_VISITING)
        uncount_anonymous(inventory);
    if (gen2_visit_interrupt(&inventory->visit))
        inventory->pass.stalled_slots = 0;
    inventory->pass.flags_lapsed |= inventory->config.session == 0 && power_cut;
    /* Session 0 forgets its flag without power, and wakes in A. */
    inventory->pass.resets_flags |=
        inventory->config.session == 0 && inventory->pass.target && !inventory->config.keep_flags;
    inventory->pass.stalled_slots++;
    inventory->state = GEN2_SELECTING;
    inventory->selects_sent = 0;
    gen2_q_control_next_frame(&inventory->q_control, gen2_q_control_best(&inventory->q_control));
}
