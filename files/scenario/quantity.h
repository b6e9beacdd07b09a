/* Doubles of a struct that a file holds under their own names. */
#ifndef GEN2_FILES_SCENARIO_QUANTITY_H
#define GEN2_FILES_SCENARIO_QUANTITY_H

#include "util/json_keys.h"

/* NaN, which leaves a value to the seed or means none, is never saved. */
typedef enum gen2_saving {
    GEN2_SAVE_ALWAYS,
    GEN2_SAVE_UNLESS_ZERO,
} gen2_saving;

/* Tables end in a NULL key. */
typedef struct gen2_quantity {
    const char *key;
    size_t offset;
    double min, max;
    gen2_saving saving;
} gen2_quantity;

void gen2_quantities_read(gen2_keys *keys, const gen2_quantity *table, void *record);
/* These are false when memory runs out. A child with nothing in it is left out. */
bool gen2_quantities_write(json_t *object, const gen2_quantity *table, const void *record);
bool gen2_quantities_write_child(json_t *parent, const char *key, const gen2_quantity *table,
                                 const void *record);

#endif
