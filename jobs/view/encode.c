#include "jobs/view/encode.h"

#include <math.h>

void gen2_view_put_integer(gen2_line *line, const char *before, uint64_t value)
{
    gen2_line_text(line, before);
    gen2_line_integer(line, value);
}

void gen2_view_put_fixed(gen2_line *line, const char *before, double value, int decimals)
{
    gen2_line_text(line, before);
    if (isfinite(value))
        gen2_line_real(line, value, decimals);
    else
        gen2_line_text(line, "null");
}

void gen2_view_put_scaled(gen2_line *line, const char *before, double value)
{
    char text[32];
    snprintf(text, sizeof text, "%.6g", value);
    gen2_line_text(line, before);
    gen2_line_text(line, isfinite(value) ? text : "null");
}

void gen2_view_put_text(gen2_line *line, const char *before, const char *text)
{
    gen2_line_text(line, before);
    gen2_line_json_string(line, text);
}

void gen2_view_put_bytes(gen2_line *line, const char *before, const void *data, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const uint8_t *bytes = data;
    gen2_line_text(line, before);
    gen2_line_char(line, '"');
    for (size_t at = 0; at < size; at += 3) {
        uint32_t group = 0;
        for (size_t i = at; i < at + 3; i++)
            group = group << 8 | (i < size ? bytes[i] : 0);
        for (size_t i = 0; i < 4; i++)
            gen2_line_char(line, at + i <= size ? digits[group >> (18 - 6 * i) & 63] : '=');
    }
    gen2_line_char(line, '"');
}
