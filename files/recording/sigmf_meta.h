/* Reads a .sigmf-meta document. */
#ifndef GEN2_FILES_RECORDING_SIGMF_META_H
#define GEN2_FILES_RECORDING_SIGMF_META_H

#include "files/recording/layout.h"
#include "util/text_stream.h"
#include <limits.h>

/* What the metadata says that has no place in the layout. */
typedef struct gen2_sigmf_meta {
    char dataset[NAME_MAX + 1]; /* empty for the usual .sigmf-data */
    uint64_t channels, trailing_bytes;
    bool metadata_only;
} gen2_sigmf_meta;

/* Fills in the layout's type, segments and info. */
gen2_status gen2_sigmf_read_meta(gen2_text_stream *text, gen2_sigmf_meta *meta, gen2_layout *layout,
                                 gen2_error *error);

#endif
