/* Lets the CRC-16 choose among the likeliest readings of a faint reply. */
#ifndef GEN2_PHY_RECEIVE_CRC_CHOICE_H
#define GEN2_PHY_RECEIVE_CRC_CHOICE_H

#include "phy/receive/bit_decoder.h"

typedef enum gen2_crc_verdict {
    GEN2_CRC_VOUCHES,  /* for the bits, which may have been changed to a close runner-up */
    GEN2_CRC_REFUSES,  /* the bits are as they were */
    GEN2_CRC_TOO_WEAK, /* it is right, but among so many doubtful bits that it may be by chance */
} gen2_crc_verdict;

/* For a decoder that has finished. `variance` is that of its soft signs. The first
 * `fixed_bits` gave the length, and are never changed. */
gen2_crc_verdict gen2_crc_choose(gen2_bit_decoder *decoder, double variance, size_t fixed_bits);

#endif
