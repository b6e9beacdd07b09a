/* Turns --epc and --mask into the reader's filters. */
#ifndef GEN2_APPS_MASKS_H
#define GEN2_APPS_MASKS_H

#include "apps/app.h"
#include <gen2/filter.h>

#define APP_MASK_FORM "[BANK:[BIT:]]HEX[/BITS][@ACTION]"

typedef struct app_filters {
    gen2_filter items[GEN2_MAX_FILTERS];
    size_t count;
} app_filters;

/* Each narrows what the filters match, and returns APP_PROCEED or an exit status. */
int app_filter_by_epc(app_filters *filters, const gen2_bits *epc);
int app_filter_by_mask(app_filters *filters, const char *text);

#endif
