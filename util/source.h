/* The bytes of a file, a pipe, a buffer or an unpacker, read by offset. A pipe's first megabytes
 * are kept, so that they can be read again; past them it can only be read forwards. */
#ifndef GEN2_UTIL_SOURCE_H
#define GEN2_UTIL_SOURCE_H

#include <gen2/base.h>
#include <limits.h>
#include <stdio.h>

#define GEN2_SIZE_UNKNOWN UINT64_MAX
#define GEN2_SOURCE_KEPT_BYTES ((size_t)8 << 20)

typedef struct gen2_source gen2_source;

/* Makes bytes as they are asked for, and is read like a pipe. */
typedef struct gen2_producer {
    /* Gives 0 at the end, having set the source's `damage` if that came early. */
    size_t (*produce)(gen2_source *source, void *bytes, size_t count);
    void (*close)(void *context);
    void *context;
} gen2_producer;

struct gen2_source {
    int descriptor;
    gen2_producer producer;
    bool seekable;
    uint64_t origin; /* where standard input stood when it was a file */
    uint64_t size;   /* of a pipe, known only once it has ended */
    uint8_t *kept;
    uint64_t consumed; /* from a pipe */
    int failure;       /* errno of a failed read */
    /* Why a producer ended early. Without a failure, the bytes before that are to be used. */
    char damage[128];
};

/* "-" is standard input. */
gen2_status gen2_source_open(gen2_source *source, const char *path, gen2_error *error);
gen2_status gen2_source_open_memory(gen2_source *source, const void *bytes, size_t size,
                                    gen2_error *error);
/* Owns the producer, also when it fails. The size may be unknown. */
gen2_status gen2_source_open_producer(gen2_source *source, gen2_producer producer, uint64_t size,
                                      gen2_error *error);
/* Also takes a source that is all zero, or that failed to open. */
void gen2_source_close(gen2_source *source);

/* Gives fewer than `count` only at the end or on failure. */
size_t gen2_source_read(gen2_source *source, uint64_t offset, void *bytes, size_t count);
/* Reports a read that failed. */
gen2_status gen2_source_check(const gen2_source *source, gen2_error *error);

/* A file in TMPDIR that stops growing before the disk is full. */
typedef struct gen2_scratch {
    FILE *file;
    char path[PATH_MAX]; /* empty unless it is named */
    uint64_t unchecked_bytes;
    int failure; /* errno */
} gen2_scratch;

/* A name is for libraries that can open nothing else, and goes when the file is closed. */
gen2_status gen2_scratch_open(gen2_scratch *scratch, bool named, gen2_error *error);
/* Does nothing once a write has failed. */
void gen2_scratch_write(gen2_scratch *scratch, const void *bytes, size_t count);
/* Writes all of a source, and flushes. */
gen2_status gen2_scratch_copy(gen2_scratch *scratch, gen2_source *source, gen2_error *error);
/* Reports a failed write, and rewinds. */
gen2_status gen2_scratch_flush(gen2_scratch *scratch, gen2_error *error);
/* Also takes one that is all zero. */
void gen2_scratch_close(gen2_scratch *scratch);

/* Makes the source read what was written to a scratch file, which may then be closed. */
gen2_status gen2_source_replace(gen2_source *source, gen2_scratch *scratch, gen2_error *error);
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
