/* Turns EPCs and written masks into the reader's filters. */
#ifndef GEN2_MAC_READER_MASKS_H
#define GEN2_MAC_READER_MASKS_H

#include <gen2/filter.h>

GEN2_BEGIN_DECLS

#define GEN2_MASK_FORM "[BANK:[BIT:]]HEX[/BITS][@ACTION]"

typedef struct gen2_filters {
    gen2_filter items[GEN2_MAX_FILTERS];
    size_t count;
} gen2_filters;

/* Each narrows what the filters match. */
gen2_status gen2_filters_add_epc(gen2_filters *filters, const gen2_bits *epc, gen2_error *error);
gen2_status gen2_filters_add_mask(gen2_filters *filters, const char *text, gen2_error *error);

/* Whether the EPC alone proves that these Selects leave a tag's SL flag deasserted. */
bool gen2_filters_rule_out(const gen2_filter *filters, size_t count, const gen2_bits *epc);

GEN2_END_DECLS
#endif
