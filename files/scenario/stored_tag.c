#include <gen2/stored_tag.h>

#include "blocks/tag/provision.h"
#include "blocks/tag/tag.h"
#include "files/scenario/tag_file.h"

gen2_tag *gen2_tag_open(const char *path, const gen2_tag_config *config, gen2_error *error)
{
    gen2_tag_memory memory;
    if (gen2_tag_file_load(path, &memory, error))
        return NULL;
    gen2_tag *tag = gen2_tag_create_from(config, &memory, gen2_tag_file_save, path, error);
    if (!tag)
        gen2_provision_release(&memory);
    return tag;
}
