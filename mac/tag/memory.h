/* Everything a tag keeps without power (clause 6.3.2.1). Freestanding. */
#ifndef GEN2_MAC_TAG_MEMORY_H
#define GEN2_MAC_TAG_MEMORY_H

#include "mac/codec/reply.h"
#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

#define GEN2_MAX_EPC_WORDS 31
#define GEN2_MAX_TID_WORDS 16
#ifndef GEN2_MAX_USER_WORDS /* that lie inside a tag's memory; firmware may choose less */
#define GEN2_MAX_USER_WORDS 128
#endif
#define GEN2_MAX_PERMALOCK_BLOCKS 256

/* Word addresses in the EPC bank. */
enum {
    GEN2_STORED_CRC_AT = 0,
    GEN2_PC_AT = 1,
    GEN2_EPC_AT = 2,
    GEN2_XPC_AT = 0x21
};

/* Untraceable's TID and range fields. */
enum {
    GEN2_TID_SHOWN,
    GEN2_TID_SERIAL_HIDDEN,
    GEN2_TID_HIDDEN
};
enum {
    GEN2_RANGE_NORMAL,
    GEN2_RANGE_TOGGLED,
    GEN2_RANGE_REDUCED
};

/* Where the standard leaves the choice to the maker. All zeros is a chip that does everything. */
typedef struct gen2_chip {
    uint16_t security_timeout_ms; /* after a wrong password or a crypto error */
    uint16_t working_replies;     /* that come before each in-process result */
    uint16_t permalock_words;     /* in a block; 0 is the fewest, from 4 up, that cover the bank */
    uint16_t longest_block_write; /* words; 0 is no limit. One of two words starts at an even one */
    uint16_t weak_write_percent;  /* of changes that fail with "insufficient power" */
    bool lacks_block_write, lacks_block_erase, lacks_block_permalock, lacks_access;
    bool locks_only_everything;
} gen2_chip;

typedef struct gen2_tag_memory {
    uint16_t passwords[4]; /* kill, then access; high half first */
    uint16_t pc;           /* with UMI and XI, which the tag computes, as 0 */
    uint16_t epc[GEN2_MAX_EPC_WORDS];
    uint16_t xpc[2];
    uint16_t tid[GEN2_MAX_TID_WORDS];
    uint16_t user[GEN2_MAX_USER_WORDS];
    uint16_t epc_words, xpc_words, tid_words, user_words; /* how much of each exists */
    uint16_t locks;                                       /* as Lock's ten action bits */
    uint16_t permalocks[GEN2_MAX_PERMALOCK_BLOCKS / 16];  /* of user memory, as in BlockPermalock */
    gen2_chip chip;
    bool killed;
    bool is_private;
    bool hide_epc, hide_user, reduced_range; /* as Untraceable left them */
    uint8_t hide_tid;
    const gen2_tag_suite *suite; /* NULL on a plain tag */
    gen2_secret secret;
    /* User words past GEN2_MAX_USER_WORDS, or NULL. They lie apart so that small tags stay small:
     * copies of this struct share them, and they are changed in place after the commit. */
    uint16_t *more_user;
} gen2_tag_memory;

/* A plain tag with this EPC (whole words) and room for the longest, a permanently locked TID with
 * this serial number, and 32 user words. */
void gen2_tag_memory_init(gen2_tag_memory *memory, const gen2_bits *epc, uint64_t serial);
/* Makes the tag look like every other private tag, with an empty EPC and no other memory, to all
 * but a reader that its suite has authenticated. */
void gen2_tag_memory_make_private(gen2_tag_memory *memory);

/* Also sets the flag in the TID that announces a crypto suite. */
void gen2_tag_memory_set_suite(gen2_tag_memory *memory, const gen2_tag_suite *suite);

static inline bool gen2_tag_memory_has_cipher(const gen2_tag_memory *memory)
{
    return memory->suite && memory->suite->authenticate;
}

/* The EPC that the tag backscatters. */
void gen2_tag_memory_epc(const gen2_tag_memory *memory, gen2_bits *epc);
/* The most that the PC's L may be. */
unsigned gen2_tag_memory_longest_epc(const gen2_tag_memory *memory);
gen2_lock_state gen2_tag_memory_lock_state(const gen2_tag_memory *memory, gen2_lock_target target);
void gen2_tag_memory_set_lock(gen2_tag_memory *memory, gen2_lock_target target,
                              gen2_lock_state state);

/* Memory as one reader sees it: what is hidden exists only in the secured state. */
typedef struct gen2_tag_view {
    const gen2_tag_memory *memory;
    bool secured;
    uint16_t indicators; /* XPC_W1's C and SLI */
} gen2_tag_view;

/* The XPC words lie apart, and are not counted. */
unsigned gen2_tag_view_bank_words(gen2_tag_view view, gen2_bank bank);
bool gen2_tag_view_is_xpc(gen2_tag_view view, gen2_bank bank, uint32_t address);
/* By Lock's bits: against writing, and a password against reading too. */
bool gen2_tag_view_is_locked(gen2_tag_view view, gen2_bank bank, uint32_t address);
/* False if the word does not exist. Locks are not checked. */
bool gen2_tag_view_word(gen2_tag_view view, gen2_bank bank, uint32_t address, uint16_t *word);
/* Fills in PC, XPC and EPC as they answer an ACK. */
void gen2_tag_view_identify(gen2_tag_view view, gen2_reply *reply);
/* Whether a Select's mask matches. */
bool gen2_tag_view_matches(gen2_tag_view view, const gen2_command *select);
gen2_tag_error gen2_tag_view_read(gen2_tag_view view, const gen2_command *read, gen2_bits *words);

/* Carries out Write (with this cover code), BlockWrite, BlockErase, Lock, BlockPermalock or
 * Untraceable. An error may leave the memory half changed, so pass a copy without `more_user`. */
gen2_tag_error gen2_tag_memory_change(gen2_tag_memory *memory, bool secured,
                                      const gen2_command *command, uint16_t cover);
/* Answers a BlockPermalock that reads. */
gen2_tag_error gen2_tag_memory_permalocks(const gen2_tag_memory *memory,
                                          const gen2_command *command, gen2_bits *bits);

GEN2_END_DECLS
#endif
