/* Works out from a text table's first lines how it is written and where its numbers are. */
#ifndef GEN2_FILES_RECORDING_TEXT_SHAPE_H
#define GEN2_FILES_RECORDING_TEXT_SHAPE_H

#include "files/recording/heading.h"
#include "files/recording/text_row.h"

typedef struct gen2_text_shape {
    gen2_dialect dialect;
    uint64_t first_line;   /* of samples, from 1 */
    uint64_t dropped_line; /* just above that, if it is a damaged sample and no heading; or 0 */
    unsigned cells[GEN2_MAX_CELLS]; /* where each column stands in a line */
    gen2_heading headings[GEN2_MAX_CELLS];
    unsigned column_count, cell_count;
    double rate_hz; /* if a line above the samples states it */
} gen2_text_shape;

/* Takes the dialect's locale, and its decimal mark unless that is 0. */
gen2_status gen2_text_find_shape(gen2_text_shape *shape, gen2_source *source, gen2_error *error);
gen2_status gen2_text_refuse_long_line(uint64_t number, size_t length, gen2_error *error);

#endif
