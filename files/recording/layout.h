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

/* Keeps every sum of indexes and byte counts far from overflow. */
#define GEN2_MAX_INDEX ((uint64_t)1 << 48)

/* Rows that follow one another without a gap, at one frequency. */
typedef struct gen2_segment {
    uint64_t row;
    uint64_t first;        /* its time in samples, gaps included */
    uint64_t header_bytes; /* to pass over, before this and all earlier segments together */
    double freq_hz;
    /* By the recorder's clock, from any origin; it counts only with a resolution above 0. */
    double clock_s, clock_resolution_s;
    bool gap_is_counted; /* in `first` already, which is exact where the clock is not */
} gen2_segment;

/* What the file left open, so that a trial of its first samples must decide. */
typedef enum gen2_doubt {
    GEN2_NO_DOUBT,
    GEN2_DOUBT_FORMAT,       /* raw samples of no stated type */
    GEN2_DOUBT_COLUMNS,      /* real columns that may hold anything */
    GEN2_DOUBT_INTERLEAVING, /* one real column, in which I and Q may take turns */
} gen2_doubt;

typedef struct gen2_layout {
    gen2_source source;
    const char *container; /* "WAV", ...; NULL for raw samples */
    uint64_t offset, size; /* of the table in bytes; the size may be unknown */
    gen2_sample_type type;
    unsigned columns;
    unsigned column, q_column; /* they differ where I and Q are real columns */
    bool by_columns;           /* each column is stored whole, one after the other */
    bool is_copy;              /* in doubles, of numbers that the file stores otherwise */
    gen2_doubt doubt;
    uint64_t clock_columns; /* a bit for each of the first 64 columns that holds no signal */
    unsigned packings;      /* archives and compressions that were opened to reach it */
    uint64_t unpack_limit;  /* in bytes, set by the outermost of those */
    gen2_segment *segments;
    size_t segment_count;
    gen2_recording_info info; /* a reader fills in the rate and the texts */
    char warnings[GEN2_MAX_WARNINGS][256];
    size_t warning_count;
} gen2_layout;

void gen2_layout_warn(gen2_layout *layout, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Puts a file's name before the error's message, and gives its status. */
gen2_status gen2_blame(const char *name, gen2_error *error);

/* For a file whose columns are its channels. `stated` is 0 if the file does not say how many. */
gen2_status gen2_layout_choose_channel(gen2_layout *layout, uint64_t stated,
                                       const gen2_recording_config *config, gen2_error *error);
/* For real columns: one is an envelope, and two are I and Q, unless the user or a trial chooses
 * otherwise. */
gen2_status gen2_layout_choose_columns(gen2_layout *layout, uint64_t columns,
                                       const gen2_recording_config *config, gen2_error *error);

gen2_status gen2_layout_add_segment(gen2_layout *layout, gen2_segment segment, gen2_error *error);
/* Puts a gap before each segment whose clock is later than the samples before it explain. */
void gen2_layout_follow_clock(gen2_layout *layout, double rate_hz);

/* The most that a file of this size may unpack to. */
uint64_t gen2_unpack_limit(uint64_t packed_bytes);

/* Opens config->path, unless the source is already open, and runs the fitting reader. */
gen2_status gen2_layout_detect(gen2_layout *layout, const gen2_recording_config *config,
                               gen2_error *error);

typedef gen2_status gen2_layout_reader(gen2_layout *layout, const gen2_recording_config *config,
                                       gen2_error *error);
gen2_layout_reader gen2_read_wav, gen2_read_npy, gen2_read_text, gen2_read_matlab, gen2_read_sdriq,
    gen2_read_gnuradio, gen2_read_archive, gen2_read_compressed;
/* Runs the fitting reader on the open source, which config->path only names. */
gen2_layout_reader gen2_read_any;
/* These open the files that hold the metadata themselves. */
gen2_layout_reader gen2_read_sigmf, gen2_read_gnuradio_detached;

/* The layout's source is the archive. */
gen2_status gen2_read_archived_sigmf(gen2_layout *layout, const char *meta_name,
                                     const gen2_recording_config *config, gen2_error *error);

/* For formats that no fixed bytes announce. */
bool gen2_is_text(gen2_source *source), gen2_is_sdriq(gen2_source *source),
    gen2_is_gnuradio(gen2_source *source);

/* Whether the name is that of a SigMF metadata file, or has one to go with it. */
bool gen2_sigmf_has_metadata(const char *name);
/* Whether a File Meta Sink has left NAME.hdr beside it. */
bool gen2_gnuradio_has_headers(const char *name);

#endif
