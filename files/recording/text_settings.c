/*   Sample Interval,5e-7                    Tektronix
 *   Sample Interval,CH1:0.0000005           Siglent
 *   CH1V,t0 =-4e-03, tInc = 5e-07,          Rigol DHO
 *   X,CH1,Start,Increment,                  Rigol DS, with the values on the next line
 *   Time interval  :,0.50000uS              Owon
 *   ; Samplerate: 2 MHz                     sigrok */
#include "files/recording/text_settings.h"

#include "files/recording/heading.h"
#include <ctype.h>
#include <string.h>

#define DIGITS "0123456789"
#define SEPARATORS ":=,;|\t\""

/* Commas, blanks and apostrophes stand inside a number only where they cannot be delimiters. */
static size_t number_length(const char *value, char delimiter)
{
    size_t length = 0;
    for (;; length++) {
        char c = value[length];
        const char *next = value + length + 1;
        bool inner = c && c != delimiter &&
                     ((c == ',' && isdigit((unsigned char)*next)) ||
                      (strchr("' ", c) && strspn(next, DIGITS) == 3));
        if (!inner && !(c && strchr(DIGITS ".eE+-", c)))
            return length;
    }
}

static double rate_of(const char *label, const char *value, const gen2_dialect *dialect)
{
    const char *start = value;
    value += strspn(value, SEPARATORS " (");
    int channel_length = 0;
    sscanf(value, "%*1[Cc]%*1[Hh]%*1[0-9]:%n", &channel_length);
    sscanf(value, "Analog:%n", &channel_length);
    value += channel_length;
    bool quoted = value > start && value[-1] == '"';
    bool after_comma = memchr(start, ',', (size_t)(value - start));
    size_t length = number_length(value, (char)(quoted        ? 0
                                                : after_comma ? ','
                                                              : dialect->delimiter));
    char digits[64], unit[16] = "";
    snprintf(digits, sizeof digits, "%.*s", (int)length, value);
    sscanf(value + length + (value[length] == ' '), "%15[A-Za-z/]", unit);
    gen2_dialect other = *dialect;
    other.decimal_mark = dialect->decimal_mark == '.' ? ',' : '.';
    double number;
    if (!gen2_row_number(dialect, digits, &number) && !gen2_row_number(&other, digits, &number))
        return 0;
    /* What follows the number may be a unit, or the next setting. */
    double rate_hz = gen2_setting_rate(label, number, unit);
    bool is_unit = rate_hz != 0 || value[length] != ' ' || gen2_setting_is_vague(label);
    return is_unit ? rate_hz : gen2_setting_rate(label, number, "");
}

static double rate_beside(const char *line, const gen2_dialect *dialect)
{
    double rate_hz = 0;
    while (*line && rate_hz == 0) {
        size_t length = strcspn(line, SEPARATORS DIGITS);
        char label[64];
        snprintf(label, sizeof label, "%.*s", (int)length, line);
        bool is_numbered = length && isalpha((unsigned char)line[length - 1]) &&
                           isdigit((unsigned char)line[length]);
        if (length && !is_numbered)
            rate_hz = rate_of(label, line + length, dialect);
        line += length ? length : 1;
    }
    return rate_hz;
}

static double rate_below(const char *line, const char *below, const gen2_dialect *dialect)
{
    gen2_row labels, values;
    gen2_row_split(&labels, line, dialect->delimiter);
    gen2_row_split(&values, below, dialect->delimiter);
    double rate_hz = 0;
    for (unsigned i = 0; i < labels.count && rate_hz == 0; i++)
        rate_hz = rate_of(labels.cells[i], values.cells[i],
                          &(gen2_dialect){0, dialect->decimal_mark, dialect->c_locale});
    return rate_hz;
}

double gen2_text_stated_rate(const char *line, const char *below, const gen2_dialect *dialect)
{
    double rate_hz = rate_beside(line, dialect);
    /* A single column of samples does not show the delimiter. */
    const char delimiters[] = {dialect->delimiter, ',', '\t', '\0'};
    for (const char *mark = delimiters; below && *mark && rate_hz == 0; mark++)
        if (*mark != dialect->decimal_mark || *mark == dialect->delimiter)
            rate_hz = rate_below(line, below,
                                 &(gen2_dialect){*mark, dialect->decimal_mark, dialect->c_locale});
    return rate_hz;
}
