/* The numeric arrays of a MAT-file of version 4 to 7.3, also those inside structs and cells. */
#ifndef GEN2_FILES_RECORDING_MATLAB_FILE_H
#define GEN2_FILES_RECORDING_MATLAB_FILE_H

#include "files/recording/matlab_api.h"

enum {
    GEN2_MATLAB_MAX_NAME = 160
};

/* Time runs along its longest axis, and it has at most one other that is longer than 1. */
typedef struct gen2_matlab_array {
    char name[GEN2_MATLAB_MAX_NAME]; /* as MATLAB writes it: run.rx{2} */
    matvar_t *variable;
    size_t rows, columns;
    int time_axis, column_axis;
} gen2_matlab_array;

typedef struct gen2_matlab_file {
    gen2_matio_api matio;
    mat_t *handle;
    gen2_matlab_array *arrays;
    size_t array_count;
} gen2_matlab_file;

/* Call it in a child process, whose end closes the file and frees its arrays. */
gen2_status gen2_matlab_open(gen2_matlab_file *file, const char *path, gen2_error *error);

/* Reads rows of one column as they are stored, unscaled. `imaginary` is for a complex array. */
gen2_status gen2_matlab_read(gen2_matlab_file *file, const gen2_matlab_array *array, size_t column,
                             size_t first_row, size_t rows, double *real, double *imaginary,
                             gen2_error *error);

#endif
