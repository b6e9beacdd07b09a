/* Finds a tag again whose operation was cut short: by its TID, and by the EPC that it must now
 * send. The reader's own masks may no longer pick it. */
#ifndef GEN2_MAC_READER_SEARCH_H
#define GEN2_MAC_READER_SEARCH_H

#include "mac/reader/accessor.h"
#include "mac/reader/masks.h"

/* The Selects for this round of the search; rounds differ, since the tag may hold one of several
 * things. Returns whether the last of them picks the tag by its serial number alone. */
bool gen2_search_filters(const gen2_accessor *accessor, const gen2_bits *tid, unsigned round,
                         gen2_filters *filters);
bool gen2_search_fits_epc(const gen2_accessor *accessor, const gen2_bits *tid,
                          const gen2_bits *epc);
bool gen2_search_fits_tid(const gen2_accessor *accessor, const gen2_bits *tid,
                          const gen2_bits *found);

#endif
