#include "files/recording/sigmf_names.h"

#include "util/error.h"
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool gen2_name_ends_with(const char *name, const char *ending)
{
    size_t length = strlen(name), ending_length = strlen(ending);
    return length >= ending_length && strcasecmp(name + length - ending_length, ending) == 0;
}

size_t gen2_sigmf_base_length(const char *name)
{
    /* The shell's completion stops at ".sigmf-". */
    static const char *const ENDINGS[] = {".sigmf-data", ".sigmf-meta", ".sigmf-", ".sigmf"};
    for (size_t i = 0; i < GEN2_COUNT(ENDINGS); i++)
        if (gen2_name_ends_with(name, ENDINGS[i]))
            return strlen(name) - strlen(ENDINGS[i]);
    return strlen(name);
}

gen2_status gen2_sigmf_make_names(gen2_sigmf_names *names, const char *name, gen2_error *error)
{
    size_t length = gen2_sigmf_base_length(name);
    if (length + sizeof ".sigmf-data" > sizeof names->data)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the recording's name is too long");
    if (length == 0 || name[length - 1] == '/')
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "\"%s\" lacks a file name for the recording", name);
    snprintf(names->data, sizeof names->data, "%.*s.sigmf-data", (int)length, name);
    snprintf(names->meta, sizeof names->meta, "%.*s.sigmf-meta", (int)length, name);
    return GEN2_OK;
}
