/* Reads a .sigmf-meta document. */
#ifndef GEN2_FILES_RECORDING_SIGMF_META_H
#define GEN2_FILES_RECORDING_SIGMF_META_H

#include "files/recording/layout.h"
#include <limits.h>

#define GEN2_SIGMF_COLLECTION_ADVICE                                                               \
    "a SigMF collection, which only lists recordings; name the .sigmf-meta file of one of them"

/* What the metadata says that has no place in the layout. */
typedef struct gen2_sigmf_meta {
    char dataset[NAME_MAX + 1]; /* empty for the usual .sigmf-data */
    uint64_t channels, trailing_bytes;
    bool metadata_only;
} gen2_sigmf_meta;

/* Fills in the layout's type, segments and info. */
gen2_status gen2_sigmf_read_meta(gen2_source *source, gen2_sigmf_meta *meta, gen2_layout *layout,
                                 gen2_error *error);

#endif
