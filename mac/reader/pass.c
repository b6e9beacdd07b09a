#include "mac/reader/pass.h"

#include "mac/reader/operation.h"
#include "mac/reader/selection.h"
#include <inttypes.h>
#include <math.h>

enum {
    STALLED_SLOTS_TO_END = 200,
    DOUBTFUL_READS_TO_END = 200,
};

#define LONGEST_S1_PERSISTENCE_S 5.0 /* Table 6.20 */
#define WAIT_FOR_LOST_S 1.0
#define LONGEST_STEP_S 50e-3 /* of a search; anything longer was spent with the carrier off */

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

void gen2_pass_begin(gen2_inventory *inventory, uint32_t target, bool resets_flags)
{
    inventory->pass = (gen2_inventory_pass){
        .number = inventory->pass.number + 1, .target = target, .resets_flags = resets_flags};
    gen2_selection_restart(inventory);
    inventory->visit.pass = inventory->pass.number;
    inventory->visit.anonymous_losses = 0;
    open_first_frame(inventory);
}

bool gen2_pass_visits(const gen2_inventory *inventory)
{
    return inventory->visit.procedure.next && !inventory->counting;
}

bool gen2_pass_has_served_enough(const gen2_inventory *inventory)
{
    const gen2_visit *visit = &inventory->visit;
    uint64_t most = inventory->has_only_epc && !visit->repeats ? 1 : inventory->config.max_tags;
    return most && (visit->accessor ? visit->tags : visit->succeeded + visit->failed) >= most;
}

void gen2_pass_follow_search(gen2_inventory *inventory)
{
    if (inventory->visit.search.on) {
        if (!inventory->searching)
            inventory->q_of_pass = inventory->q_control;
        inventory->q_control = gen2_q_control_begin(0, false, BEST_LOAD);
    } else if (inventory->searching) {
        inventory->q_control = inventory->q_of_pass;
        gen2_q_control_next_frame(&inventory->q_control,
                                  gen2_q_control_best(&inventory->q_control));
        inventory->pass.silent_rounds = 0;
    }
    inventory->searching = inventory->visit.search.on;
}

/* Pins the EPC that was counted, or reports why nothing will be done. */
static bool found_only_tag(gen2_inventory *inventory)
{
    const gen2_inventory_counts *counts = &inventory->counts;
    gen2_outcome refusal = {.operation =
                                gen2_operation_kind_of(inventory->visit.accessor->list)->name};
    inventory->counting = false;
    inventory->has_only_epc =
        counts->unique == 1 && counts->most_reads_in_a_pass == 1 && !counts->abandoned_passes;
    inventory->only_epc = inventory->epc;
    if (inventory->has_only_epc || !counts->unique)
        return inventory->has_only_epc;
    if (counts->unique > 1)
        gen2_outcome_fail(&refusal, GEN2_STEP_DONE, GEN2_CAUSE_SEVERAL_TAGS,
                          "%" PRIu64 " tags match, so nothing was done", counts->unique);
    else
        gen2_outcome_fail(&refusal, GEN2_STEP_DONE, GEN2_CAUSE_SEVERAL_TAGS,
                          "several tags seem to %s, so nothing was done",
                          counts->abandoned_passes ? "answer" : "share this EPC");
    gen2_visit_report(&inventory->visit, &refusal, inventory->now_s);
    return false;
}

/* A tag that was heard and then lost may only have faded, and is worth a short wait. */
static bool waits_for_lost_tags(gen2_inventory *inventory)
{
    gen2_inventory_pass *pass = &inventory->pass;
    const gen2_visit *visit = &inventory->visit;
    if (!visit->accessor || !visit->accessor->changes || !visit->held_count ||
        inventory->config.endless || pass->silent_rounds < GEN2_SILENT_ROUNDS_TO_END)
        return false;
    if (!pass->wait_end_s)
        pass->wait_end_s = inventory->now_s + WAIT_FOR_LOST_S;
    return inventory->now_s < pass->wait_end_s;
}

bool gen2_pass_selects_again(const gen2_inventory *inventory)
{
    const gen2_accessor *accessor = inventory->visit.accessor;
    return accessor && accessor->changes && inventory->config.filters.count &&
           !inventory->searching &&
           inventory->pass.silent_rounds == GEN2_SILENT_ROUNDS_TO_END - 1 &&
           inventory->counts.reads;
}

bool gen2_pass_end(gen2_inventory *inventory)
{
    const gen2_inventory_config *config = &inventory->config;
    gen2_inventory_pass *pass = &inventory->pass;
    if (waits_for_lost_tags(inventory)) {
        pass->silent_rounds = 0;
        gen2_selection_restart(inventory);
        return true;
    }
    bool dual = config->target == GEN2_TARGET_DUAL;
    inventory->counts.abandoned_passes += pass->silent_rounds < GEN2_SILENT_ROUNDS_TO_END;
    /* Without a Select, tags that an earlier run left in B are first met in the second pass. */
    bool again =
        dual ? pass->found_new || pass->number == 1
             : pass->unsure && !config->keep_flags && (pass->found_new || pass->number == 1);
    /* A count that found nothing goes on for as long as the run does. */
    bool counted = inventory->counting && !again && (inventory->counts.unique || !config->endless);
    if (counted ? !found_only_tag(inventory) : !config->endless && !again)
        return false;
    gen2_pass_begin(inventory, pass->target ^ dual, counted || (!dual && !config->keep_flags));
    return true;
}

bool gen2_pass_stalled(const gen2_inventory *inventory)
{
    if (inventory->searching || inventory->visit.search.on)
        return false;
    double backlog = gen2_q_control_backlog(&inventory->q_control);
    /* Tags that share an EPC are one in the count, and several among those served. */
    uint64_t served = inventory->visit.tags;
    uint64_t tags = inventory->counts.unique > served ? inventory->counts.unique : served;
    return inventory->pass.stalled_slots > STALLED_SLOTS_TO_END + 3 * tags ||
           inventory->pass.doubtful_reads > DOUBTFUL_READS_TO_END ||
           inventory->visit.anonymous_losses >= GEN2_MAX_ATTEMPTS * (backlog < 1.5 ? 1 : backlog);
}

bool gen2_pass_count_read(gen2_inventory *inventory, const gen2_bits *epc)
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
    if (progress && (!gen2_pass_visits(inventory) || (epc->length && entry->served_pass)))
        pass->stalled_slots = 0;
    return progress;
}

void gen2_pass_uncount_anonymous(gen2_inventory *inventory)
{
    if (!inventory->entry || inventory->epc.length || inventory->visit.search.on)
        return;
    if (inventory->pass.anonymous_reads-- == inventory->anonymous_tags) {
        inventory->anonymous_tags--;
        inventory->counts.unique--;
    }
}

bool gen2_pass_wants_visit(const gen2_inventory *inventory)
{
    const gen2_known_tag *entry = inventory->entry;
    const gen2_visit *visit = &inventory->visit;
    if (inventory->searching || inventory->stray || !gen2_pass_visits(inventory))
        return inventory->sought;
    if (entry->has_serials || !inventory->epc.length)
        return true;
    if (entry->served_pass != inventory->pass.number)
        return !entry->served_pass || visit->repeats;
    return !entry->settled && !entry->may_return &&
           (!inventory->pass.flags_lapsed || visit->repeats);
}

void gen2_pass_recount(gen2_inventory *inventory, gen2_known_tag *entry, bool stray)
{
    if (!inventory->visit.epc.length || entry->stray == stray || (stray && entry->served_pass))
        return;
    entry->stray = stray;
    inventory->counts.unique += stray ? -1 : 1;
}

void gen2_pass_note_time(gen2_inventory *inventory, double t)
{
    gen2_inventory_pass *pass = &inventory->pass;
    gen2_visit *visit = &inventory->visit;
    if (visit->search.on && (!visit->in_hand || visit->checking))
        visit->search.spent_s += fmin(t - inventory->now_s, LONGEST_STEP_S);
    inventory->now_s = t;
    if (!pass->reads)
        pass->first_read_s = t;
    pass->flags_lapsed |=
        inventory->config.session == 1 && t - pass->first_read_s > LONGEST_S1_PERSISTENCE_S;
}
