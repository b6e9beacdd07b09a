/* The standard's CRC-5 and CRC-16, over bits (Annex F). Freestanding. */
#ifndef GEN2_PHY_CRC_H
#define GEN2_PHY_CRC_H

#include <gen2/bits.h>

GEN2_BEGIN_DECLS

/* The CRC, as sent, of the first `count` bits. */
uint8_t gen2_crc5(const gen2_bits *bits, size_t count);
uint16_t gen2_crc16(const gen2_bits *bits, size_t count);

bool gen2_crc5_append(gen2_bits *bits);
bool gen2_crc16_append(gen2_bits *bits);

/* Whether the bits end in the CRC of everything before it. */
bool gen2_crc5_ok(const gen2_bits *bits);
bool gen2_crc16_ok(const gen2_bits *bits);

GEN2_END_DECLS
#endif
