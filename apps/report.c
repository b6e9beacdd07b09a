#include "apps/app.h"

#include <stdarg.h>
#include <stdio.h>

static void print_line(const char *format, va_list arguments)
{
    char line[1024];
    vsnprintf(line, sizeof line, format, arguments);
    /* Messages quote file contents, which must not drive the terminal. */
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7F)
            *c = '?';
    fflush(stdout);
    fprintf(stderr, "gen2: %s\n", line);
}

void app_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(format, arguments);
    va_end(arguments);
}

int app_usage_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(format, arguments);
    va_end(arguments);
    return APP_BAD_USAGE;
}

int app_report(const gen2_error *error)
{
    app_warn("%s", error->message);
    return error->status == GEN2_ERR_INPUT ? APP_BAD_USAGE : APP_FAILED;
}
