#include "phy/receive/bit_decoder.h"

#include "phy/dsp/plane.h"

#include <math.h>

enum {
    ONE = 1,
    NEGATIVE = 2,
    OPEN_BITS = 12, /* older bits are the same on every path that matters */
};

static const double SIGN_SCALE = 40; /* fits the largest soft sign in a byte */

/* Both preambles end on a positive symbol, and Miller's on a 1. */
static const gen2_trellis AFTER_PREAMBLE = {.scores = {-INFINITY, 0, -INFINITY, -INFINITY}};

/* 6.3.1.3.2: a 0 holds its sign and a 1 flips it midway. A bit starts on the sign that the last
 * one ended on, but for a 0 after a 0. */
static const unsigned SOURCES[GEN2_MILLER_STATES][2] = {
    [0] = {ONE, NEGATIVE},
    [ONE] = {NEGATIVE, NEGATIVE | ONE},
    [NEGATIVE] = {NEGATIVE | ONE, 0},
    [NEGATIVE | ONE] = {0, ONE},
};

void gen2_bit_decoder_start(gen2_bit_decoder *decoder, gen2_coding coding)
{
    *decoder = (gen2_bit_decoder){.coding = coding, .last_sign = 1, .trellis = AFTER_PREAMBLE};
}

static void follow_path(gen2_bit_decoder *decoder, unsigned state)
{
    size_t length = decoder->symbols / 2;
    unsigned open = length < OPEN_BITS ? (unsigned)length : OPEN_BITS;
    if (length > GEN2_MAX_BITS)
        return;
    decoder->bits.length = (uint16_t)(length - open);
    gen2_bits_append(&decoder->bits, decoder->trellis.paths[state], open);
}

/* Takes one bit's two signs, and returns the likeliest state. */
static unsigned extend(gen2_trellis *trellis, double first_half, double second_half)
{
    const gen2_trellis old = *trellis;
    unsigned best = 0;
    for (unsigned state = 0; state < GEN2_MILLER_STATES; state++) {
        const unsigned *sources = SOURCES[state];
        unsigned source = sources[old.scores[sources[1]] > old.scores[sources[0]]];
        double match = state & ONE ? second_half - first_half : second_half + first_half;
        trellis->scores[state] = old.scores[source] + (state & NEGATIVE ? -match : match);
        trellis->paths[state] = old.paths[source] << 1 | (state & ONE);
        best = trellis->scores[state] > trellis->scores[best] ? state : best;
    }
    return best;
}

bool gen2_bit_decoder_put(gen2_bit_decoder *decoder, double sign)
{
    double last_sign = decoder->last_sign;
    decoder->last_sign = sign;
    if (decoder->symbols < GEN2_KEPT_SIGNS)
        decoder->signs[decoder->symbols] =
            (int8_t)gen2_clamp(sign * SIGN_SCALE + copysign(0.5, sign), INT8_MIN, INT8_MAX);
    decoder->symbols++;
    if (decoder->coding == GEN2_FM0) {
        gen2_bits_append(&decoder->bits, (sign > 0) != (last_sign > 0), 1);
        return true;
    }
    if (decoder->symbols % 2)
        return false;
    follow_path(decoder, extend(&decoder->trellis, last_sign, sign));
    return true;
}

size_t gen2_bit_decoder_needs(const gen2_bit_decoder *decoder, size_t length)
{
    return length + (decoder->coding != GEN2_FM0);
}

void gen2_bit_decoder_finish(gen2_bit_decoder *decoder, size_t length)
{
    const double *scores = decoder->trellis.scores;
    if (decoder->coding != GEN2_FM0)
        follow_path(decoder, scores[ONE] > scores[NEGATIVE | ONE] ? ONE : NEGATIVE | ONE);
    decoder->bits.length = (uint16_t)length;
}

/* The doubt between two paths through the trellis, whose latest bit is this one. */
static gen2_doubt doubt_between(const gen2_trellis *trellis, const unsigned states[2], size_t bit)
{
    return (gen2_doubt){fabs(trellis->scores[states[0]] - trellis->scores[states[1]]), bit,
                        trellis->paths[states[0]] ^ trellis->paths[states[1]]};
}

/* Runs the trellis again, and takes each path that the chosen one beat where the two met. */
static void list_miller_doubts(const gen2_bit_decoder *decoder,
                               void (*take)(void *context, gen2_doubt doubt), void *context)
{
    static const unsigned ENDS[2] = {ONE, NEGATIVE | ONE};
    const gen2_bits *bits = &decoder->bits;
    gen2_trellis trellis = AFTER_PREAMBLE;
    unsigned state = ONE;
    for (size_t i = 0; i <= bits->length; i++) {
        unsigned bit = i == bits->length || gen2_bits_get(bits, i, 1);
        state = ((state & NEGATIVE) ^ (bit || !(state & ONE) ? NEGATIVE : 0)) | bit;
        if (i)
            take(context, doubt_between(&trellis, SOURCES[state], i - 1));
        extend(&trellis, decoder->signs[2 * i] / SIGN_SCALE,
               decoder->signs[2 * i + 1] / SIGN_SCALE);
    }
    take(context, doubt_between(&trellis, ENDS, bits->length));
}

void gen2_bit_decoder_list_doubts(const gen2_bit_decoder *decoder,
                                  void (*take)(void *context, gen2_doubt doubt), void *context)
{
    if (decoder->symbols > GEN2_KEPT_SIGNS)
        return;
    if (decoder->coding != GEN2_FM0) {
        list_miller_doubts(decoder, take, context);
        return;
    }
    /* 6.3.1.3.2: a symbol lies across a boundary, so its sign decides the bits on both sides. */
    for (size_t i = 0; i < decoder->bits.length; i++)
        take(context, (gen2_doubt){2 * fabs(decoder->signs[i] / SIGN_SCALE), i + 1, 3});
}
