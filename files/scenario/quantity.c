#include "files/scenario/quantity.h"

#include <math.h>

void gen2_quantities_read(gen2_keys *keys, const gen2_quantity *table, void *record)
{
    for (; table->key; table++)
        gen2_keys_real(keys, table->key, table->min, table->max,
                       (double *)((char *)record + table->offset));
}

bool gen2_quantities_write(json_t *object, const gen2_quantity *table, const void *record)
{
    for (; table->key; table++) {
        double value = *(const double *)((const char *)record + table->offset);
        if (isnan(value) || (value == 0 && table->saving == GEN2_SAVE_UNLESS_ZERO))
            continue;
        if (json_object_set_new(object, table->key, json_real(value)) != 0)
            return false;
    }
    return true;
}

bool gen2_quantities_write_child(json_t *parent, const char *key, const gen2_quantity *table,
                                 const void *record)
{
    json_t *child = json_object();
    bool written = gen2_quantities_write(child, table, record) &&
                   (!json_object_size(child) || json_object_set(parent, key, child) == 0);
    json_decref(child);
    return written;
}
