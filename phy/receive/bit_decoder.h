/* Turns the soft signs of the symbols after a preamble into bits. */
#ifndef GEN2_PHY_RECEIVE_BIT_DECODER_H
#define GEN2_PHY_RECEIVE_BIT_DECODER_H

#include <gen2/bits.h>
#include <gen2/link.h>

enum {
    GEN2_MILLER_STATES = 4,
    GEN2_KEPT_SIGNS = 2 * (528 + 1), /* of the longest EPC reply in Miller */
};

/* Miller's trellis. A state is the last bit, plus 2 if that ended on a negative sign. */
typedef struct gen2_trellis {
    double scores[GEN2_MILLER_STATES];
    uint32_t paths[GEN2_MILLER_STATES]; /* each one's latest bits */
} gen2_trellis;

typedef struct gen2_bit_decoder {
    gen2_coding coding;
    size_t symbols;
    double last_sign;
    gen2_trellis trellis;
    gen2_bits bits;                /* the likeliest; the newest may yet change */
    int8_t signs[GEN2_KEPT_SIGNS]; /* the first ones, scaled */
} gen2_bit_decoder;

void gen2_bit_decoder_start(gen2_bit_decoder *decoder, gen2_coding coding);
/* Returns whether the symbol completes a bit. */
bool gen2_bit_decoder_put(gen2_bit_decoder *decoder, double sign);

/* The bits to decode for a reply of this length: Miller's dummy bit tells of the one before it. */
size_t gen2_bit_decoder_needs(const gen2_bit_decoder *decoder, size_t length);
/* Settles the bits, given that all it needs for this length has just been put. */
void gen2_bit_decoder_finish(gen2_bit_decoder *decoder, size_t length);

/* Another reading of a few neighbouring bits. */
typedef struct gen2_doubt {
    double margin;   /* by which the soft signs match it less well */
    size_t last_bit; /* the lowest of `flips` stands for it, and the others for those before it */
    uint32_t flips;
} gen2_doubt;

/* Once finished: gives the best other reading that ends at each bit. A reply too long for its signs
 * to have been kept has none. */
void gen2_bit_decoder_list_doubts(const gen2_bit_decoder *decoder,
                                  void (*take)(void *context, gen2_doubt doubt), void *context);

#endif
