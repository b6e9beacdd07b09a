#include "util/json_writer.h"

#include "util/line.h"
#include <math.h>

static gen2_line *begin_value(gen2_line *line, FILE *out, char separator, const char *key)
{
    gen2_line_begin(line, out);
    gen2_line_json_key(line, separator, key);
    return line;
}

static void write_text(FILE *out, char separator, const char *key, const char *text)
{
    gen2_line line;
    gen2_line_json_string(begin_value(&line, out, separator, key), text);
    gen2_line_flush(&line);
}

void gen2_json_begin(FILE *out, const char *type)
{
    write_text(out, '{', "type", type);
}

void gen2_json_begin_object(FILE *out, const char *key, const char *text)
{
    write_text(out, '{', key, text);
}

void gen2_json_text(FILE *out, const char *key, const char *text)
{
    write_text(out, ',', key, text);
}

void gen2_json_integer(FILE *out, const char *key, uint64_t value)
{
    gen2_line line;
    gen2_line_integer(begin_value(&line, out, ',', key), value);
    gen2_line_flush(&line);
}

void gen2_json_real(FILE *out, const char *key, double value, int decimals)
{
    if (!isfinite(value))
        return;
    gen2_line line;
    gen2_line_real(begin_value(&line, out, ',', key), value, decimals);
    gen2_line_flush(&line);
}

void gen2_json_flag(FILE *out, const char *key, bool value)
{
    fprintf(out, ",\"%s\":%s", key, value ? "true" : "false");
}

void gen2_json_end(FILE *out)
{
    fputs("}\n", out);
}
