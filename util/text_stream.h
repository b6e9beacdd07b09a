/* Text as UTF-8 with LF line ends, whatever its byte-order mark, encoding and line ends. */
#ifndef GEN2_UTIL_TEXT_STREAM_H
#define GEN2_UTIL_TEXT_STREAM_H

#include "util/source.h"

typedef struct gen2_text_stream {
    gen2_source *source;
    uint64_t offset, end;
    unsigned unit; /* bytes in a code unit */
    bool big_endian, after_cr;
    uint64_t line; /* of the next character, from 1 */
    uint8_t buffer[1 << 12];
    size_t used, filled;
    uint8_t pending[3]; /* the rest of a character, last byte first */
    unsigned pending_count;
} gen2_text_stream;

void gen2_text_open(gen2_text_stream *text, gen2_source *source, uint64_t offset, uint64_t size);
/* The next byte, or EOF. A legacy code page's bytes pass unchanged. */
int gen2_text_next(gen2_text_stream *text);

#endif
