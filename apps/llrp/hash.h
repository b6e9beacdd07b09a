/* FNV-1a. */
#ifndef GEN2_LLRP_HASH_H
#define GEN2_LLRP_HASH_H

#include <stddef.h>
#include <stdint.h>

#define LLRP_HASH_SEED 0xCBF29CE484222325U

static inline uint64_t llrp_hash(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3U;
    return hash;
}

#endif
