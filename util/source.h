/* The bytes of a file, a pipe or a buffer, read by offset. A pipe's first megabytes are kept, so
 * that they can be read again; past them it can only be read forwards. */
#ifndef GEN2_UTIL_SOURCE_H
#define GEN2_UTIL_SOURCE_H

#include <gen2/base.h>
#include <stdio.h>

#define GEN2_SIZE_UNKNOWN UINT64_MAX
#define GEN2_SOURCE_KEPT_BYTES ((size_t)8 << 20)

typedef struct gen2_source {
    int descriptor;
    bool seekable;
    uint64_t origin; /* where standard input stood when it was a file */
    uint64_t size;   /* of a pipe, known only once it has ended */
    uint8_t *kept;
    uint64_t consumed; /* from a pipe */
    int failure;       /* errno of a failed read */
} gen2_source;

/* "-" is standard input. */
gen2_status gen2_source_open(gen2_source *source, const char *path, gen2_error *error);
gen2_status gen2_source_open_memory(gen2_source *source, const void *bytes, size_t size,
                                    gen2_error *error);
/* Also takes a source that is all zero, or that failed to open. */
void gen2_source_close(gen2_source *source);

/* Gives fewer than `count` only at the end or on failure. */
size_t gen2_source_read(gen2_source *source, uint64_t offset, void *bytes, size_t count);

/* An unnamed file in TMPDIR. */
FILE *gen2_source_scratch(gen2_error *error);
/* Makes the source read what was written to a scratch file, and closes that. */
gen2_status gen2_source_replace(gen2_source *source, FILE *scratch, gen2_error *error);
/* Copies a long pipe to a scratch file, for formats that cannot be read in order. */
gen2_status gen2_source_make_seekable(gen2_source *source, gen2_error *error);

/* An unsigned integer of 1 to 8 bytes. */
static inline uint64_t gen2_load_integer(const uint8_t *bytes, unsigned size, bool big_endian)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < size; i++)
        value |= (uint64_t)bytes[i] << 8 * (big_endian ? size - 1 - i : i);
    return value;
}

static inline uint64_t gen2_smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

#endif
