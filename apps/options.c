/* Options are matched by their whole name: with getopt_long's abbreviations, every new option
 * would break somebody's script. */
#include "apps/app.h"

#include "util/error.h"
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

void app_add(app_options *options, const char *name, app_option_kind kind, void *target,
             const char *value, const char *help)
{
    if (options->count == GEN2_COUNT(options->items))
        abort();
    options->items[options->count++] =
        (app_option){name, kind, target, value, help, -INFINITY, INFINITY, 0, false};
}

void app_limit(app_options *options, double min, double max)
{
    options->items[options->count - 1].min = min;
    options->items[options->count - 1].max = max;
}

void app_letter(app_options *options, char letter)
{
    options->items[options->count - 1].letter = letter;
}

bool app_given(const app_options *options, const char *name)
{
    for (size_t i = 0; i < options->count; i++)
        if (strcmp(options->items[i].name, name) == 0)
            return options->items[i].given;
    return false;
}

static int print_help(const app_options *options, const app_command *command)
{
    printf("Usage: gen2 %s %s%s[options]\n\n%s.\n", command->name, command->operands,
           *command->operands ? " " : "", command->summary);
    if (command->details)
        printf("\n%s\n", command->details);
    printf("\nOptions:\n");
    for (size_t i = 0; i < options->count; i++) {
        const app_option *option = &options->items[i];
        int width = option->letter ? printf("  -%c, ", option->letter) : printf("  ");
        width += printf("--%s %s", option->name, option->value ? option->value : "");
        if (width > 26)
            printf("\n%28s%s\n", "", option->help);
        else
            printf("%*s%s\n", 28 - width, "", option->help);
    }
    return APP_DONE;
}

static int check_range(const app_option *option, double value, const char *text)
{
    if (value >= option->min && value <= option->max)
        return APP_PROCEED;
    return app_usage_error("--%s must be from %.10g to %.10g, not %s", option->name, option->min,
                           option->max, text);
}

static int take_number(const app_option *option, const char *text)
{
    char *end = NULL;
    double value = strtod(text, &end);
    const char *suffixes = "kmg";
    const char *suffix = *end ? strchr(suffixes, tolower((unsigned char)*end)) : NULL;
    /* A small m is mega only where milli could not be meant. */
    if (end != text && suffix && (*end != 'm' || option->min >= 1)) {
        value *= pow(1000, (double)(suffix - suffixes + 1));
        end++;
    }
    if (end == text || *end || !isfinite(value))
        return app_usage_error("--%s needs a number such as 2.5, 2e6 or 2M, not \"%s\"",
                               option->name, text);
    *(double *)option->target = value;
    return check_range(option, value, text);
}

static int take_count(const app_option *option, const char *text)
{
    char *end = NULL;
    errno = 0;
    uint64_t value = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (!isdigit((unsigned char)*text) || *end || errno)
        return app_usage_error("--%s needs a whole number, not \"%s\"", option->name, text);
    *(uint64_t *)option->target = value;
    return check_range(option, (double)value, text);
}

static int take_hex(const app_option *option, const char *text)
{
    gen2_bits *bits = option->target;
    /* The text may be a password, so no message quotes it. */
    if (!gen2_bits_from_hex(bits, text))
        return bits->length + 4 > GEN2_MAX_BITS
                   ? app_usage_error("--%s has too many hex digits", option->name)
                   : app_usage_error("--%s needs hex digits, and digit %d is not 0-9 or A-F",
                                     option->name, bits->length / 4 + 1);
    if (bits->length >= option->min && bits->length <= option->max)
        return APP_PROCEED;
    if (option->min == option->max)
        return app_usage_error("--%s needs %g hex digits, not %d", option->name, option->min / 4,
                               bits->length / 4);
    return app_usage_error("--%s needs %g to %g hex digits, not %d", option->name, option->min / 4,
                           floor(option->max / 4), bits->length / 4);
}

static int take_choice(const app_option *option, const char *text)
{
    int index = 0;
    for (const char *word = option->value; *word; index++) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncasecmp(word, text, length) == 0) {
            *(int *)option->target = index;
            return APP_PROCEED;
        }
        word += length + (word[length] == '|');
    }
    return app_usage_error("--%s must be one of %s, not \"%s\"", option->name, option->value, text);
}

static int append(app_list *list, const char *text)
{
    if (list->count == GEN2_COUNT(list->items))
        return app_usage_error("too many arguments at \"%s\"", text);
    list->items[list->count++] = text;
    return APP_PROCEED;
}

static int take_value(const app_option *option, const char *text)
{
    switch (option->kind) {
    case APP_FLAG:
        return app_usage_error("--%s takes no value", option->name);
    case APP_TEXT:
        if (!*text)
            return app_usage_error("--%s is empty; it needs %s", option->name, option->value);
        *(const char **)option->target = text;
        return APP_PROCEED;
    case APP_LIST:
        return append(option->target, text);
    case APP_NUMBER:
        return take_number(option, text);
    case APP_COUNT:
        return take_count(option, text);
    case APP_HEX:
        return take_hex(option, text);
    default:
        return take_choice(option, text);
    }
}

static app_option *find_option(app_options *options, const char *argument)
{
    size_t length = strcspn(argument + 2, "=");
    for (size_t i = 0; i < options->count; i++) {
        app_option *option = &options->items[i];
        if (argument[1] == '-'
                ? strlen(option->name) == length && !strncmp(option->name, argument + 2, length)
                : argument[1] == option->letter && !argument[2])
            return option;
    }
    return NULL;
}

/* Takes the option at argv[*index], and its value if that is the next argument. */
static int take_option(app_options *options, const app_command *command, int *index, int argc,
                       char **argv)
{
    const char *argument = argv[*index];
    if (!strcmp(argument, "--help") || !strcmp(argument, "-h"))
        return print_help(options, command);
    app_option *option = find_option(options, argument);
    if (!option)
        return app_usage_error("%s has no option %s; see gen2 %s --help", command->name, argument,
                               command->name);
    option->given = true;
    const char *equals = strchr(argument, '=');
    if (equals)
        return take_value(option, equals + 1);
    if (option->kind == APP_FLAG) {
        *(bool *)option->target = true;
        return APP_PROCEED;
    }
    if (++*index == argc)
        return app_usage_error("--%s needs a value: %s", option->name, option->value);
    return take_value(option, argv[*index]);
}

int app_parse(app_options *options, const app_command *command, size_t min_operands,
              size_t max_operands, int argc, char **argv)
{
    bool only_operands = false;
    for (int i = 1; i < argc; i++) {
        int status = APP_PROCEED;
        if (only_operands || argv[i][0] != '-' || !argv[i][1])
            status = append(&options->operands, argv[i]);
        else if (!strcmp(argv[i], "--"))
            only_operands = true;
        else
            status = take_option(options, command, &i, argc, argv);
        if (status != APP_PROCEED)
            return status;
    }
    if (options->operands.count > max_operands)
        return app_usage_error("unexpected argument \"%s\"; see gen2 %s --help",
                               options->operands.items[max_operands], command->name);
    if (options->operands.count < min_operands)
        return app_usage_error("usage: gen2 %s %s [options]", command->name, command->operands);
    return APP_PROCEED;
}
