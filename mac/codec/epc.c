/* All schemes but GID are (TDS 14.5)
 *
 *   header:8 filter:3 partition:3 company-prefix reference serial, then zeros to a whole word
 *
 * where the partition says how the company prefix and the reference share their bits and digits. */
#include "mac/codec/epc.h"

#include "util/error.h"
#include "util/values.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define PREFIX "urn:epc:tag:"
#define PLAIN_MARKS "!'()*+,-.:;=_" /* with letters and digits, the characters of TDS table A-1 */
#define ESCAPED_MARKS "\"%&/<>?"

enum {
    PARTITIONS = 7,
    MOST_COMPANY_DIGITS = 12,
    CHARACTER_BITS = 7,
    MAX_FIELDS = 4,
};

static const uint8_t COMPANY_BITS[PARTITIONS] = {40, 37, 34, 30, 27, 24, 20};

typedef enum form {
    INTEGER, /* with no leading zeros */
    PADDED,  /* to its digits, which may be none */
    STRING,
} form;

typedef struct uri_field {
    const char *name;
    form form;
    unsigned bits, digits;
} uri_field;

typedef struct uri_scheme {
    const char *name;
    uint8_t header, bits;
    uint8_t shared_bits, shared_digits; /* no digits: the reference is a plain integer */
    uint8_t serial_bits;                /* over 64: it is a string */
} uri_scheme;

static const uri_scheme SCHEMES[] = {
    {"sgtin-96", 0x30, 96, 44, 13, 38},   {"sgtin-198", 0x36, 198, 44, 13, 140},
    {"sscc-96", 0x31, 96, 58, 17, 0},     {"sgln-96", 0x32, 96, 41, 12, 41},
    {"sgln-195", 0x39, 195, 41, 12, 140}, {"grai-96", 0x33, 96, 44, 12, 38},
    {"grai-170", 0x37, 170, 44, 12, 112}, {"giai-96", 0x34, 96, 82, 0, 0},
    {"gsrn-96", 0x2D, 96, 58, 17, 0},     {"gdti-96", 0x2C, 96, 41, 12, 41},
    {"gdti-174", 0x3E, 174, 41, 12, 119}, {"gid-96", 0x35, 96, 0, 0, 0},
};

static unsigned whole_words(unsigned bits)
{
    return (bits + 15) / 16 * 16;
}

/* The fields after the header, as the URI has them. Returns how many. */
static size_t lay_out(const uri_scheme *scheme, unsigned partition, uri_field fields[MAX_FIELDS])
{
    if (!scheme->shared_bits) {
        fields[0] = (uri_field){"manager number", INTEGER, 28, 0};
        fields[1] = (uri_field){"object class", INTEGER, 24, 0};
        fields[2] = (uri_field){"serial", INTEGER, 36, 0};
        return 3;
    }
    unsigned bits = COMPANY_BITS[partition], digits = MOST_COMPANY_DIGITS - partition;
    fields[0] = (uri_field){"filter", INTEGER, 3, 0};
    fields[1] = (uri_field){"company prefix", PADDED, bits, digits};
    fields[2] = (uri_field){"reference", scheme->shared_digits ? PADDED : INTEGER,
                            scheme->shared_bits - bits, scheme->shared_digits - digits};
    fields[3] =
        (uri_field){"serial", scheme->serial_bits > 64 ? STRING : INTEGER, scheme->serial_bits, 0};
    return scheme->serial_bits ? 4 : 3;
}

static uint64_t get_wide(const gen2_bits *bits, size_t at, unsigned width)
{
    unsigned high = width > 32 ? width - 32 : 0;
    return (uint64_t)gen2_bits_get(bits, at, high) << 32 |
           gen2_bits_get(bits, at + high, width - high);
}

static bool is_zero(const gen2_bits *bits, size_t from, size_t end)
{
    for (; from < end; from++)
        if (gen2_bits_get(bits, from, 1))
            return false;
    return true;
}

/* Several times faster than printf, on a path that every EPC of a recording takes. NULL if a padded
 * value has too many digits. */
static char *write_number(char *text, uint64_t value, const uri_field *field)
{
    unsigned digits = field->form == PADDED ? field->digits : 1;
    for (uint64_t rest = value / 10; field->form == INTEGER && rest; rest /= 10)
        digits++;
    for (unsigned i = digits; i--; value /= 10)
        text[i] = (char)('0' + value % 10);
    return value ? NULL : text + digits;
}

static bool is_plain(int c)
{
    return c > 0 && c < 0x80 && (isalnum(c) || strchr(PLAIN_MARKS, c));
}

static bool is_escaped(int c)
{
    return c > 0 && strchr(ESCAPED_MARKS, c);
}

static char *write_string(char *text, const gen2_bits *epc, size_t at, size_t end)
{
    const char *start = text;
    for (int c; at < end && (c = (int)gen2_bits_get(epc, at, CHARACTER_BITS));
         at += CHARACTER_BITS) {
        if (is_plain(c)) {
            *text++ = (char)c;
        } else if (is_escaped(c)) {
            *text++ = '%';
            *text++ = (char)('0' + c / 16);
            *text++ = "0123456789ABCDEF"[c % 16];
        } else {
            return NULL;
        }
    }
    return text != start && is_zero(epc, at, end) ? text : NULL;
}

static bool write_uri(const uri_scheme *scheme, const gen2_bits *epc, char *uri)
{
    unsigned partition = scheme->shared_bits ? gen2_bits_get(epc, 11, 3) : 0;
    if (partition >= PARTITIONS || epc->length != whole_words(scheme->bits))
        return false;
    uri_field fields[MAX_FIELDS];
    size_t count = lay_out(scheme, partition, fields), at = 8;
    char *text = stpcpy(stpcpy(uri, PREFIX), scheme->name);
    for (size_t i = 0; i < count && text; at += fields[i++].bits) {
        at += i == 1 && scheme->shared_bits ? 3 : 0;
        *text++ = i ? '.' : ':';
        text = fields[i].form == STRING
                   ? write_string(text, epc, at, at + fields[i].bits)
                   : write_number(text, get_wide(epc, at, fields[i].bits), &fields[i]);
    }
    if (text)
        *text = '\0';
    return text && is_zero(epc, at, epc->length);
}

bool gen2_epc_uri(const gen2_bits *epc, char uri[GEN2_EPC_URI_SIZE])
{
    for (size_t i = 0; i < GEN2_COUNT(SCHEMES); i++)
        if (SCHEMES[i].header == gen2_bits_get(epc, 0, 8) && write_uri(&SCHEMES[i], epc, uri))
            return true;
    *uri = '\0';
    return false;
}

static void pad_to(gen2_bits *bits, size_t length)
{
    while (bits->length < length)
        gen2_bits_append(bits, 0, 1);
}

static gen2_status read_number(const char *text, size_t length, const uri_field *field,
                               gen2_bits *epc, gen2_error *error)
{
    uint64_t value = 0, largest = (1ULL << field->bits) - 1;
    bool is_number = strspn(text, "0123456789") >= length;
    if (field->form == PADDED && (!is_number || length != field->digits))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "needs %u digits for the URI's %s", field->digits,
                         field->name);
    for (size_t i = 0; i < length && is_number; i++) {
        is_number = value <= largest / 10;
        value = 10 * value + (uint64_t)(text[i] - '0');
    }
    bool loses_zeros = field->form == INTEGER && (!length || (length > 1 && *text == '0'));
    if (!is_number || value > largest || loses_zeros)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "needs the URI's %s as a number from 0 to %llu, with no leading zeros",
                         field->name, (unsigned long long)largest);
    unsigned high = field->bits > 32 ? field->bits - 32 : 0;
    gen2_bits_append(epc, (uint32_t)(value >> 32), high);
    gen2_bits_append(epc, (uint32_t)value, field->bits - high);
    return GEN2_OK;
}

static gen2_status read_string(const char *text, const uri_field *field, gen2_bits *epc,
                               gen2_error *error)
{
    size_t end = epc->length + field->bits;
    do {
        int c = (unsigned char)*text++;
        bool has_escape =
            c == '%' && isxdigit((unsigned char)text[0]) && isxdigit((unsigned char)text[1]);
        if (has_escape) {
            c = (int)strtol((char[]){text[0], text[1], '\0'}, NULL, 16);
            text += 2;
        }
        if (!(is_plain(c) || (is_escaped(c) && (has_escape || c != '%'))) || epc->length == end)
            return GEN2_FAIL(error, GEN2_ERR_INPUT,
                             "needs the URI's %s as 1 to %u letters, digits and marks among %s, "
                             "with %%25 for %%",
                             field->name, field->bits / CHARACTER_BITS, PLAIN_MARKS ESCAPED_MARKS);
        gen2_bits_append(epc, (uint32_t)c, CHARACTER_BITS);
    } while (*text);
    pad_to(epc, end);
    return GEN2_OK;
}

static gen2_status read_fields(const uri_scheme *scheme, const char *text, gen2_bits *epc,
                               gen2_error *error)
{
    const char *dot = strchr(text, '.');
    size_t partition = scheme->shared_bits && dot ? MOST_COMPANY_DIGITS - strcspn(dot + 1, ".") : 0;
    if (partition >= PARTITIONS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "needs a filter, then a company prefix of 6 to 12 digits, in its URI");
    uri_field fields[MAX_FIELDS];
    size_t count = lay_out(scheme, (unsigned)partition, fields);
    epc->length = 0;
    gen2_bits_append(epc, scheme->header, 8);
    for (size_t i = 0; i < count; i++) {
        size_t length = i + 1 < count ? strcspn(text, ".") : strlen(text);
        if (i + 1 < count && !text[length])
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "lacks the %s of a %s URI", fields[i + 1].name,
                             scheme->name);
        if (i == 1 && scheme->shared_bits)
            gen2_bits_append(epc, (uint32_t)partition, 3);
        if (fields[i].form == STRING ? read_string(text, &fields[i], epc, error)
                                     : read_number(text, length, &fields[i], epc, error))
            return GEN2_ERR_INPUT;
        text += length + 1;
    }
    pad_to(epc, whole_words(scheme->bits));
    return GEN2_OK;
}

gen2_status gen2_epc_parse(const char *text, gen2_bits *epc, gen2_error *error)
{
    char uri[2 * GEN2_EPC_URI_SIZE];
    if (!gen2_trim(text, uri, sizeof uri))
        return gen2_parse_hex(text, epc, error);
    const char *name = uri + (strncasecmp(uri, PREFIX, strlen(PREFIX)) ? 0 : strlen(PREFIX));
    size_t length = strcspn(name, ":");
    for (const uri_scheme *each = SCHEMES; each < SCHEMES + GEN2_COUNT(SCHEMES); each++)
        if (name[length] && strlen(each->name) == length && !strncasecmp(name, each->name, length))
            return read_fields(each, name + length + 1, epc, error);
    if (name == uri && !strncasecmp(uri, "urn:", strlen("urn:")))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "needs a tag URI, such as " PREFIX
                         "sgtin-96:3.0614141.812345.6789; other kinds do not fix every bit");
    if (name != uri || (name[length] && strchr(name, '.')))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "names a scheme that is not known here, %.*s; give the EPC in hex",
                         (int)length, name);
    return gen2_parse_hex(text, epc, error);
}
