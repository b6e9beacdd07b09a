/* One tag's memory and secret as a JSON file, which provisions a simulated or emulated tag. */
#ifndef GEN2_FILES_SCENARIO_TAG_FILE_H
#define GEN2_FILES_SCENARIO_TAG_FILE_H

#include "mac/tag/memory.h"

GEN2_BEGIN_DECLS

/* The memory is the caller's, for gen2_provision_release. */
gen2_status gen2_tag_file_load(const char *path, gen2_tag_memory *memory, gen2_error *error);
/* Atomic and durable, with mode 0600. */
gen2_status gen2_tag_file_save(const char *path, const gen2_tag_memory *memory, gen2_error *error);

GEN2_END_DECLS
#endif
