/* Builds lines of output by hand: with printf, formatting would cost more than decoding. */
#ifndef GEN2_APPS_LINE_H
#define GEN2_APPS_LINE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* A line may be of any length: a full buffer is written out. */
typedef struct app_line {
    FILE *out;
    size_t used;
    char buffer[1024];
} app_line;

void app_line_begin(app_line *line, FILE *out);
void app_line_flush(app_line *line);

void app_line_char(app_line *line, char c);
void app_line_text(app_line *line, const char *text);
/* Text and then spaces up to the width. */
void app_line_padded(app_line *line, const char *text, size_t width);
void app_line_integer(app_line *line, uint64_t value);
/* A finite value, as %.*f prints it but never as -0. */
void app_line_real(app_line *line, double value, int decimals);

/* Any text, made safe for its destination. Bytes that are not UTF-8 become U+FFFD. */
void app_line_json_string(app_line *line, const char *text);
void app_line_csv_cell(app_line *line, const char *text);
void app_line_csv_quoted(app_line *line, const char *text); /* part of a cell, inside its quotes */
void app_line_plain(app_line *line, const char *text);

#endif
