/* Whole JSON files that people write by hand, and that may hold secrets. */
#ifndef GEN2_UTIL_JSON_FILE_H
#define GEN2_UTIL_JSON_FILE_H

#include <gen2/base.h>
#include <jansson.h>

#define GEN2_JSON_MAX_MEGABYTES 64
#define GEN2_JSON_MAX_VALUES 4000000

/* Takes UTF-8, -16 or -32 with any line ends. All numbers are reals. No message quotes a value. */
json_t *gen2_json_file_load(const char *path, gen2_error *error);
/* Atomic, with mode 0600. Refuses what would be too large to load again. Takes over the reference.
 */
gen2_status gen2_json_file_save(const char *path, json_t *document, gen2_error *error);

#endif
