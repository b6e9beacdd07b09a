#include "phy/backscatter.h"

enum {
    SYNC_BITS = 6,
    FM0_SYNC_CHIPS = 0xD23, /* 11 01 00 10 00 11, Figure 6.11 */
    MILLER_SYNC = 0x17,     /* 0 1 0 1 1 1, Figure 6.15 */
};

static unsigned pilot_bits(gen2_coding coding, bool trext)
{
    if (coding == GEN2_FM0)
        return trext ? 12 : 0;
    return trext ? 16 : 4;
}

unsigned gen2_preamble_bits(gen2_coding coding, bool trext)
{
    return pilot_bits(coding, trext) + SYNC_BITS;
}

size_t gen2_reply_chips(gen2_coding coding, bool trext, size_t data_bits)
{
    return (gen2_preamble_bits(coding, trext) + data_bits + 1) * 2 * coding;
}

gen2_backscatter_encoder gen2_backscatter_begin(const gen2_bits *bits, gen2_coding coding,
                                                bool trext)
{
    return (gen2_backscatter_encoder){.bits = bits, .coding = coding, .trext = trext};
}

/* The bit at an index counted from the end of the pilot. */
static bool symbol(const gen2_bits *bits, size_t index)
{
    if (index < SYNC_BITS)
        return (MILLER_SYNC >> (SYNC_BITS - 1 - index)) & 1;
    return index - SYNC_BITS >= bits->length || gen2_bits_get(bits, index - SYNC_BITS, 1);
}

/* Clause 6.3.1.3.2. */
static bool fm0_chip(gen2_backscatter_encoder *encoder, size_t chip)
{
    if (chip / 2 < SYNC_BITS)
        encoder->level = (FM0_SYNC_CHIPS >> (2 * SYNC_BITS - 1 - chip)) & 1;
    else if (chip % 2 == 0 || !symbol(encoder->bits, chip / 2))
        encoder->level = !encoder->level;
    return encoder->level;
}

/* Clause 6.3.1.3.2. */
static bool miller_chip(gen2_backscatter_encoder *encoder, size_t chip)
{
    size_t half_bit = encoder->coding;
    size_t index = chip / (2 * half_bit), within = chip % (2 * half_bit);
    if (within == half_bit && symbol(encoder->bits, index))
        encoder->level = !encoder->level;
    if (within == 0 && index && !symbol(encoder->bits, index) && !symbol(encoder->bits, index - 1))
        encoder->level = !encoder->level;
    return (chip % 2 == 0) != encoder->level;
}

int gen2_backscatter_next(gen2_backscatter_encoder *encoder)
{
    if (encoder->chip >= gen2_reply_chips(encoder->coding, encoder->trext, encoder->bits->length))
        return -1;
    size_t chip = encoder->chip++;
    size_t pilot_chips = (size_t)pilot_bits(encoder->coding, encoder->trext) * 2 * encoder->coding;
    if (chip < pilot_chips)
        return chip % 2 == 0;
    chip -= pilot_chips;
    return encoder->coding == GEN2_FM0 ? fm0_chip(encoder, chip) : miller_chip(encoder, chip);
}
