/* White space as it comes out of spreadsheets, PDFs and web pages. Freestanding. */
#ifndef GEN2_UTIL_BLANK_H
#define GEN2_UTIL_BLANK_H

#include <stddef.h>

/* The length in UTF-8 of the blank character at `text`, or 0. */
static inline size_t gen2_blank_length(const char *text)
{
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] == ' ' || (byte[0] >= '\t' && byte[0] <= '\r'))
        return 1;
    if (byte[0] == 0xC2 && byte[1] == 0xA0) /* no-break space */
        return 2;
    /* U+2000 to U+200B, the narrow no-break space, and the byte-order mark. */
    if (byte[0] == 0xE2 && byte[1] == 0x80)
        return (byte[2] >= 0x80 && byte[2] <= 0x8B) || byte[2] == 0xAF ? 3 : 0;
    return byte[0] == 0xEF && byte[1] == 0xBB && byte[2] == 0xBF ? 3 : 0;
}

static inline const char *gen2_skip_blanks(const char *text)
{
    for (size_t length; (length = gen2_blank_length(text));)
        text += length;
    return text;
}

#endif
