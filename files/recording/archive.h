/* Opens compressed files, and the members of tar and zip archives, with libarchive. They are
 * unpacked as they are read, so that they take neither memory nor disk. */
#ifndef GEN2_FILES_RECORDING_ARCHIVE_H
#define GEN2_FILES_RECORDING_ARCHIVE_H

#include "files/recording/layout.h"

#define GEN2_TAR_MAGIC "ustar"
enum {
    GEN2_TAR_MAGIC_OFFSET = 257
};

/* In all of these the layout's source is the packed file. */

typedef void gen2_member_visitor(void *context, const char *name, uint64_t size);
/* Visits each regular file, as far as the archive is whole. Call it before the next two. */
gen2_status gen2_archive_list(gen2_layout *layout, gen2_member_visitor *visit, void *context,
                              gen2_error *error);
/* Opens a member, whose name may be in any letter case. Close it before going on. */
gen2_status gen2_archive_peek(gen2_layout *layout, const char *name, gen2_source *member,
                              gen2_error *error);
/* Makes a member the layout's source. */
gen2_status gen2_archive_enter(gen2_layout *layout, const char *name, gen2_error *error);

/* Whether a compressed file is a tar archive. */
bool gen2_archive_holds_tar(gen2_layout *layout);
/* Makes a compressed file's content the layout's source. */
gen2_status gen2_archive_decompress(gen2_layout *layout, gen2_error *error);

#endif
