#include "util/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void gen2_error_set(gen2_error *error, gen2_status status, const char *format, ...)
{
    if (!error)
        return;
    /* Formatted apart, so that a caller may wrap the error's own message. */
    gen2_error wrapped = {.status = status};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(wrapped.message, sizeof wrapped.message, format, arguments);
    va_end(arguments);
    *error = wrapped;
}

void *gen2_allocate(size_t count, size_t size, gen2_error *error)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    return memory;
}

void gen2_replace_controls(char *message)
{
    for (char *c = message; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7F)
            *c = '?';
}
