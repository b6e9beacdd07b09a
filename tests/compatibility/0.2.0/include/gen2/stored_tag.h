/* An emulated tag whose memory and secret live in a tag file. */
#ifndef GEN2_STORED_TAG_H
#define GEN2_STORED_TAG_H

#include <gen2/tag.h>

GEN2_BEGIN_DECLS

/* As gen2_tag_create, with the file in place of the config's EPC, suite and secret. The tag
 * confirms a write or a new key only once the file holds it. */
GEN2_API gen2_tag *gen2_tag_open(const char *path, const gen2_tag_config *config,
                                 gen2_error *error);

GEN2_END_DECLS
#endif
