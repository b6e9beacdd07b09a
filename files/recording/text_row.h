/* One line of a text table, as cells and as numbers. */
#ifndef GEN2_FILES_RECORDING_TEXT_ROW_H
#define GEN2_FILES_RECORDING_TEXT_ROW_H

#include "util/text_stream.h"
#include <locale.h>

enum {
    GEN2_MAX_LINE = 4096,
    GEN2_MAX_CELLS = 64
};

typedef struct gen2_dialect {
    char delimiter; /* a space stands for any run of blanks */
    char decimal_mark;
    locale_t c_locale;
} gen2_dialect;

typedef struct gen2_row {
    char text[2 * GEN2_MAX_LINE];
    const char *cells[GEN2_MAX_CELLS]; /* trimmed, unquoted, and empty past the count */
    unsigned count;
} gen2_row;

/* Keeps what fits of the next line; false at the end. Typographic minus signs,
 * spaces and micro signs become ASCII. */
bool gen2_row_read_line(gen2_text_stream *text, char line[GEN2_MAX_LINE], size_t *full_length);
/* A complex number such as (1+2j) makes two cells. */
void gen2_row_split(gen2_row *row, const char *line, char delimiter);
/* Takes thousands separators, and a unit such as mV, which scales the number. */
bool gen2_row_number(const gen2_dialect *dialect, const char *cell, double *number);

#endif
