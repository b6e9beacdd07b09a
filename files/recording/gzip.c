#include "files/recording/gzip.h"

#include "util/error.h"
#include "util/library.h"
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#define FUNCTIONS(F) F(inflateInit2_) F(inflate) F(inflateReset) F(inflateEnd)

enum {
    READ_BYTES = 1 << 16,
    WITH_GZIP_HEADER = 16, /* added to the window's bits */
};

typedef struct zlib_api {
#define MEMBER(name) __typeof__(name) *(name);
    FUNCTIONS(MEMBER)
} zlib_api;

struct gen2_gzip {
    zlib_api zlib;
    z_stream stream;
    bool between_members, ended;
    const char *fault;
    uint8_t input[READ_BYTES];
};

bool gen2_is_gzip(gen2_source *packed)
{
    char start[sizeof GEN2_GZIP_MAGIC] = "";
    gen2_source_read(packed, 0, start, sizeof start - 1);
    return strcmp(start, GEN2_GZIP_MAGIC) == 0;
}

gen2_gzip *gen2_gzip_create(gen2_error *error)
{
#define ENTRY(name) {#name, offsetof(zlib_api, name)},
    static const gen2_library_function ENTRIES[] = {FUNCTIONS(ENTRY)};
    static const gen2_library LIBRARY = {GEN2_SONAME, "a gzip file", ENTRIES, GEN2_COUNT(ENTRIES)};
    gen2_gzip *gzip = gen2_allocate(1, sizeof *gzip, error);
    if (gzip && gen2_library_load(&LIBRARY, &gzip->zlib, error) == GEN2_OK) {
        if (gzip->zlib.inflateInit2_(&gzip->stream, MAX_WBITS + WITH_GZIP_HEADER, ZLIB_VERSION,
                                     sizeof gzip->stream) == Z_OK)
            return gzip;
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    }
    free(gzip);
    return NULL;
}

void gen2_gzip_destroy(gen2_gzip *gzip)
{
    if (gzip)
        gzip->zlib.inflateEnd(&gzip->stream);
    free(gzip);
}

static void inflate_some(gen2_gzip *gzip)
{
    z_stream *stream = &gzip->stream;
    if (gzip->between_members) {
        /* Joined files are one, and zeros after the last are padding. */
        gzip->ended = !stream->avail_in || !*stream->next_in;
        gzip->between_members = false;
        gzip->zlib.inflateReset(stream);
        return;
    }
    int result = gzip->zlib.inflate(stream, Z_NO_FLUSH);
    gzip->between_members = result == Z_STREAM_END;
    gzip->ended = result != Z_OK && result != Z_STREAM_END;
    if (gzip->ended)
        gzip->fault = stream->msg ? stream->msg : "the gzip data ends early";
}

size_t gen2_gzip_read(gen2_gzip *gzip, gen2_source *packed, uint64_t *position, uint8_t *bytes,
                      unsigned count)
{
    z_stream *stream = &gzip->stream;
    stream->next_out = bytes;
    stream->avail_out = count;
    while (!gzip->ended && stream->avail_out) {
        if (!stream->avail_in) {
            stream->next_in = gzip->input;
            stream->avail_in = (uInt)gen2_source_read(packed, *position, gzip->input, READ_BYTES);
            *position += stream->avail_in;
        }
        inflate_some(gzip);
    }
    return count - stream->avail_out;
}

const char *gen2_gzip_fault(const gen2_gzip *gzip)
{
    return gzip->fault;
}
