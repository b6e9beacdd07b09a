/* What recorders say in the names that they give their files. */
#ifndef GEN2_FILES_RECORDING_FILE_NAME_H
#define GEN2_FILES_RECORDING_FILE_NAME_H

#include <gen2/base.h>

/* ".gz" and its like, and then NULL. */
extern const char *const GEN2_COMPRESSED_ENDINGS[];

/* The length of the name without such an ending. */
size_t gen2_uncompressed_length(const char *name);

/* What is not given is 0. */
typedef struct gen2_name_facts {
    double rate_hz, freq_hz;
    bool rate_is_guess; /* a lone "250k" may as well be a link frequency */
    bool from_gqrx;     /* which writes cf32 */
} gen2_name_facts;

gen2_name_facts gen2_read_file_name(const char *path);

#endif
