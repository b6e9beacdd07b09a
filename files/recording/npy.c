/*   "\x93NUMPY" major:1 minor:1 length:2 (4 from version 2), then a Python literal of that length
 *
 *   {'descr': '<c8', 'fortran_order': False, 'shape': (1000,), }
 *
 * and the array. Time runs along its longer axis. */
#include "files/recording/layout.h"
#include "util/error.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    VERSION_AT = 6,
    LENGTH_AT = 8,
    MAX_HEADER_BYTES = 4096
};

#define MAX_AXIS ((uint64_t)1 << 48)

/* What follows `key':`, or an empty string. */
static const char *value_of(const char *header, const char *key)
{
    const char *found = strstr(header, key);
    if (!found)
        return "";
    found += strlen(key);
    return found + strspn(found, "'\": ");
}

static bool parse_scalar(const char *text, gen2_sample_type *type)
{
    if (!*text || !strchr("<>|=", text[0]) || !text[1] || !isdigit((unsigned char)text[2]))
        return false;
    unsigned size = (unsigned)gen2_smaller(strtoul(text + 2, NULL, 10), UINT8_MAX);
    bool is_complex = text[1] == 'c';
    *type = (gen2_sample_type){.kind = (char)(is_complex ? 'f' : text[1]),
                               .size = is_complex ? size / 2 : size,
                               .is_complex = is_complex,
                               .big_endian = text[0] == '>'};
    return gen2_sample_type_is_supported(*type);
}

/* Integer I/Q is a record of two like fields: [('re', '<i2'), ('im', '<i2')]. */
static bool parse_type(const char *text, gen2_sample_type *type)
{
    if (*text != '[')
        return parse_scalar(text, type);
    char first[8], second[8], end = 0;
    bool paired =
        sscanf(text, "[('%*[^']', '%7[^']'), ('%*[^']', '%7[^']')%c", first, second, &end) == 3 &&
        end == ']' && strcmp(first, second) == 0;
    if (!paired || !parse_scalar(first, type) || type->is_complex)
        return false;
    type->is_complex = true;
    return true;
}

/* Leaves out axes of length 1, and gives false for more than two others. */
static bool parse_shape(const char *text, uint64_t axes[2])
{
    size_t count = 0;
    axes[0] = axes[1] = 1;
    if (*text++ != '(')
        return false;
    while (isdigit((unsigned char)*text)) {
        char *end = NULL;
        uint64_t length = strtoull(text, &end, 10);
        if (length > MAX_AXIS || (length != 1 && count == 2))
            return false;
        if (length != 1)
            axes[count++] = length;
        text = end + strspn(end, "L, ");
    }
    return *text == ')';
}

static gen2_status read_header(gen2_layout *layout, char header[MAX_HEADER_BYTES + 1],
                               gen2_error *error)
{
    uint8_t start[LENGTH_AT + 4] = {0};
    gen2_source_read(&layout->source, 0, start, sizeof start);
    unsigned length_bytes = start[VERSION_AT] == 1 ? 2 : 4;
    uint64_t length = gen2_load_integer(start + LENGTH_AT, length_bytes, false);
    if (length > MAX_HEADER_BYTES ||
        gen2_source_read(&layout->source, LENGTH_AT + length_bytes, header, length) < length)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its NumPy header is cut off or damaged");
    header[length] = '\0';
    layout->offset = LENGTH_AT + length_bytes + length;
    return GEN2_OK;
}

gen2_status gen2_read_npy(gen2_layout *layout, const gen2_recording_config *config,
                          gen2_error *error)
{
    char header[MAX_HEADER_BYTES + 1];
    layout->container = "NumPy";
    if (read_header(layout, header, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    const char *type = value_of(header, "descr"), *shape = value_of(header, "shape");
    if (!parse_type(type, &layout->type))
        return GEN2_FAIL(
            error, GEN2_ERR_INPUT,
            "its NumPy type %.*s is not one of samples; save it as complex64 or float32",
            (int)strcspn(type, *type == '[' ? "]" : "'"), type);
    uint64_t axes[2];
    if (!parse_shape(shape, axes))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its NumPy shape %.*s) is neither a list of samples nor a table of them",
                         (int)strcspn(shape, ")"), shape);
    if (!axes[0] || !axes[1])
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it holds no samples");
    bool time_first = axes[0] >= axes[1], fortran = *value_of(header, "fortran_order") == 'T';
    uint64_t rows = axes[!time_first], columns = axes[time_first];
    gen2_status status = layout->type.is_complex
                             ? gen2_layout_choose_channel(layout, columns, config, error)
                             : gen2_layout_choose_columns(layout, columns, config, error);
    if (status != GEN2_OK)
        return status;
    layout->size = rows * columns * gen2_sample_type_bytes(layout->type);
    layout->by_columns = columns > 1 && time_first == fortran;
    return layout->by_columns ? gen2_source_make_seekable(&layout->source, error) : GEN2_OK;
}
