/* The parts of the emulated tag that the rest of the project uses. */
#ifndef GEN2_BLOCKS_TAG_TAG_H
#define GEN2_BLOCKS_TAG_TAG_H

#include "blocks/tag/tag_store.h"
#include <gen2/tag.h>

GEN2_BEGIN_DECLS

/* With this memory in place of the config's. Changes are saved to `path`, unless `save` is NULL.
 * A tag that is made takes over the memory's `more_user`. */
gen2_tag *gen2_tag_create_from(const gen2_tag_config *config, const gen2_tag_memory *memory,
                               gen2_tag_saver *save, const char *path, gen2_error *error);

GEN2_END_DECLS
#endif
