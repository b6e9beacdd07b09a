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

/* For filters that have room: an EPC of so many words that starts so, and a TID. */
void gen2_filters_add_epc_start(gen2_filters *filters, unsigned words, const gen2_bits *start);
void gen2_filters_add_tid(gen2_filters *filters, const gen2_bits *tid);

typedef enum gen2_mask_match {
    GEN2_MASK_UNKNOWN,
    GEN2_MASK_MATCHES,
    GEN2_MASK_DIFFERS,
} gen2_mask_match;

/* As far as the EPC shows. */
gen2_mask_match gen2_filter_match(const gen2_filter *filter, const gen2_bits *epc);
/* Whether the EPC alone proves that these Selects leave a tag's SL flag deasserted. */
bool gen2_filters_rule_out(const gen2_filter *filters, size_t count, const gen2_bits *epc);
/* Likewise, with what reading the tag's memory showed of each mask. */
bool gen2_filters_rule_out_given(const gen2_filter *filters, size_t count, const gen2_bits *epc,
                                 const gen2_mask_match *read);

GEN2_END_DECLS
#endif
