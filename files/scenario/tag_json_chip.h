/* A tag's "chip" object: the traits in which real chips differ. */
#ifndef GEN2_FILES_SCENARIO_TAG_JSON_CHIP_H
#define GEN2_FILES_SCENARIO_TAG_JSON_CHIP_H

#include "mac/tag/memory.h"
#include "util/json_keys.h"

/* Both take the tag's own object. Writing adds nothing for a chip that does everything. */
void gen2_chip_json_read(gen2_keys *tag, gen2_chip *chip);
bool gen2_chip_json_write(json_t *tag, const gen2_chip *chip);

#endif
