/* What must be known of a MAT-file before libmatio is loaded or trusted. */
#ifndef GEN2_FILES_RECORDING_MATLAB_HEADER_H
#define GEN2_FILES_RECORDING_MATLAB_HEADER_H

#include "util/source.h"

bool gen2_is_matlab(gen2_source *source);
/* Before version 7.3, libmatio makes up the end of an array that is cut off. */
bool gen2_matlab_is_cut_off(gen2_source *source);

#endif
