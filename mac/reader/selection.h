/* The commands that come before a Query: the Challenge, and the Selects of a pass or a search. */
#ifndef GEN2_MAC_READER_SELECTION_H
#define GEN2_MAC_READER_SELECTION_H

#include "mac/reader/inventory.h"

/* Gives the next of them and the pause after it. False when the Query is due. */
bool gen2_selection_next(gen2_inventory *inventory, gen2_plan *plan);
/* Makes them all due again. */
void gen2_selection_restart(gen2_inventory *inventory);

#endif
