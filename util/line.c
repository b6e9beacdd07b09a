#include "util/line.h"

#include "util/error.h"
#include <math.h>
#include <stdbool.h>
#include <string.h>

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

void gen2_line_begin(gen2_line *line, FILE *out)
{
    line->out = out;
    line->used = 0;
}

void gen2_line_flush(gen2_line *line)
{
    fwrite(line->buffer, 1, line->used, line->out);
    line->used = 0;
}

static void append(gen2_line *line, const char *bytes, size_t count)
{
    if (count > sizeof line->buffer - line->used) {
        gen2_line_flush(line);
        fwrite(bytes, 1, count, line->out);
        return;
    }
    memcpy(line->buffer + line->used, bytes, count);
    line->used += count;
}

void gen2_line_char(gen2_line *line, char c)
{
    append(line, &c, 1);
}

void gen2_line_text(gen2_line *line, const char *text)
{
    append(line, text, strlen(text));
}

void gen2_line_padded(gen2_line *line, const char *text, size_t width)
{
    gen2_line_text(line, text);
    for (size_t length = strlen(text); length < width; length++)
        gen2_line_char(line, ' ');
}

/* Appends value / 10^decimals. */
static void append_fixed(gen2_line *line, uint64_t value, int decimals)
{
    char digits[24], *end = digits + sizeof digits, *start = end;
    for (int place = 0; value || place <= decimals; place++, value /= 10) {
        if (place && place == decimals)
            *--start = '.';
        *--start = (char)('0' + value % 10);
    }
    append(line, start, (size_t)(end - start));
}

void gen2_line_integer(gen2_line *line, uint64_t value)
{
    append_fixed(line, value, 0);
}

void gen2_line_real(gen2_line *line, double value, int decimals)
{
    static const double SCALE[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    const double exact_limit = 0x1p52;
    if ((size_t)decimals >= GEN2_COUNT(SCALE) || !(fabs(value) * SCALE[decimals] < exact_limit)) {
        gen2_line_flush(line);
        fprintf(line->out, "%.*f", decimals, value);
        return;
    }
    uint64_t scaled = (uint64_t)llrint(fabs(value) * SCALE[decimals]);
    if (value < 0 && scaled)
        gen2_line_char(line, '-');
    append_fixed(line, scaled, decimals);
}

/* The length of the well-formed UTF-8 character at text (RFC 3629), or 0. */
static size_t utf8_length(const char *text)
{
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0x80)
        return 1;
    if (byte[0] < 0xC2 || byte[0] > 0xF4)
        return 0;
    unsigned low = byte[0] == 0xE0 ? 0xA0 : byte[0] == 0xF0 ? 0x90 : 0x80;
    unsigned high = byte[0] == 0xED ? 0x9F : byte[0] == 0xF4 ? 0x8F : 0xBF;
    if (byte[1] < low || byte[1] > high)
        return 0;
    size_t length = byte[0] < 0xE0 ? 2 : byte[0] < 0xF0 ? 3 : 4;
    for (size_t i = 2; i < length; i++)
        if ((byte[i] & 0xC0) != 0x80)
            return 0;
    return length;
}

/* Appends one character and returns what follows it. */
static const char *append_character(gen2_line *line, const char *text)
{
    size_t length = utf8_length(text);
    if (!length) {
        gen2_line_text(line, REPLACEMENT_CHARACTER);
        return text + 1;
    }
    append(line, text, length);
    return text + length;
}

/* Without an early exit, so that it is vectorised: bit strings are long. */
static bool needs_no_escape(const char *text, size_t length)
{
    unsigned char special = 0;
    for (size_t i = 0; i < length; i++)
        special |= ((signed char)text[i] < ' ') | (text[i] == '"') | (text[i] == '\\');
    return !special;
}

static void append_json_escaped(gen2_line *line, const char *text)
{
    while (*text) {
        if ((unsigned char)*text < ' ') {
            char escape[8];
            snprintf(escape, sizeof escape, "\\u%04X", (unsigned)*text++);
            gen2_line_text(line, escape);
            continue;
        }
        if (*text == '"' || *text == '\\')
            gen2_line_char(line, '\\');
        text = append_character(line, text);
    }
}

void gen2_line_json_string(gen2_line *line, const char *text)
{
    size_t length = strlen(text);
    gen2_line_char(line, '"');
    if (needs_no_escape(text, length))
        append(line, text, length);
    else
        append_json_escaped(line, text);
    gen2_line_char(line, '"');
}

void gen2_line_csv_quoted(gen2_line *line, const char *text)
{
    while (*text) {
        if (*text == '"')
            gen2_line_char(line, '"');
        text = append_character(line, text);
    }
}

void gen2_line_csv_cell(gen2_line *line, const char *text)
{
    bool quoted = strpbrk(text, ",;\t\"\r\n") != NULL;
    char first = text[strspn(text, " \t\r\n")];
    if (quoted)
        gen2_line_char(line, '"');
    /* Spreadsheets run a cell that starts so; the apostrophe marks it as text. */
    if (first && strchr("=+-@", first))
        gen2_line_char(line, '\'');
    gen2_line_csv_quoted(line, text);
    if (quoted)
        gen2_line_char(line, '"');
}

void gen2_line_plain(gen2_line *line, const char *text)
{
    while (*text) {
        const unsigned char *byte = (const unsigned char *)text;
        bool c0_control = byte[0] < ' ' || byte[0] == 0x7F;
        bool c1_control = byte[0] == 0xC2 && byte[1] >= 0x80 && byte[1] < 0xA0;
        if (c0_control || c1_control) {
            gen2_line_char(line, '?');
            text += 1 + c1_control;
        } else {
            text = append_character(line, text);
        }
    }
}

void gen2_line_json_key(gen2_line *line, char separator, const char *key)
{
    gen2_line_char(line, separator);
    gen2_line_char(line, '"');
    gen2_line_text(line, key);
    gen2_line_text(line, "\":");
}

void gen2_print_plain(FILE *out, const char *text)
{
    gen2_line line;
    gen2_line_begin(&line, out);
    gen2_line_plain(&line, text);
    gen2_line_flush(&line);
}
