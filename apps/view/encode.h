/* Pieces of the page's JSON. Each takes the text that goes before its value. */
#ifndef GEN2_APPS_VIEW_ENCODE_H
#define GEN2_APPS_VIEW_ENCODE_H

#include "apps/line.h"

void app_view_put_integer(app_line *line, const char *before, uint64_t value);
/* To this many decimals, or in exponent form for a value of any scale; null if not finite. */
void app_view_put_fixed(app_line *line, const char *before, double value, int decimals);
void app_view_put_scaled(app_line *line, const char *before, double value);
void app_view_put_text(app_line *line, const char *before, const char *text);
/* As a base64 string. */
void app_view_put_bytes(app_line *line, const char *before, const void *data, size_t size);

#endif
