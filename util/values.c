#include "util/values.h"

#include "util/blank.h"
#include "util/error.h"
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    WORD_SIZE = 64
};

static const struct {
    const char *name, *examples;
} UNITS[] = {
    [GEN2_UNIT_NONE] = {"", "2.5 or 2e6"},        [GEN2_UNIT_HZ] = {"HZ", "2e6, 2M or 915MHz"},
    [GEN2_UNIT_KHZ] = {"KHZ", "250 or 250k"},     [GEN2_UNIT_S] = {"S", "2.5, 200ms or 5min"},
    [GEN2_UNIT_US] = {"US", "700, 700us or 1ms"}, [GEN2_UNIT_DB] = {"DB", "20 or 20dB"},
    [GEN2_UNIT_M] = {"M", "1.5 or 150cm"},
};

/* A unit's spellings, with its size in hertz, microseconds, decibels or millimetres. Nobody means
 * millihertz, so a small m is mega. */
static const struct {
    gen2_unit quantity;
    const char *spellings;
    double size;
} SUFFIXES[] = {
    {GEN2_UNIT_HZ, "hz|sps|s/s|sa/s", 1},
    {GEN2_UNIT_HZ, "k|khz|ksps|ks/s|ksa/s", 1e3},
    {GEN2_UNIT_HZ, "m|mhz|msps|ms/s|msa/s", 1e6},
    {GEN2_UNIT_HZ, "g|ghz|gsps|gs/s|gsa/s", 1e9},
    {GEN2_UNIT_S, "us|\xC2\xB5s|\xCE\xBCs", 1},
    {GEN2_UNIT_S, "ms", 1e3},
    {GEN2_UNIT_S, "s|sec", 1e6},
    {GEN2_UNIT_S, "min", 60e6},
    {GEN2_UNIT_S, "h", 3600e6},
    {GEN2_UNIT_DB, "db", 1},
    {GEN2_UNIT_M, "mm", 1},
    {GEN2_UNIT_M, "cm", 10},
    {GEN2_UNIT_M, "m", 1e3},
};

gen2_unit gen2_unit_named(const char *name)
{
    for (size_t i = 0; i < GEN2_COUNT(UNITS); i++)
        if (!strcmp(name, UNITS[i].name))
            return (gen2_unit)i;
    return GEN2_UNIT_NONE;
}

const char *gen2_unit_examples(gen2_unit unit)
{
    return UNITS[unit].examples;
}

bool gen2_trim(const char *text, char *trimmed, size_t size)
{
    const char *start = gen2_skip_blanks(text), *end = start;
    for (const char *at = start; *at; at = gen2_skip_blanks(end))
        end = at + 1;
    size_t length = (size_t)(end - start);
    if (length >= size)
        return false;
    memcpy(trimmed, start, length);
    trimmed[length] = '\0';
    return true;
}

bool gen2_parse_choice(const char *text, const char *words, int *index)
{
    char typed[WORD_SIZE];
    if (!gen2_trim(text, typed, sizeof typed))
        return false;
    for (char *c = strchr(typed, '_'); c; c = strchr(c, '_'))
        *c = '-';
    for (int at = 0; *words; at++) {
        size_t length = strcspn(words, "|");
        if (strlen(typed) == length && !strncasecmp(words, typed, length)) {
            *index = at;
            return true;
        }
        words += length + (words[length] == '|');
    }
    return false;
}

bool gen2_parse_flag(const char *text, bool *value)
{
    int index;
    if (!gen2_parse_choice(text, "false|true|no|yes|off|on|0|1", &index))
        return false;
    *value = index % 2;
    return true;
}

/* The number in the wanted unit; NaN if the suffix is none of that quantity's. */
static double convert(double number, const char *suffix, gen2_unit unit)
{
    gen2_unit quantity = unit == GEN2_UNIT_KHZ  ? GEN2_UNIT_HZ
                         : unit == GEN2_UNIT_US ? GEN2_UNIT_S
                                                : unit;
    double wanted = unit == GEN2_UNIT_S                            ? 1e6
                    : unit == GEN2_UNIT_KHZ || unit == GEN2_UNIT_M ? 1e3
                                                                   : 1;
    int spelling;
    for (size_t i = 0; i < GEN2_COUNT(SUFFIXES); i++)
        if (SUFFIXES[i].quantity == quantity &&
            gen2_parse_choice(suffix, SUFFIXES[i].spellings, &spelling))
            return SUFFIXES[i].size == wanted ? number : number * SUFFIXES[i].size / wanted;
    /* A bare prefix multiplies any unit, but for an m that could be milli. */
    if (*suffix != 'm' && gen2_parse_choice(suffix, "k|m|g", &spelling))
        return number * pow(1000, spelling + 1);
    return NAN;
}

locale_t gen2_use_plain_locale(void)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

void gen2_restore_locale(locale_t earlier)
{
    if (earlier)
        freelocale(uselocale(earlier));
}

bool gen2_parse_number(const char *text, gen2_unit unit, double *value)
{
    const char *start = gen2_skip_blanks(text);
    char *end = NULL;
    locale_t callers = gen2_use_plain_locale();
    double number = strtod(start, &end);
    gen2_restore_locale(callers);
    const char *suffix = gen2_skip_blanks(end);
    if (*suffix)
        number = convert(number, suffix, unit);
    if (end == start || !isfinite(number))
        return false;
    *value = number;
    return true;
}

bool gen2_parse_count(const char *text, char label, uint64_t *value)
{
    const double largest_exact = 0x1p53;
    text = gen2_skip_blanks(text);
    text += label && tolower((unsigned char)*text) == label;
    if (!isdigit((unsigned char)*text))
        return false;
    char *end = NULL;
    errno = 0;
    uint64_t count = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (errno)
        return false;
    if (*gen2_skip_blanks(end)) {
        /* "1.000" is a thousand in much of the world, so a point needs a multiplier after it. */
        double number;
        if (!strpbrk(end, "ekKEMG") || !gen2_parse_number(text, GEN2_UNIT_NONE, &number) ||
            number != floor(number) || number > largest_exact)
            return false;
        count = (uint64_t)number;
    }
    *value = count;
    return true;
}

gen2_status gen2_parse_hex(const char *text, gen2_bits *bits, gen2_error *error)
{
    if (gen2_bits_from_hex(bits, text))
        return GEN2_OK;
    if (bits->length + 4 > GEN2_MAX_BITS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "has too many hex digits");
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "needs hex digits, and digit %d is not 0-9 or A-F%s",
                     bits->length / 4 + 1,
                     strpbrk(text, ":-") ? "; colons and dashes go between whole bytes" : "");
}
