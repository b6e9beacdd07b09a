#include "phy/receive/bit_decoder.h"

#include <math.h>
#include <string.h>

enum {
    ONE = 1,
    NEGATIVE = 2,
    OPEN_BITS = 12, /* older bits are the same on every path that matters */
};

void gen2_bit_decoder_start(gen2_bit_decoder *decoder, gen2_coding coding)
{
    /* Both preambles end on a positive symbol, and Miller's on a 1. */
    *decoder = (gen2_bit_decoder){
        .coding = coding, .last_sign = 1, .scores = {-INFINITY, 0, -INFINITY, -INFINITY}};
}

static void follow_path(gen2_bit_decoder *decoder, unsigned state)
{
    size_t length = decoder->symbols / 2;
    unsigned open = length < OPEN_BITS ? (unsigned)length : OPEN_BITS;
    if (length > GEN2_MAX_BITS)
        return;
    decoder->bits.length = (uint16_t)(length - open);
    gen2_bits_append(&decoder->bits, decoder->paths[state], open);
}

/* A 0 holds its sign and a 1 flips it midway. A bit starts on the sign that the last one ended on,
 * but for a 0 after a 0. */
static void put_miller_bit(gen2_bit_decoder *decoder, double first_half, double second_half)
{
    static const unsigned SOURCES[GEN2_MILLER_STATES][2] = {
        [0] = {ONE, NEGATIVE},
        [ONE] = {NEGATIVE, NEGATIVE | ONE},
        [NEGATIVE] = {NEGATIVE | ONE, 0},
        [NEGATIVE | ONE] = {0, ONE},
    };
    double scores[GEN2_MILLER_STATES];
    uint32_t paths[GEN2_MILLER_STATES];
    unsigned best = 0;
    for (unsigned state = 0; state < GEN2_MILLER_STATES; state++) {
        const unsigned *sources = SOURCES[state];
        unsigned source = sources[decoder->scores[sources[1]] > decoder->scores[sources[0]]];
        double match = state & ONE ? second_half - first_half : second_half + first_half;
        scores[state] = decoder->scores[source] + (state & NEGATIVE ? -match : match);
        paths[state] = decoder->paths[source] << 1 | (state & ONE);
        best = scores[state] > scores[best] ? state : best;
    }
    memcpy(decoder->scores, scores, sizeof scores);
    memcpy(decoder->paths, paths, sizeof paths);
    follow_path(decoder, best);
}

bool gen2_bit_decoder_put(gen2_bit_decoder *decoder, double sign)
{
    double last_sign = decoder->last_sign;
    decoder->last_sign = sign;
    decoder->symbols++;
    if (decoder->coding == GEN2_FM0) {
        gen2_bits_append(&decoder->bits, (sign > 0) != (last_sign > 0), 1);
        return true;
    }
    if (decoder->symbols % 2)
        return false;
    put_miller_bit(decoder, last_sign, sign);
    return true;
}

size_t gen2_bit_decoder_needs(const gen2_bit_decoder *decoder, size_t length)
{
    return length + (decoder->coding != GEN2_FM0);
}

void gen2_bit_decoder_finish(gen2_bit_decoder *decoder, size_t length)
{
    if (decoder->coding != GEN2_FM0)
        follow_path(decoder,
                    decoder->scores[ONE] > decoder->scores[NEGATIVE | ONE] ? ONE : NEGATIVE | ONE);
    decoder->bits.length = (uint16_t)length;
}
