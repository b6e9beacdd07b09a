/* An operation on a tag. */
#ifndef GEN2_ACCESS_H
#define GEN2_ACCESS_H

#include <gen2/memory.h>
#include <gen2/own_command.h>

typedef enum gen2_operation {
    GEN2_READ,
    GEN2_WRITE,       /* writes and erasures are verified by reading back */
    GEN2_BLOCK_WRITE, /* in smaller blocks, or by Writes, on a chip that needs that */
    GEN2_BLOCK_ERASE, /* or writes zeros, likewise */
    GEN2_LOCK,
    GEN2_KILL,
    GEN2_UNTRACEABLE,
    GEN2_SET_EPC,         /* to `data`, with its length; the rest of the PC stays */
    GEN2_BLOCK_PERMALOCK, /* `words` blocks of user memory, from block `word_offset` */
    GEN2_READ_PERMALOCKS, /* a bit for each of those blocks */
    GEN2_CHALLENGE,       /* sends `data` to all tags at once, then reads each one's response */
    GEN2_SEND,            /* `data` as a command, once; the outcome's data is the reply */
} gen2_operation;

typedef enum gen2_tid_hiding {
    GEN2_SHOW_TID,
    GEN2_HIDE_TID_SERIAL,
    GEN2_HIDE_TID,
} gen2_tid_hiding;

/* Which of the tags that match the reader's filters an operation is for. */
typedef enum gen2_scope {
    /* One tag for what cannot be undone, except Kill and a Lock without `lock_payload`; else every
     * tag. */
    GEN2_USUAL_SCOPE,
    /* The reader first counts the tags. It does nothing if there are several, and otherwise serves
     * only the EPC that it counted. Use this before anything that cannot be undone. */
    GEN2_ONE_TAG,
    GEN2_EVERY_TAG,
} gen2_scope;

#define GEN2_MAX_ACCESSES 64

typedef struct gen2_access {
    gen2_operation operation;
    uint32_t access_password; /* sent first, unless 0 */
    /* Read, write and erase. */
    gen2_bank bank;
    uint32_t word_offset;
    /* To erase, up to 255. To read, up to 65535, and 0 reads to the end of the bank; more than 256
     * come in several outcomes. */
    uint32_t words;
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
    uint32_t padding; /* never read, since older programs need not have zeroed it */
    gen2_scope scope;
    /* Unless 0, Lock's ten mask and ten action bits, in place of `lock_target` and `lock_state`. */
    uint32_t lock_payload;
    gen2_framing framing; /* of GEN2_SEND */
    uint8_t csi;          /* of GEN2_CHALLENGE */
    bool assert_u;        /* Untraceable: sets the U bit of XPC_W1 */
    bool toggle_range;    /* Untraceable: tries the other range, until the tag loses power */
    bool epc_by_block;    /* GEN2_SET_EPC writes as GEN2_BLOCK_WRITE does */
    uint64_t reserved[5];
} gen2_access;

#endif
