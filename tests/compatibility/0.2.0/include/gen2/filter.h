/* Which tags take part in an inventory. */
#ifndef GEN2_FILTER_H
#define GEN2_FILTER_H

#include <gen2/bits.h>
#include <gen2/memory.h>

typedef enum gen2_target {
    GEN2_TARGET_A,
    GEN2_TARGET_B,
    GEN2_TARGET_DUAL, /* A, then B, in turn */
} gen2_target;

/* One Select on the SL flag. With any given, only tags left with SL asserted take part. */
typedef struct gen2_filter {
    gen2_bank bank;
    uint32_t bit_offset; /* the EPC starts at bit 32 of its bank */
    gen2_bits mask;      /* up to 255 bits */
    uint8_t action;      /* the standard's 0-7; 0 keeps just the matching tags */
    bool truncate;       /* last filter only: tags send only the EPC after the mask */
    uint64_t reserved[2];
} gen2_filter;

#define GEN2_MAX_FILTERS 8

#endif
