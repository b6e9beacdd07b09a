/* An operation on a tag's memory. */
#ifndef GEN2_ACCESS_H
#define GEN2_ACCESS_H

#include <gen2/bits.h>
#include <gen2/memory.h>

typedef enum gen2_operation {
    GEN2_READ,
    GEN2_WRITE, /* writes and erasures are verified by reading back */
    GEN2_BLOCK_WRITE,
    GEN2_BLOCK_ERASE,
    GEN2_LOCK,
    GEN2_KILL,
    GEN2_UNTRACEABLE,
} gen2_operation;

typedef enum gen2_tid_hiding {
    GEN2_SHOW_TID,
    GEN2_HIDE_TID_SERIAL,
    GEN2_HIDE_TID,
} gen2_tid_hiding;

typedef struct gen2_access {
    gen2_operation operation;
    uint32_t access_password; /* sent first, unless 0 */
    /* Read, write and erase. */
    gen2_bank bank;
    uint32_t word_offset;
    uint32_t words; /* to read or erase, up to 255; 0 reads to the end of the bank */
    gen2_bits data; /* to write: 1 to 255 whole words */
    /* Lock. */
    gen2_lock_target lock_target;
    gen2_lock_state lock_state;
    /* Kill. */
    uint32_t kill_password;
    /* Untraceable. */
    uint32_t epc_words; /* that the tag will send */
    gen2_tid_hiding tid_hiding;
    bool hide_epc; /* the EPC memory past those words */
    bool hide_user;
    bool reduce_range;
    uint64_t reserved[8];
} gen2_access;

#endif
