/*   Version 4     each variable:  type:4 rows:4 columns:4 complex:4 name-length:4 name numbers
 *   5 and later   text:124 version:2 "MI":2, and up to 7 each variable:  type:4 length:4 content */
#include "files/recording/matlab_header.h"

#include <ctype.h>
#include <string.h>

enum {
    HEADER_BYTES = 128,
    VERSION_AT = 124,
    MARK_AT = 126,
    VERSION_5_TO_7 = 0x100,
    TAG_BYTES = 8,
    V4_NAME_AT = 20,
    V4_MAX_NAME = 64,
};

static bool is_marked(const uint8_t header[HEADER_BYTES])
{
    return (!memcmp(header + MARK_AT, "IM", 2) || !memcmp(header + MARK_AT, "MI", 2)) &&
           memmem(header, VERSION_AT, "MAT", 3);
}

/* Of the variable at this offset, or 0 if none is there. A type's decimal digits are the byte
 * order, 0, the precision and the kind of matrix. */
static double version_4_length(gen2_source *source, uint64_t offset)
{
    static const unsigned NUMBER_BYTES[10] = {8, 4, 4, 2, 2, 1};
    uint8_t header[V4_NAME_AT + V4_MAX_NAME] = {0};
    gen2_source_read(source, offset, header, sizeof header);
    bool big = header[2] != 0;
    uint64_t type = gen2_load_integer(header, 4, big),
             parts = gen2_load_integer(header + 12, 4, big) + 1;
    uint64_t name = gen2_load_integer(header + 16, 4, big), number = NUMBER_BYTES[type / 10 % 10];
    if (type / 100 != (big ? 10 : 0) || !number || type % 10 > 2 || parts > 2 || name < 2 ||
        name > V4_MAX_NAME || !isalpha(header[V4_NAME_AT]) || header[V4_NAME_AT + name - 1])
        return 0;
    uint64_t elements =
        gen2_load_integer(header + 4, 4, big) * gen2_load_integer(header + 8, 4, big);
    return (double)(V4_NAME_AT + name) + (double)elements * (double)(parts * number);
}

static double version_5_length(gen2_source *source, uint64_t offset, bool big_endian)
{
    uint8_t tag[TAG_BYTES];
    if (gen2_source_read(source, offset, tag, sizeof tag) < sizeof tag || !(tag[0] || tag[3]))
        return 0;
    return (double)(TAG_BYTES + gen2_load_integer(tag + 4, 4, big_endian));
}

bool gen2_is_matlab(gen2_source *source)
{
    uint8_t header[HEADER_BYTES] = {0};
    gen2_source_read(source, 0, header, sizeof header);
    return is_marked(header) || version_4_length(source, 0) > 0;
}

bool gen2_matlab_is_cut_off(gen2_source *source)
{
    uint8_t header[HEADER_BYTES] = {0};
    gen2_source_read(source, 0, header, sizeof header);
    bool marked = is_marked(header), big_endian = header[MARK_AT] == 'M';
    if (marked && gen2_load_integer(header + VERSION_AT, 2, big_endian) != VERSION_5_TO_7)
        return false;
    for (uint64_t at = marked ? HEADER_BYTES : 0;;) {
        double length =
            marked ? version_5_length(source, at, big_endian) : version_4_length(source, at);
        if (length == 0 || (double)at + length > (double)source->size)
            return length > 0;
        at += (uint64_t)length;
    }
}
