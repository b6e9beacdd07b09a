#include "files/recording/sample_type.h"

#include "util/error.h"
#include "util/source.h"
#include <ctype.h>
#include <endian.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define HOST_IS_BIG_ENDIAN (__BYTE_ORDER == __BIG_ENDIAN)

static const char *resolve_alias(const char *name)
{
    static const char *const ALIASES[][2] = {
        {"fc32", "cf32"},       {"fc64", "cf64"},       {"cfile", "cf32"},
        {"sc32", "ci32"},       {"sc16", "ci16"},       {"sc8", "ci8"},
        {"complex", "cf32"},    {"complex16s", "ci8"},  {"complex16u", "cu8"},
        {"complex32s", "ci16"}, {"complex32u", "cu16"}, {"complex64", "cf32"},
        {"complex128", "cf64"}, {"short", "ci16"},      {"float", "cf32"},
        {"double", "cf64"},
    };
    for (size_t i = 0; i < GEN2_COUNT(ALIASES); i++)
        if (strcasecmp(name, ALIASES[i][0]) == 0)
            return ALIASES[i][1];
    return name;
}

/* [c|r] (f|i|s|u) bits [_le|_be] */
bool gen2_sample_type_parse(gen2_sample_type *type, const char *name)
{
    name = resolve_alias(name);
    int domain = tolower((unsigned char)*name);
    name += domain == 'c' || domain == 'r';
    int kind = tolower((unsigned char)*name);
    if (!kind || !isdigit((unsigned char)name[1]))
        return false;
    char *order = NULL;
    unsigned long bits = strtoul(name + 1, &order, 10);
    *type = (gen2_sample_type){.kind = (char)(kind == 's' ? 'i' : kind),
                               .size = (unsigned)(bits / 8),
                               .is_complex = domain == 'c',
                               .big_endian = strcasecmp(order, "_be") == 0};
    return bits % 8 == 0 && bits <= 64 && gen2_sample_type_is_supported(*type) &&
           (!*order || type->big_endian || strcasecmp(order, "_le") == 0);
}

bool gen2_sample_type_is_supported(gen2_sample_type type)
{
    if (type.kind == 'f')
        return type.size == sizeof(float) || type.size == sizeof(double);
    return (type.kind == 'i' || type.kind == 'u') &&
           ((type.size >= 1 && type.size <= 4) || type.size == 8);
}

bool gen2_sample_type_equal(gen2_sample_type a, gen2_sample_type b)
{
    return a.kind == b.kind && a.size == b.size && a.is_complex == b.is_complex &&
           (a.size == 1 || a.big_endian == b.big_endian);
}

void gen2_sample_type_name(gen2_sample_type type, char name[16])
{
    const char *order = type.big_endian ? "_be" : "_le";
    snprintf(name, 16, "%c%c%u%s", type.is_complex ? 'c' : 'r', type.kind, 8 * type.size,
             type.size > 1 ? order : "");
}

size_t gen2_sample_type_bytes(gen2_sample_type type)
{
    return (size_t)type.size * (type.is_complex ? 2 : 1);
}

bool gen2_sample_type_is_native(gen2_sample_type type)
{
    return type.is_complex && type.kind == 'f' && type.size == sizeof(float) &&
           type.big_endian == HOST_IS_BIG_ENDIAN;
}

static float load_number(gen2_sample_type type, const uint8_t *bytes)
{
    union {
        uint64_t bits;
        int64_t integer;
        double real;
    } wide = {gen2_load_integer(bytes, type.size, type.big_endian)};
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)wide.bits};
    if (type.kind == 'f' && type.size == sizeof(float))
        return narrow.real;
    if (type.kind == 'f')
        return fabs(wide.real) <= FLT_MAX ? (float)wide.real : NAN;
    /* An unsigned number's zero is at mid-scale. */
    wide.bits <<= 64 - 8 * type.size + type.spare_bits;
    wide.bits ^= (uint64_t)(type.kind == 'u') << 63;
    return (float)wide.integer * 0x1p-63F;
}

/* What radios write, in loops that vectorise. False for any other type. */
static bool convert_packed(gen2_sample_type type, const uint8_t *restrict bytes, size_t count,
                           float *restrict values)
{
    if (type.size == 1) {
        uint8_t sign = type.kind == 'i' ? 0x80 : 0;
        for (size_t i = 0; i < count; i++)
            values[i] = (float)((bytes[i] ^ sign) - 0x80) * 0x1p-7F;
        return true;
    }
    if (type.size != 2 || type.kind != 'i' || type.big_endian != HOST_IS_BIG_ENDIAN)
        return false;
    for (size_t i = 0; i < count; i++) {
        int16_t number;
        memcpy(&number, bytes + 2 * i, sizeof number);
        values[i] = (float)number * 0x1p-15F;
    }
    return true;
}

void gen2_sample_type_convert(gen2_sample_type type, const uint8_t *bytes, size_t stride,
                              size_t count, float *values, size_t step)
{
    if (stride == type.size && step == 1 && convert_packed(type, bytes, count, values))
        return;
    if (type.kind == 'f' && type.size == sizeof(float) && type.big_endian == HOST_IS_BIG_ENDIAN) {
        for (size_t i = 0; i < count; i++)
            memcpy(&values[i * step], bytes + i * stride, sizeof(float));
        return;
    }
    for (size_t i = 0; i < count; i++)
        values[i * step] = load_number(type, bytes + i * stride);
}
