#include "util/text_stream.h"

#include "util/error.h"
#include <string.h>

static bool refill(gen2_text_stream *text)
{
    text->used = 0;
    text->filled = gen2_source_read(text->source, text->offset, text->buffer,
                                    gen2_smaller(sizeof text->buffer, text->end - text->offset));
    text->offset += text->filled;
    return text->filled >= text->unit;
}

/* Without a mark, UTF-16 shows in the zero halves of its first characters. */
static void detect_encoding(gen2_text_stream *text)
{
    static const struct {
        const char *bytes;
        unsigned length, unit;
        bool big_endian;
    } MARKS[] = {
        {"\xEF\xBB\xBF", 3, 1, false}, {"\xFF\xFE\0\0", 4, 4, false}, {"\0\0\xFE\xFF", 4, 4, true},
        {"\xFF\xFE", 2, 2, false},     {"\xFE\xFF", 2, 2, true},
    };
    const uint8_t *start = text->buffer;
    for (size_t i = 0; i < GEN2_COUNT(MARKS); i++) {
        if (text->filled >= MARKS[i].length && !memcmp(start, MARKS[i].bytes, MARKS[i].length)) {
            text->used = MARKS[i].length;
            text->unit = MARKS[i].unit;
            text->big_endian = MARKS[i].big_endian;
            return;
        }
    }
    if (text->filled >= 4 && !start[0] != !start[1] && !start[0] == !start[2] &&
        !start[1] == !start[3]) {
        text->unit = 2;
        text->big_endian = !start[0];
    }
}

void gen2_text_open(gen2_text_stream *text, gen2_source *source, uint64_t offset, uint64_t size)
{
    *text = (gen2_text_stream){.source = source, .offset = offset, .unit = 1, .line = 1};
    text->end = offset + gen2_smaller(size, GEN2_SIZE_UNKNOWN - offset);
    refill(text);
    detect_encoding(text);
}

/* Characters beyond the basic plane carry nothing that we read, and become U+FFFD. */
static int begin_utf8(gen2_text_stream *text, uint32_t code)
{
    if (code > 0xFFFF || (code >= 0xD800 && code < 0xE000))
        code = 0xFFFD;
    text->pending[text->pending_count++] = 0x80 | (code & 0x3F);
    if (code < 0x800)
        return (int)(0xC0 | code >> 6);
    text->pending[text->pending_count++] = 0x80 | (code >> 6 & 0x3F);
    return (int)(0xE0 | code >> 12);
}

static int next_byte(gen2_text_stream *text)
{
    if (text->pending_count)
        return text->pending[--text->pending_count];
    if (text->used + text->unit > text->filled && !refill(text))
        return EOF;
    const uint8_t *unit = text->buffer + text->used;
    text->used += text->unit;
    if (text->unit == 1)
        return *unit;
    uint32_t code = (uint32_t)gen2_load_integer(unit, text->unit, text->big_endian);
    return code < 0x80 ? (int)code : begin_utf8(text, code);
}

int gen2_text_next(gen2_text_stream *text)
{
    int c = next_byte(text);
    if (c == '\n' && text->after_cr)
        c = next_byte(text);
    text->after_cr = c == '\r';
    c = c == '\r' ? '\n' : c;
    text->line += c == '\n';
    return c;
}
