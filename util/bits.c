#include <gen2/bits.h>

#include "util/blank.h"

static unsigned smaller(size_t a, unsigned b)
{
    return a < b ? (unsigned)a : b;
}

bool gen2_bits_append(gen2_bits *bits, uint32_t value, unsigned width)
{
    if (width > 32 || bits->length + width > GEN2_MAX_BITS)
        return false;
    if (!width)
        return true;
    unsigned used = bits->length % 8;
    uint8_t *byte = &bits->bytes[bits->length / 8];
    uint64_t window = (uint64_t)value << (64 - width) >> used;
    if (used)
        window |= (uint64_t)(*byte >> (8 - used)) << (64 - used);
    for (unsigned done = 0; done < used + width; done += 8, window <<= 8)
        *byte++ = (uint8_t)(window >> 56);
    bits->length += width;
    return true;
}

bool gen2_bits_append_range(gen2_bits *bits, const gen2_bits *source, size_t offset, size_t count)
{
    if (offset > source->length || count > source->length - offset ||
        bits->length + count > GEN2_MAX_BITS)
        return false;
    for (size_t done = 0; done < count; done += 32) {
        unsigned width = smaller(count - done, 32);
        gen2_bits_append(bits, gen2_bits_get(source, offset + done, width), width);
    }
    return true;
}

uint32_t gen2_bits_get(const gen2_bits *bits, size_t offset, unsigned width)
{
    uint32_t value = 0;
    while (width && offset < bits->length) {
        unsigned skipped = offset % 8;
        unsigned taken = smaller(bits->length - offset, smaller(width, 8 - skipped));
        unsigned part = bits->bytes[offset / 8] >> (8 - skipped - taken);
        value = value << taken | (part & ((1U << taken) - 1));
        offset += taken;
        width -= taken;
    }
    return width < 32 ? value << width : 0;
}

bool gen2_bits_equal(const gen2_bits *a, const gen2_bits *b)
{
    if (a->length != b->length)
        return false;
    for (size_t i = 0; i < a->length; i += 32)
        if (gen2_bits_get(a, i, 32) != gen2_bits_get(b, i, 32))
            return false;
    return true;
}

void gen2_bits_to_binary(const gen2_bits *bits, char *text)
{
    size_t length = bits->length;
    for (size_t i = 0; i < length; i++)
        text[i] = (char)('0' + ((bits->bytes[i / 8] >> (7 - i % 8)) & 1));
    text[length] = '\0';
}

void gen2_bits_to_hex(const gen2_bits *bits, char *text)
{
    for (size_t i = 0; i < bits->length; i += 4)
        *text++ = "0123456789ABCDEF"[gen2_bits_get(bits, i, 4)];
    *text = '\0';
}

static int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int lower = digit | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

bool gen2_bits_from_hex(gen2_bits *bits, const char *text)
{
    bits->length = 0;
    text = gen2_skip_blanks(text);
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;
    /* Only whole bytes may be set apart, since "1:2" could have dropped its zeros. */
    bool grouped = false;
    for (; *(text = gen2_skip_blanks(text)); text++) {
        if ((*text == ':' || *text == '-') && bits->length && bits->length % 8 == 0) {
            grouped = true;
            text = gen2_skip_blanks(text + 1);
        }
        int value = hex_value(*text);
        if (value < 0 || !gen2_bits_append(bits, (uint32_t)value, 4))
            return false;
    }
    return !grouped || bits->length % 8 == 0;
}
