/* Pieces of the page's JSON. Each takes the text that goes before its value. */
#ifndef GEN2_JOBS_VIEW_ENCODE_H
#define GEN2_JOBS_VIEW_ENCODE_H

#include "util/line.h"

void gen2_view_put_integer(gen2_line *line, const char *before, uint64_t value);
/* To this many decimals, or in exponent form for a value of any scale; null if not finite. */
void gen2_view_put_fixed(gen2_line *line, const char *before, double value, int decimals);
void gen2_view_put_scaled(gen2_line *line, const char *before, double value);
void gen2_view_put_text(gen2_line *line, const char *before, const char *text);
/* As a base64 string. */
void gen2_view_put_bytes(gen2_line *line, const char *before, const void *data, size_t size);

#endif
