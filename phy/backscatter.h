/* A tag's reply as chips: reflection states of half a subcarrier period each (clause
 * 6.3.1.3.2). Freestanding.
 *
 *   FM0     [pilot: 12 x "10"]  11 01 00 10 00 11  data  dummy 1
 *           The level flips at each bit boundary, and also mid-bit for a 0.
 *   Miller  4 or 16 bit times of plain subcarrier  0 1 0 1 1 1  data  dummy 1
 *           The subcarrier's sign flips mid-bit for a 1, and between two 0s.
 */
#ifndef GEN2_PHY_BACKSCATTER_H
#define GEN2_PHY_BACKSCATTER_H

#include <gen2/bits.h>
#include <gen2/link.h>

GEN2_BEGIN_DECLS

/* Bit times before the first data bit. */
unsigned gen2_preamble_bits(gen2_coding coding, bool trext);
/* Chips in a whole reply of this many data bits. */
size_t gen2_reply_chips(gen2_coding coding, bool trext, size_t data_bits);

typedef struct gen2_backscatter_encoder {
    const gen2_bits *bits;
    gen2_coding coding;
    bool trext;
    bool level; /* FM0: the last chip. Miller: the sign is negative. */
    size_t chip;
} gen2_backscatter_encoder;

/* The bits must outlive the encoder. */
gen2_backscatter_encoder gen2_backscatter_begin(const gen2_bits *bits, gen2_coding coding,
                                                bool trext);
/* The next chip: 0 is the idle state, 1 the other; -1 after the dummy bit. */
int gen2_backscatter_next(gen2_backscatter_encoder *encoder);

GEN2_END_DECLS
#endif
