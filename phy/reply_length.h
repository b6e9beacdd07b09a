/* How a receiver, which knows no frame formats, learns where a reply ends. */
#ifndef GEN2_PHY_REPLY_LENGTH_H
#define GEN2_PHY_REPLY_LENGTH_H

#include <gen2/bits.h>

/* The reply ends where its signal ends, at a length that makes its CRC-16 right. */
#define GEN2_LENGTH_OPEN SIZE_MAX

typedef struct gen2_length_rule {
    /* Data bits in the whole reply given its first bits; 0 until enough of them are known. */
    size_t (*length)(const void *context, const gen2_bits *first_bits);
    const void *context;
    bool has_crc;
} gen2_length_rule;

#endif
