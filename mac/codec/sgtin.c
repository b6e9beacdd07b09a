#include "mac/codec/sgtin.h"

#include <string.h>

enum {
    HEADER = 0x30,
    EPC_BITS = 96,
    GTIN_AT = 14,
    GTIN_BITS = 44,
    PARTITIONS = 7
};

static const struct {
    uint8_t item_bits, company_digits, item_digits;
} partitions[PARTITIONS] = {
    {4, 12, 1}, {7, 11, 2}, {10, 10, 3}, {14, 9, 4}, {17, 8, 5}, {20, 7, 6}, {24, 6, 7},
};

static bool fits_digits(uint64_t value, unsigned digits)
{
    uint64_t limit = 1;
    while (digits--)
        limit *= 10;
    return value < limit;
}

static bool is_valid(const gen2_sgtin *sgtin)
{
    return sgtin->filter < 8 && sgtin->partition < PARTITIONS &&
           fits_digits(sgtin->company, partitions[sgtin->partition].company_digits) &&
           fits_digits(sgtin->item, partitions[sgtin->partition].item_digits) &&
           sgtin->serial >> GEN2_SGTIN_SERIAL_BITS == 0;
}

/* For widths of 32 to 64 bits. */
static void put_wide(gen2_bits *bits, uint64_t value, unsigned width)
{
    gen2_bits_append(bits, (uint32_t)(value >> 32), width - 32);
    gen2_bits_append(bits, (uint32_t)value, 32);
}

static uint64_t get_wide(const gen2_bits *bits, size_t offset, unsigned width)
{
    return (uint64_t)gen2_bits_get(bits, offset, width - 32) << 32 |
           gen2_bits_get(bits, offset + width - 32, 32);
}

bool gen2_sgtin_encode(const gen2_sgtin *sgtin, gen2_bits *epc)
{
    if (!is_valid(sgtin))
        return false;
    epc->length = 0;
    gen2_bits_append(epc, HEADER << 6 | sgtin->filter << 3 | sgtin->partition, GTIN_AT);
    put_wide(epc, sgtin->company << partitions[sgtin->partition].item_bits | sgtin->item,
             GTIN_BITS);
    put_wide(epc, sgtin->serial, GEN2_SGTIN_SERIAL_BITS);
    return true;
}

static bool decode(const gen2_bits *epc, gen2_sgtin *sgtin)
{
    sgtin->filter = gen2_bits_get(epc, 8, 3);
    sgtin->partition = gen2_bits_get(epc, 11, 3);
    if (epc->length != EPC_BITS || epc->bytes[0] != HEADER || sgtin->partition >= PARTITIONS)
        return false;
    unsigned item_bits = partitions[sgtin->partition].item_bits;
    uint64_t gtin = get_wide(epc, GTIN_AT, GTIN_BITS);
    sgtin->company = gtin >> item_bits;
    sgtin->item = gtin & ((1U << item_bits) - 1);
    sgtin->serial = get_wide(epc, GTIN_AT + GTIN_BITS, GEN2_SGTIN_SERIAL_BITS);
    return is_valid(sgtin);
}

/* Several times faster than printf, on a path that every EPC of a recording takes. */
static char *put_decimal(char *text, uint64_t value, unsigned digits, char after)
{
    while (!fits_digits(value, digits))
        digits++;
    for (unsigned i = digits; i--; value /= 10)
        text[i] = (char)('0' + value % 10);
    text[digits] = after;
    return text + digits + 1;
}

bool gen2_sgtin_uri(const gen2_bits *epc, char uri[GEN2_SGTIN_URI_SIZE])
{
    static const char scheme[] = "urn:epc:tag:sgtin-96:";
    gen2_sgtin sgtin;
    if (!decode(epc, &sgtin))
        return false;
    memcpy(uri, scheme, sizeof scheme);
    char *text = put_decimal(uri + sizeof scheme - 1, sgtin.filter, 1, '.');
    text = put_decimal(text, sgtin.company, partitions[sgtin.partition].company_digits, '.');
    text = put_decimal(text, sgtin.item, partitions[sgtin.partition].item_digits, '.');
    put_decimal(text, sgtin.serial, 1, '\0');
    return true;
}
