#include <gen2/bits.h>

static unsigned bit_at(const gen2_bits *bits, size_t index)
{
    return index < bits->length ? (bits->bytes[index / 8] >> (7 - index % 8)) & 1U : 0;
}

static void append_bit(gen2_bits *bits, unsigned bit)
{
    unsigned used = bits->length % 8;
    uint8_t *byte = &bits->bytes[bits->length++ / 8];
    unsigned kept = used ? *byte & (0xFF00U >> used) : 0;
    *byte = (uint8_t)(kept | bit << (7 - used));
}

bool gen2_bits_append(gen2_bits *bits, uint32_t value, unsigned width)
{
    if (width > 32 || bits->length + width > GEN2_MAX_BITS)
        return false;
    while (width--)
        append_bit(bits, (value >> width) & 1U);
    return true;
}

bool gen2_bits_append_range(gen2_bits *bits, const gen2_bits *source, size_t offset, size_t count)
{
    if (offset > source->length || count > source->length - offset ||
        bits->length + count > GEN2_MAX_BITS)
        return false;
    for (size_t i = 0; i < count; i++)
        append_bit(bits, bit_at(source, offset + i));
    return true;
}

uint32_t gen2_bits_get(const gen2_bits *bits, size_t offset, unsigned width)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < width; i++)
        value = value << 1 | bit_at(bits, offset + i);
    return value;
}

bool gen2_bits_equal(const gen2_bits *a, const gen2_bits *b)
{
    if (a->length != b->length)
        return false;
    for (size_t i = 0; i < a->length; i++)
        if (bit_at(a, i) != bit_at(b, i))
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
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;
    for (; *text; text++) {
        if (*text == ' ')
            continue;
        int value = hex_value(*text);
        if (value < 0 || !gen2_bits_append(bits, (uint32_t)value, 4))
            return false;
    }
    return true;
}
