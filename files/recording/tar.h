/* Lists the files of a tar archive: ustar, pax or GNU. */
#ifndef GEN2_FILES_RECORDING_TAR_H
#define GEN2_FILES_RECORDING_TAR_H

#include "util/source.h"
#include <limits.h>

enum {
    GEN2_TAR_MAGIC_OFFSET = 257
};

typedef struct gen2_tar_member {
    char name[PATH_MAX];
    uint64_t offset, size;
    bool sparse;
} gen2_tar_member;

/* Moves on to the next file; start from a zeroed member. False at the end or at damage. */
bool gen2_tar_next(gen2_source *source, gen2_tar_member *member);

#endif
