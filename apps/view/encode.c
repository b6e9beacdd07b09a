#include "apps/view/encode.h"

#include <math.h>

void app_view_put_integer(app_line *line, const char *before, uint64_t value)
{
    app_line_text(line, before);
    app_line_integer(line, value);
}

void app_view_put_fixed(app_line *line, const char *before, double value, int decimals)
{
    app_line_text(line, before);
    if (isfinite(value))
        app_line_real(line, value, decimals);
    else
        app_line_text(line, "null");
}

void app_view_put_scaled(app_line *line, const char *before, double value)
{
    char text[32];
    snprintf(text, sizeof text, "%.6g", value);
    app_line_text(line, before);
    app_line_text(line, isfinite(value) ? text : "null");
}

void app_view_put_text(app_line *line, const char *before, const char *text)
{
    app_line_text(line, before);
    app_line_json_string(line, text);
}

void app_view_put_bytes(app_line *line, const char *before, const void *data, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const uint8_t *bytes = data;
    app_line_text(line, before);
    app_line_char(line, '"');
    for (size_t at = 0; at < size; at += 3) {
        uint32_t group = 0;
        for (size_t i = at; i < at + 3; i++)
            group = group << 8 | (i < size ? bytes[i] : 0);
        for (size_t i = 0; i < 4; i++)
            app_line_char(line, at + i <= size ? digits[group >> (18 - 6 * i) & 63] : '=');
    }
    app_line_char(line, '"');
}
