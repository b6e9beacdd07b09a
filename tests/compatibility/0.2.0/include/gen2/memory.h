/* Names for the parts of a tag's memory. */
#ifndef GEN2_MEMORY_H
#define GEN2_MEMORY_H

typedef enum gen2_bank {
    GEN2_BANK_RESERVED,
    GEN2_BANK_EPC,
    GEN2_BANK_TID,
    GEN2_BANK_USER,
} gen2_bank;

/* In the order of the Lock command's payload. */
typedef enum gen2_lock_target {
    GEN2_LOCK_KILL_PASSWORD,
    GEN2_LOCK_ACCESS_PASSWORD,
    GEN2_LOCK_EPC,
    GEN2_LOCK_TID,
    GEN2_LOCK_USER,
} gen2_lock_target;

typedef enum gen2_lock_state {
    GEN2_UNLOCKED,
    GEN2_PERMANENTLY_UNLOCKED,
    GEN2_LOCKED, /* usable after the access password */
    GEN2_PERMANENTLY_LOCKED,
} gen2_lock_state;

#endif
