/* Writes one JSON object on a line: begin, any values, end. NaN is left out. */
#ifndef GEN2_UTIL_JSON_WRITER_H
#define GEN2_UTIL_JSON_WRITER_H

#include <gen2/base.h>
#include <stdio.h>

void gen2_json_begin(FILE *out, const char *type);
void gen2_json_text(FILE *out, const char *key, const char *text);
void gen2_json_integer(FILE *out, const char *key, uint64_t value);
void gen2_json_real(FILE *out, const char *key, double value, int decimals);
void gen2_json_flag(FILE *out, const char *key, bool value);
void gen2_json_end(FILE *out);
/* Begins an object nested in such a line, with its first value. The caller writes its brace. */
void gen2_json_begin_object(FILE *out, const char *key, const char *text);

#endif
