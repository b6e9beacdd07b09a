/* Hex for more memory than one string of bits holds, read a piece at a time. */
#ifndef GEN2_MAC_CODEC_LONG_HEX_H
#define GEN2_MAC_CODEC_LONG_HEX_H

#include <gen2/bits.h>

#define GEN2_HEX_PIECE_WORDS 255 /* as many as one BlockWrite carries */

/* Reads the next piece and moves `text` past it; `done` words came before. Only the last piece is
 * short. The message continues a sentence about the value, and never quotes it. */
gen2_status gen2_long_hex_next(const char **text, size_t done, gen2_bits *piece, gen2_error *error);

#endif
