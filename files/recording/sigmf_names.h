/* The names of a SigMF recording's two files. */
#ifndef GEN2_FILES_RECORDING_SIGMF_NAMES_H
#define GEN2_FILES_RECORDING_SIGMF_NAMES_H

#include <gen2/base.h>
#include <limits.h>

typedef struct gen2_sigmf_names {
    char data[PATH_MAX], meta[PATH_MAX];
} gen2_sigmf_names;

/* In any letter case. */
bool gen2_name_ends_with(const char *name, const char *ending);
/* The length of the name without a .sigmf-data, .sigmf-meta, .sigmf- or .sigmf ending. */
size_t gen2_sigmf_base_length(const char *name);
/* From the base name, or from either file's. */
gen2_status gen2_sigmf_make_names(gen2_sigmf_names *names, const char *name, gen2_error *error);

#endif
