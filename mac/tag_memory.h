/* Everything a tag keeps without power. Freestanding. */
#ifndef GEN2_MAC_TAG_MEMORY_H
#define GEN2_MAC_TAG_MEMORY_H

#include <gen2/memory.h>
#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

#define GEN2_MAX_EPC_WORDS 31
#define GEN2_MAX_TID_WORDS 16
#define GEN2_MAX_USER_WORDS 256

typedef struct gen2_tag_memory {
    uint16_t passwords[4]; /* kill, then access; high half first */
    uint16_t pc;
    uint16_t epc[GEN2_MAX_EPC_WORDS];
    uint16_t xpc[2];
    uint16_t tid[GEN2_MAX_TID_WORDS];
    uint16_t user[GEN2_MAX_USER_WORDS];
    uint16_t epc_words, xpc_words, tid_words, user_words; /* how much of each exists */
    uint16_t locks;                                       /* as Lock's ten action bits */
    bool killed;
    bool hide_epc, hide_user, reduced_range; /* as Untraceable left them */
    uint8_t hide_tid;
    const gen2_tag_suite *suite; /* NULL on a plain tag */
    gen2_secret secret;
} gen2_tag_memory;

/* A plain tag with this EPC (whole words), a TID with this serial number and 32 user words. */
void gen2_tag_memory_init(gen2_tag_memory *memory, const gen2_bits *epc, uint64_t serial);
/* Makes the tag backscatter an empty EPC and hide its TID. */
void gen2_tag_memory_make_private(gen2_tag_memory *memory);

GEN2_END_DECLS
#endif
