/* Gathers rows of numbers in a scratch file, since only the whole of a table shows which column is
 * time and what the rate is. */
#ifndef GEN2_FILES_RECORDING_TABLE_H
#define GEN2_FILES_RECORDING_TABLE_H

#include "files/recording/heading.h"
#include "files/recording/layout.h"

enum {
    GEN2_MAX_TABLE_COLUMNS = 64
};

/* How a column moves. Lines are the file's, for messages. */
typedef struct gen2_trend {
    double first, last, largest_rise;
    uint64_t first_row, last_row, rises, falls, repeats;
    uint64_t fall_line, largest_rise_line;
    bool seen;
} gen2_trend;

/* Its user opens and closes the scratch file, and fills in the first three members. */
typedef struct gen2_table {
    gen2_heading headings[GEN2_MAX_TABLE_COLUMNS];
    unsigned columns;
    const char *line_name; /* "line" or "row" */
    gen2_scratch scratch;
    gen2_trend trends[GEN2_MAX_TABLE_COLUMNS];
    uint64_t rows;
} gen2_table;

void gen2_table_add_row(gen2_table *table, const double *values, uint64_t line);
/* Takes the rate from a time column, chooses the columns, and makes the table the layout's source.
 */
gen2_status gen2_table_finish(gen2_table *table, gen2_layout *layout,
                              const gen2_recording_config *config, gen2_error *error);

#endif
