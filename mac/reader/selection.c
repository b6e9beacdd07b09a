#include "mac/reader/selection.h"

#include "mac/reader/search.h"
#include "phy/timing.h"
#include <math.h>

enum {
    /* Table 6.30, on an inventoried flag. */
    ALL_TO_A = 0,
    MATCHING_TO_A = 1,
    TO_B = 4, /* added to either */
    PC_BIT_ADDRESS = 16,
    /* A tag that is sought has seldom left the pass, so its flag is not reset at once. */
    SEARCH_ROUNDS_BEFORE_RESET = 4,
};

static gen2_command select_by(const gen2_filter *filter, uint32_t target, uint32_t action)
{
    return (gen2_command){.type = GEN2_FRAME_SELECT,
                          .target = target,
                          .action = action,
                          .bank = filter->bank,
                          .pointer = filter->bit_offset,
                          .payload = filter->mask,
                          .truncate = filter->truncate};
}

static gen2_command reset_flags(const gen2_inventory *inventory, const gen2_filter *filter,
                                uint32_t action)
{
    return select_by(filter, inventory->config.session,
                     action + (inventory->pass.target ? TO_B : 0));
}

static void begin(gen2_inventory *inventory)
{
    const gen2_inventory_config *config = &inventory->config;
    gen2_selection *selection = &inventory->selection;
    gen2_visit *visit = &inventory->visit;
    *selection = (gen2_selection){.begun = true, .filters = config->filters};
    selection->challenges =
        visit->accessor && visit->accessor->challenge.type && !inventory->counting;
    if (!visit->search.on)
        return;
    unsigned round = visit->search.rounds++;
    selection->resets_sought =
        gen2_search_filters(visit->accessor, &visit->tid, round, &selection->filters) &&
        round >= SEARCH_ROUNDS_BEFORE_RESET;
}

bool gen2_selection_next(gen2_inventory *inventory, gen2_plan *plan)
{
    /* An empty mask matches every tag. */
    static const gen2_filter every_tag = {.bank = GEN2_BANK_EPC, .bit_offset = PC_BIT_ADDRESS};
    gen2_selection *selection = &inventory->selection;
    const gen2_filters *filters = &selection->filters;
    if (!selection->begun)
        begin(inventory);
    if (selection->challenges) {
        /* Clause 6.3.2.12.1.2 leaves the time that tags need to their suite. */
        selection->challenges = false;
        plan->command = inventory->visit.accessor->challenge;
        plan->pause_s = fmax(GEN2_SLOW_REPLY_S, inventory->config.select_pause_s);
    } else if (inventory->pass.resets_flags) {
        inventory->pass.resets_flags = false;
        plan->command = reset_flags(inventory, &every_tag, ALL_TO_A);
    } else if (selection->resets_sought) {
        selection->resets_sought = false;
        plan->command = reset_flags(inventory, &filters->items[filters->count - 1], MATCHING_TO_A);
    } else if (selection->sent < filters->count) {
        const gen2_filter *filter = &filters->items[selection->sent++];
        plan->command = select_by(filter, GEN2_SELECT_SL, filter->action);
    } else {
        return false;
    }
    if (plan->command.type == GEN2_FRAME_SELECT && !inventory->searching)
        plan->pause_s = inventory->config.select_pause_s;
    return true;
}

void gen2_selection_restart(gen2_inventory *inventory)
{
    inventory->state = GEN2_SELECTING;
    inventory->selection.begun = false;
}
