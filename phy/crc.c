#include "phy/crc.h"

static unsigned divide(const gen2_bits *bits, size_t from, size_t to, unsigned width,
                       unsigned polynomial, unsigned crc)
{
    for (size_t i = from; i < to; i++) {
        unsigned feedback = ((crc >> (width - 1)) ^ (bits->bytes[i / 8] >> (7 - i % 8))) & 1U;
        crc = (crc << 1) ^ (feedback ? polynomial : 0);
    }
    return crc & ((1U << width) - 1);
}

/* Table 6.12: x^5 + x^3 + 1, preset 01001. */
uint8_t gen2_crc5(const gen2_bits *bits, size_t count)
{
    return (uint8_t)divide(bits, 0, count, 5, 0x09, 0x09);
}

/* Table 6.11: preset FFFF, and sent inverted. */
uint16_t gen2_crc16(const gen2_bits *bits, size_t count)
{
    /* Whole bytes at once: x^16 + x^12 + x^5 + 1 is sparse enough to need no table. */
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < count / 8; i++) {
        unsigned top = (crc >> 8) ^ bits->bytes[i];
        top ^= top >> 4;
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF;
    }
    return (uint16_t)~divide(bits, count / 8 * 8, count, 16, 0x1021, crc);
}

bool gen2_crc5_append(gen2_bits *bits)
{
    return gen2_bits_append(bits, gen2_crc5(bits, bits->length), 5);
}

bool gen2_crc16_append(gen2_bits *bits)
{
    return gen2_bits_append(bits, gen2_crc16(bits, bits->length), 16);
}

bool gen2_crc5_ok(const gen2_bits *bits)
{
    return bits->length >= 5 && gen2_crc5(bits, bits->length) == 0;
}

bool gen2_crc16_ok(const gen2_bits *bits)
{
    if (bits->length < 16)
        return false;
    size_t covered = bits->length - 16U;
    return gen2_crc16(bits, covered) == gen2_bits_get(bits, covered, 16);
}
