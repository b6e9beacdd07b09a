/* Keeps the tag's memory in two pages of flash, written in turn. A page counts only once its last
 * word is in place, so a power cut leaves either the old memory or the new. */
#ifndef GEN2_FIRMWARE_STORE_H
#define GEN2_FIRMWARE_STORE_H

#include "mac/tag/memory.h"

/* NULL until the first save. */
const gen2_tag_memory *store_memory(void);
/* False if the flash did not take it. */
bool store_save(const gen2_tag_memory *memory);

#endif
