/* Where a recording's samples lie. Each format's reader reduces its file to this: a table of
 * numbers, of which one column, or two for I and Q, is wanted. */
#ifndef GEN2_FILES_RECORDING_LAYOUT_H
#define GEN2_FILES_RECORDING_LAYOUT_H

#include "files/recording/sample_type.h"
#include "util/source.h"
#include <gen2/recording.h>

enum {
    GEN2_MAX_COLUMNS = 1024,
    GEN2_MAX_SEGMENTS = 1 << 20,
    GEN2_MAX_WARNINGS = 12,
};

/* Rows that follow one another without a gap, at one frequency. */
typedef struct gen2_segment {
    uint64_t row;
    uint64_t first;        /* its time in samples, gaps included */
    uint64_t header_bytes; /* to pass over, before this and all earlier segments together */
    double freq_hz;
} gen2_segment;

typedef struct gen2_layout {
    gen2_source source;
    const char *container; /* "WAV", ...; NULL for raw samples */
    uint64_t offset, size; /* of the table in bytes; the size may be unknown */
    gen2_sample_type type;
    unsigned columns;
    unsigned column, q_column; /* they differ where I and Q are real columns */
    bool by_columns;           /* each column is stored whole, one after the other */
    gen2_segment *segments;
    size_t segment_count;
    gen2_recording_info info; /* a reader fills in the rate and the texts */
    char warnings[GEN2_MAX_WARNINGS][256];
    size_t warning_count;
} gen2_layout;

void gen2_layout_warn(gen2_layout *layout, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* For a file whose columns are its channels. `stated` is 0 if the file does not say how many. */
gen2_status gen2_layout_choose_channel(gen2_layout *layout, uint64_t stated,
                                       const gen2_recording_config *config, gen2_error *error);
/* For real columns: one is an envelope, two are I and Q, and more need the user's choice. */
gen2_status gen2_layout_choose_columns(gen2_layout *layout, uint64_t columns,
                                       const gen2_recording_config *config, gen2_error *error);

/* Opens config->path, unless the source is already open, and runs the fitting reader. */
gen2_status gen2_layout_detect(gen2_layout *layout, const gen2_recording_config *config,
                               gen2_error *error);

typedef gen2_status gen2_layout_reader(gen2_layout *layout, const gen2_recording_config *config,
                                       gen2_error *error);
gen2_layout_reader gen2_read_wav, gen2_read_npy, gen2_read_text, gen2_read_sigmf_archive;
/* Opens the files itself. */
gen2_layout_reader gen2_read_sigmf;

/* Whether the name is that of a SigMF metadata file, or has one to go with it. */
bool gen2_sigmf_has_metadata(const char *name);

#endif
