#include "files/recording/text_row.h"

#include "files/recording/heading.h"
#include "util/error.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static void simplify(char *line)
{
    /* UTF-8, then the single bytes of Western code pages. */
    static const struct {
        const char *bytes;
        char plain;
    } SIGNS[] = {
        {"\xE2\x88\x92", '-'}, {"\xE2\x80\x93", '-'}, {"\xE2\x80\xAF", ' '},
        {"\xEF\xBB\xBF", ' '}, {"\xC2\xA0", ' '},     {"\xC2\xB5", 'u'},
        {"\xCE\xBC", 'u'},     {"\xA0", ' '},         {"\xB5", 'u'},
    };
    char *out = line;
    while (*line) {
        size_t sign = 0;
        while (sign < GEN2_COUNT(SIGNS) &&
               strncmp(line, SIGNS[sign].bytes, strlen(SIGNS[sign].bytes)) != 0)
            sign++;
        bool known = sign < GEN2_COUNT(SIGNS);
        *out++ = (char)(known ? SIGNS[sign].plain : *line);
        line += known ? strlen(SIGNS[sign].bytes) : 1;
    }
    *out = '\0';
}

bool gen2_row_read_line(gen2_text_stream *text, char line[GEN2_MAX_LINE], size_t *full_length)
{
    size_t length = 0;
    int c, all_bits = 0;
    for (; (c = gen2_text_next(text)) != EOF && c != '\n'; length++) {
        if (length < GEN2_MAX_LINE - 1)
            line[length] = (char)(c ? c : '?');
        all_bits |= c;
    }
    line[length < GEN2_MAX_LINE ? length : GEN2_MAX_LINE - 1] = '\0';
    if (!isascii(all_bits))
        simplify(line);
    *full_length = length;
    return c != EOF || length;
}

static void add_cell(gen2_row *row, const char *cell)
{
    if (row->count < GEN2_MAX_CELLS)
        row->cells[row->count++] = cell;
}

/* Where the imaginary part of a complex number starts, or NULL. */
static char *imaginary_part(const char *start, char *end)
{
    if (end - start < 4 || !strchr("ij", end[-1]) || !isdigit((unsigned char)end[-2]))
        return NULL;
    for (char *sign = end - 2; sign > start; sign--)
        if (strchr("+-", *sign) && !strchr("eE+", sign[-1]))
            return sign;
    return NULL;
}

/* Ends the cell copied to [start, end), and gives the next free byte. */
static char *finish_cell(gen2_row *row, char *start, char *end)
{
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    while (start < end && isspace((unsigned char)*start))
        start++;
    /* C++ and Octave write a complex number as (1,2), so that a cell has one bracket only. */
    start += start < end && *start == '(';
    end -= start < end && end[-1] == ')';
    *end = '\0';
    add_cell(row, start);
    char *imaginary = imaginary_part(start, end);
    if (imaginary) {
        memmove(imaginary + 1, imaginary, (size_t)(end - 1 - imaginary));
        *imaginary = '\0';
        add_cell(row, imaginary + 1 + (imaginary[1] == '+'));
    }
    return end + 1;
}

void gen2_row_split(gen2_row *row, const char *line, char delimiter)
{
    bool blanks = delimiter == ' ';
    char *out = row->text;
    row->count = 0;
    do {
        char *start = out;
        line += blanks ? strspn(line, " \t") : 0;
        for (bool quoted = false; *line; line++) {
            if (!quoted && (*line == delimiter || (blanks && *line == '\t')))
                break;
            if (*line == '"')
                quoted = !quoted;
            else
                *out++ = *line;
        }
        out = finish_cell(row, start, out);
    } while (*line++);
    while (row->count && !*row->cells[row->count - 1])
        row->count--;
    for (unsigned i = row->count; i < GEN2_MAX_CELLS; i++)
        row->cells[i] = "";
}

/* A separator after one to three digits that do not start with 0, and before exactly three. */
static bool separates_thousands(const char *cell, const char *at)
{
    const char *digits = cell + strspn(cell, "+-");
    size_t leading = strspn(digits, "0123456789");
    return *digits != '0' && leading >= 1 && leading <= 3 && at > digits &&
           strspn(at + 1, "0123456789") == 3;
}

bool gen2_row_number(const gen2_dialect *dialect, const char *cell, double *number)
{
    char plain[128], other_mark = dialect->decimal_mark == '.' ? ',' : '.';
    size_t length = 0;
    bool in_fraction = false;
    /* Spreadsheets mark a cell as text with = or '. */
    cell += *cell == '=' || *cell == '\'';
    for (const char *c = cell; *c; c++) {
        bool separator = *c == other_mark || *c == '\'' || *c == ' ';
        if (separator && !in_fraction && separates_thousands(cell, c))
            continue;
        if (*c == other_mark || length == sizeof plain - 1)
            return false;
        in_fraction |= *c == dialect->decimal_mark;
        plain[length++] = (char)(*c == dialect->decimal_mark ? '.' : *c);
    }
    plain[length] = '\0';
    char *unit = NULL;
    *number = strtod_l(plain, &unit, dialect->c_locale);
    if (unit == plain)
        return false;
    /* Some programs put the minus sign last. */
    if (strcmp(unit, "-") == 0 && *plain != '-') {
        *number = -*number;
        return true;
    }
    double scale = *unit ? gen2_unit_scale(unit + (*unit == ' ')) : 1;
    *number *= scale;
    return scale != 0;
}
