/* UHD's device arguments: "key=value,key=value". UHD ignores keys that it does not know, so the
 * same text carries this driver's own settings. */
#ifndef GEN2_RADIO_UHD_ARGUMENTS_H
#define GEN2_RADIO_UHD_ARGUMENTS_H

#include <gen2/base.h>

#define GEN2_UHD_MAX_ARGUMENTS 2048

/* Copies the key's value, cut to `size`. False if the key is absent. */
bool gen2_uhd_argument(const char *arguments, const char *key, char *value, size_t size);
/* Leaves `value` as it is if the key is absent. */
gen2_status gen2_uhd_number(const char *arguments, const char *key, double min, double max,
                            double *value, gen2_error *error);

#endif
