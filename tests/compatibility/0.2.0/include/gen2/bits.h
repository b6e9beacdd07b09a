/* Packed bit strings, most significant bit first. Freestanding. */
#ifndef GEN2_BITS_H
#define GEN2_BITS_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* Holds the longest frame: 255 words or a 4095-bit message, with its header, handle and CRC. */
#define GEN2_MAX_BITS 4336

typedef struct gen2_bits {
    uint16_t length;
    uint8_t bytes[GEN2_MAX_BITS / 8];
} gen2_bits;

/* Appends the low `width` (0-32) bits of value. False, with nothing added, if they do not fit. */
GEN2_API bool gen2_bits_append(gen2_bits *bits, uint32_t value, unsigned width);
/* Appends `count` bits of source from `offset`. False if they do not exist or do not fit. */
GEN2_API bool gen2_bits_append_range(gen2_bits *bits, const gen2_bits *source, size_t offset,
                                     size_t count);
/* The `width` (0-32) bits from `offset`. Bits past the end read as 0. */
GEN2_API uint32_t gen2_bits_get(const gen2_bits *bits, size_t offset, unsigned width);
GEN2_API bool gen2_bits_equal(const gen2_bits *a, const gen2_bits *b);

/* Text needs length + 1 bytes. */
GEN2_API void gen2_bits_to_binary(const gen2_bits *bits, char *text);
/* Upper case, the last digit padded with 0 bits. Text needs (length + 3) / 4 + 1 bytes. */
GEN2_API void gen2_bits_to_hex(const gen2_bits *bits, char *text);
/* Takes either case, a leading 0x, white space anywhere, and colons or dashes between bytes. False
 * for anything else. */
GEN2_API bool gen2_bits_from_hex(gen2_bits *bits, const char *text);

GEN2_END_DECLS
#endif
