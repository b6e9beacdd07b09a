#include "radio/uhd/arguments.h"

#include "util/error.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t trim(const char **text, size_t length)
{
    for (; length && **text == ' '; length--)
        ++*text;
    while (length && (*text)[length - 1] == ' ')
        length--;
    return length;
}

bool gen2_uhd_argument(const char *arguments, const char *key, char *value, size_t size)
{
    while (*arguments) {
        const char *name = arguments, *text = name + strcspn(name, "=,");
        const char *end = text + strcspn(text, ",");
        size_t name_length = trim(&name, (size_t)(text - name));
        if (name_length == strlen(key) && !strncmp(name, key, name_length)) {
            text += *text == '=';
            int length = (int)trim(&text, (size_t)(end - text));
            snprintf(value, size, "%.*s", length, text);
            return true;
        }
        arguments = end + (*end == ',');
    }
    return false;
}

gen2_status gen2_uhd_number(const char *arguments, const char *key, double min, double max,
                            double *value, gen2_error *error)
{
    char text[64], *end = NULL;
    if (!gen2_uhd_argument(arguments, key, text, sizeof text))
        return GEN2_OK;
    double number = strtod(text, &end);
    if (end == text || *end || !(number >= min && number <= max))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the device argument %s needs a number from %g to %g, not \"%s\"", key,
                         min, max, text);
    *value = number;
    return GEN2_OK;
}
