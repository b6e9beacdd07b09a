/* A new tag's memory, from what a user of the library gives. */
#ifndef GEN2_BLOCKS_TAG_PROVISION_H
#define GEN2_BLOCKS_TAG_PROVISION_H

#include "mac/tag/memory.h"

GEN2_BEGIN_DECLS

/* With a NULL EPC (hex) the tag is private; with a NULL suite it is plain. */
gen2_status gen2_provision(gen2_tag_memory *memory, const char *epc, uint64_t serial,
                           const gen2_tag_suite *suite, const gen2_secret *secret,
                           gen2_error *error);
/* Fills `user_words` of user memory with these words and then zeros, in a new `more_user` if it
 * needs one. False, with the bank cut short, if there is no room. */
bool gen2_provision_user(gen2_tag_memory *memory, const uint16_t *words, size_t count);
/* Frees `more_user`, which no copy of the memory may use afterwards. */
void gen2_provision_release(gen2_tag_memory *memory);

GEN2_END_DECLS
#endif
