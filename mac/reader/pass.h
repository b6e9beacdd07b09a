/* The inventory's book-keeping: which tags it has counted and served, and when a pass is over. */
#ifndef GEN2_MAC_READER_PASS_H
#define GEN2_MAC_READER_PASS_H

#include "mac/reader/inventory.h"

#define GEN2_SILENT_ROUNDS_TO_END 2

void gen2_pass_begin(gen2_inventory *inventory, uint32_t target, bool resets_flags);
/* Whether tags are taken through a procedure, and not just read. */
bool gen2_pass_visits(const gen2_inventory *inventory);
bool gen2_pass_has_served_enough(const gen2_inventory *inventory);
/* Each round of a search starts from one slot, and the pass then goes on with the Q that it had. */
void gen2_pass_follow_search(gen2_inventory *inventory);
/* At the end of a round. A tag that had no power for the Selects would never be changed, so they
 * are sent again before the round that would end the pass. */
bool gen2_pass_selects_again(const gen2_inventory *inventory);
/* Begins the next pass, or lets this one wait a little. False if the inventory is over. */
bool gen2_pass_end(gen2_inventory *inventory);
/* Tags that answer and never leave the inventory must not keep it running for ever. */
bool gen2_pass_stalled(const gen2_inventory *inventory);
/* Returns whether this pass has not met the tag before. */
bool gen2_pass_count_read(gen2_inventory *inventory, const gen2_bits *epc);
/* Takes back the count of an anonymous tag that stays in the round and will be read again. */
void gen2_pass_uncount_anonymous(gen2_inventory *inventory);
/* A tag that comes back, in a later pass or because its flag lapsed, is not served again. Within a
 * pass, the same EPC is taken for another tag's unless a serial number can tell. */
bool gen2_pass_wants_visit(const gen2_inventory *inventory);
/* Strays are left out of the count, though a tag that is picked may share their EPC. */
void gen2_pass_recount(gen2_inventory *inventory, gen2_known_tag *entry, bool stray);
void gen2_pass_note_time(gen2_inventory *inventory, double t);

#endif
