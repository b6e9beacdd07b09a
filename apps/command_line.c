#include "apps/command_line.h"

#include "util/error.h"
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void app_warn(const char *text)
{
    fflush(stdout);
    char line[1024];
    snprintf(line, sizeof line, "%s", text);
    gen2_replace_controls(line);
    fprintf(stderr, "gen2: %s\n", line);
}

int app_usage_error(const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    app_warn(text);
    return APP_BAD_USAGE;
}

int app_report(const gen2_error *error)
{
    app_warn(error->message);
    return error->status == GEN2_ERR_INPUT ? APP_BAD_USAGE : APP_FAILED;
}

static bool is_withheld(const app_command_line *line, const gen2_option_info *option)
{
    for (const char *const *name = line->withheld; name && *name; name++)
        if (!strcmp(*name, option->name))
            return true;
    return false;
}

static void print_option(const gen2_option_info *option)
{
    int width = option->letter ? printf("  -%c, ", option->letter) : printf("  ");
    width += printf("--%s %s", option->name, option->value ? option->value : "");
    if (width > 26)
        printf("\n%28s%s\n", "", option->help);
    else
        printf("%*s%s\n", 28 - width, "", option->help);
}

static int print_help(const app_command_line *line)
{
    const gen2_job_info *info = line->info;
    printf("Usage: gen2 %s %s%s[options]\n\n%s.\n", info->name,
           info->operands ? info->operands : "", info->operands ? " " : "", info->summary);
    if (info->details)
        printf("\n%s\n", info->details);
    printf("\nOptions:\n");
    const gen2_option_info *option;
    for (size_t i = 0; (option = gen2_job_option(line->job, i)); i++)
        if (!is_withheld(line, option))
            print_option(option);
    for (size_t i = 0; i < line->own_count; i++)
        print_option(&line->own[i].info);
    return APP_DONE;
}

static bool names(const char *argument, const gen2_option_info *option)
{
    if (argument[1] != '-')
        return argument[1] == option->letter && !argument[2];
    size_t length = strcspn(argument + 2, "=");
    return strlen(option->name) == length && !strncmp(option->name, argument + 2, length);
}

/* Sets `own` if it is the front end's. */
static const gen2_option_info *find_option(const app_command_line *line, const char *argument,
                                           app_option **own)
{
    for (size_t i = 0; i < line->own_count; i++)
        if (names(argument, &line->own[i].info)) {
            *own = &line->own[i];
            return &line->own[i].info;
        }
    const gen2_option_info *option;
    for (size_t i = 0; (option = gen2_job_option(line->job, i)); i++)
        if (names(argument, option) && !is_withheld(line, option))
            return option;
    return NULL;
}

/* Takes the option at argv[*index], and its value if that is the next argument. */
static int take_option(const app_command_line *line, int *index, int argc, char **argv)
{
    const char *argument = argv[*index], *command = line->info->name;
    if (!strcmp(argument, "--help") || !strcmp(argument, "-h"))
        return print_help(line);
    app_option *own = NULL;
    const gen2_option_info *option = find_option(line, argument, &own);
    if (!option)
        return app_usage_error("%s has no option %.*s; see gen2 %s --help", command,
                               (int)strcspn(argument, "="), argument, command);
    const char *equals = strchr(argument, '='), *value = equals ? equals + 1 : NULL;
    if (value && !option->value)
        return app_usage_error("--%s takes no value", option->name);
    if (!value && option->value) {
        /* A value that does start with two dashes goes after an equals sign. */
        if (++*index == argc || !strncmp(argv[*index], "--", 2))
            return app_usage_error("--%s needs a value: %s", option->name, option->value);
        value = argv[*index];
    }
    gen2_error error;
    if (own)
        own->given = value ? value : "";
    else if (gen2_job_set(line->job, option->name, value, &error))
        return app_report(&error);
    return APP_PROCEED;
}

int app_parse(const app_command_line *line, int argc, char **argv)
{
    bool only_operands = false;
    int status = APP_PROCEED;
    gen2_error error;
    for (int i = 1; i < argc && status == APP_PROCEED; i++) {
        if (only_operands || argv[i][0] != '-' || !argv[i][1])
            status = gen2_job_add_operand(line->job, argv[i], &error) ? app_report(&error) : status;
        else if (!strcmp(argv[i], "--"))
            only_operands = true;
        else
            status = take_option(line, &i, argc, argv);
    }
    return status;
}
