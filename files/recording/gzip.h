/* Inflates gzip files with zlib, because libarchive does not check their CRCs. */
#ifndef GEN2_FILES_RECORDING_GZIP_H
#define GEN2_FILES_RECORDING_GZIP_H

#include "util/source.h"

#define GEN2_GZIP_MAGIC "\x1F\x8B\x08"

typedef struct gen2_gzip gen2_gzip;

bool gen2_is_gzip(gen2_source *packed);

gen2_gzip *gen2_gzip_create(gen2_error *error);
void gen2_gzip_destroy(gen2_gzip *gzip);

/* Reads on from `position`, and advances that. Gives 0 at the end, and after a fault. */
size_t gen2_gzip_read(gen2_gzip *gzip, gen2_source *packed, uint64_t *position, uint8_t *bytes,
                      unsigned count);
/* Why the bytes ended early or are wrong, or NULL. */
const char *gen2_gzip_fault(const gen2_gzip *gzip);

#endif
