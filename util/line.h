/* Builds lines of output by hand: with printf, formatting would cost more than decoding. */
#ifndef GEN2_UTIL_LINE_H
#define GEN2_UTIL_LINE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* A line may be of any length: a full buffer is written out. */
typedef struct gen2_line {
    FILE *out;
    size_t used;
    char buffer[1024];
} gen2_line;

void gen2_line_begin(gen2_line *line, FILE *out);
void gen2_line_flush(gen2_line *line);

void gen2_line_char(gen2_line *line, char c);
void gen2_line_text(gen2_line *line, const char *text);
/* Text and then spaces up to the width. */
void gen2_line_padded(gen2_line *line, const char *text, size_t width);
void gen2_line_integer(gen2_line *line, uint64_t value);
/* A finite value, as %.*f prints it but never as -0. */
void gen2_line_real(gen2_line *line, double value, int decimals);

/* Any text, made safe for its destination. Bytes that are not UTF-8 become U+FFFD. */
void gen2_line_json_string(gen2_line *line, const char *text);
void gen2_line_csv_cell(gen2_line *line, const char *text);
void gen2_line_csv_quoted(gen2_line *line,
                          const char *text); /* part of a cell, inside its quotes */
void gen2_line_plain(gen2_line *line, const char *text);
/* The separator, then "key": */
void gen2_line_json_key(gen2_line *line, char separator, const char *key);

/* Users' text for a terminal, with control characters made harmless. */
void gen2_print_plain(FILE *out, const char *text);

#endif
