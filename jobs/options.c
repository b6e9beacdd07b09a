/* Options are matched by their whole name: with abbreviations, every new option would break
 * somebody's script. */
#include "jobs/job.h"

#include "mac/codec/epc.h"
#include "util/values.h"
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The job's own copy of a value or an operand, in the order given. */
typedef struct gen2_setting {
    struct gen2_setting *next;
    const gen2_option *option; /* NULL for an operand */
    char text[];
} gen2_setting;

void gen2_add_option(gen2_job *job, const char *name, gen2_option_kind kind, void *target,
                     const char *value, const char *help)
{
    gen2_options *options = &job->options;
    assert(options->count < GEN2_COUNT(options->items));
    options->items[options->count++] =
        (gen2_option){.info = {.name = name,
                               .value = value,
                               .help = help,
                               .numeric = kind == GEN2_OPTION_NUMBER || kind == GEN2_OPTION_COUNT ||
                                          kind == GEN2_OPTION_CHOICE,
                               .repeats = kind == GEN2_OPTION_LIST},
                      .kind = kind,
                      .target = target,
                      .min = -INFINITY,
                      .max = INFINITY,
                      .inherited = options->inheritable};
}

void gen2_limit_option(gen2_job *job, double min, double max)
{
    job->options.items[job->options.count - 1].min = min;
    job->options.items[job->options.count - 1].max = max;
}

void gen2_letter_option(gen2_job *job, char letter)
{
    job->options.items[job->options.count - 1].info.letter = letter;
}

void gen2_add_number(gen2_job *job, const char *name, double *target, const char *value, double min,
                     double max, const char *help)
{
    gen2_add_option(job, name, GEN2_OPTION_NUMBER, target, value, help);
    gen2_limit_option(job, min, max);
}

const gen2_option_info *gen2_job_option(const gen2_job *job, size_t index)
{
    return index < job->options.count ? &job->options.items[index].info : NULL;
}

static bool has_name(const gen2_option *option, const char *name)
{
    const char *own = option->info.name;
    while (*own && (*name == *own || (*name == '_' && *own == '-')))
        own++, name++;
    return !*own && !*name;
}

/* The count of options if there is none. */
static size_t find(const gen2_job *job, const char *name)
{
    size_t index = 0;
    while (index < job->options.count && !has_name(&job->options.items[index], name))
        index++;
    return index;
}

bool gen2_job_given(const gen2_job *job, const char *name)
{
    size_t index = find(job, name);
    return index < job->options.count && job->options.items[index].given;
}

#define REFUSE(option, format, ...)                                                                \
    GEN2_FAIL(error, GEN2_ERR_INPUT, "--%s " format, (option)->info.name, __VA_ARGS__)

static bool within_limits(const gen2_option *option, double value)
{
    return value >= option->min && value <= option->max;
}

static gen2_status refuse_range(const gen2_option *option, const char *text, const char *hint,
                                gen2_error *error)
{
    return REFUSE(option, "must be from %.16g to %.16g, not %s%s", option->min, option->max, text,
                  hint);
}

static gen2_status take_number(const gen2_option *option, const char *text, gen2_error *error)
{
    gen2_unit unit = gen2_unit_named(option->info.value);
    double value;
    if (!gen2_parse_number(text, unit, &value))
        return REFUSE(option, "needs a number such as %s, not \"%s\"", gen2_unit_examples(unit),
                      text);
    if (within_limits(option, value)) {
        *(double *)option->target = value;
        return GEN2_OK;
    }
    char hint[64] = "";
    if (unit == GEN2_UNIT_HZ && within_limits(option, value * 1e6))
        snprintf(hint, sizeof hint, "; did you mean %.10gM?", value);
    return refuse_range(option, text, hint, error);
}

static gen2_status take_count(const gen2_option *option, const char *text, gen2_error *error)
{
    bool is_labelled = has_name(option, "session") || has_name(option, "q");
    uint64_t value;
    if (!gen2_parse_count(text, is_labelled ? *option->info.name : '\0', &value))
        return REFUSE(option, "needs a whole number, not \"%s\"", text);
    if (!within_limits(option, (double)value))
        return refuse_range(option, text, "", error);
    *(uint64_t *)option->target = value;
    return GEN2_OK;
}

/* The text may be a password, so no message quotes it. */
static gen2_status take_bits(const gen2_option *option, const char *text, gen2_error *error)
{
    gen2_bits bits = {0};
    gen2_error cause;
    if (option->kind == GEN2_OPTION_EPC ? gen2_epc_parse(text, &bits, &cause)
                                        : gen2_parse_hex(text, &bits, &cause))
        return REFUSE(option, "%s", cause.message);
    if (within_limits(option, bits.length)) {
        *(gen2_bits *)option->target = bits;
        return GEN2_OK;
    }
    if (option->min == option->max)
        return REFUSE(option, "needs %g hex digits, not %d", option->min / 4, bits.length / 4);
    return REFUSE(option, "needs %g to %g hex digits, not %d", option->min / 4,
                  floor(option->max / 4), bits.length / 4);
}

static gen2_status append(gen2_text_list *list, const char *text, gen2_error *error)
{
    if (list->count == GEN2_COUNT(list->items))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "too many arguments at \"%s\"", text);
    list->items[list->count++] = text;
    return GEN2_OK;
}

static gen2_status take_value(const gen2_option *option, const char *text, gen2_error *error)
{
    switch (option->kind) {
    case GEN2_OPTION_FLAG:
        return gen2_parse_flag(text, option->target)
                   ? GEN2_OK
                   : REFUSE(option, "is true or false, not \"%s\"", text);
    case GEN2_OPTION_TEXT:
        if (!*text)
            return REFUSE(option, "is empty; it needs %s", option->info.value);
        *(const char **)option->target = text;
        return GEN2_OK;
    case GEN2_OPTION_LIST:
        return append(option->target, text, error);
    case GEN2_OPTION_NUMBER:
        return take_number(option, text, error);
    case GEN2_OPTION_COUNT:
        return take_count(option, text, error);
    case GEN2_OPTION_CHOICE:
        return gen2_parse_choice(text, option->info.value, option->target)
                   ? GEN2_OK
                   : REFUSE(option, "must be one of %s, not \"%s\"", option->info.value, text);
    default:
        return take_bits(option, text, error);
    }
}

static gen2_status take(gen2_job *job, gen2_option *option, const char *text, gen2_error *error)
{
    size_t size = strlen(text) + 1;
    gen2_setting *setting = gen2_allocate(1, sizeof *setting + size, error);
    if (!setting)
        return GEN2_ERR_SYSTEM;
    setting->option = option;
    memcpy(setting->text, text, size);
    gen2_status status = option ? take_value(option, setting->text, error)
                                : append(&job->operands, setting->text, error);
    if (status) {
        free(setting);
        return status;
    }
    gen2_options *options = &job->options;
    *(options->last_setting ? &options->last_setting->next : &options->first_setting) = setting;
    options->last_setting = setting;
    if (option)
        option->given = option->kind != GEN2_OPTION_FLAG || *(bool *)option->target;
    return GEN2_OK;
}

#define TOO_LATE "a job's options are fixed once it is checked"

/* The host's tags and clock are there already. */
static bool is_the_hosts_alone(const gen2_option *option)
{
    int index;
    return gen2_parse_choice(option->info.name, "tags|scenario|state|noise-db-hz|rate", &index);
}

gen2_status gen2_job_set(gen2_job *job, const char *name, const char *value, gen2_error *error)
{
    const char *command = job->kind->info.name;
    if (job->steps_done)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, TOO_LATE);
    name = name ? name : "";
    size_t index = find(job, name);
    if (index == job->options.count)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s has no option --%s; see gen2 %s --help",
                         command, name, command);
    gen2_option *option = &job->options.items[index];
    if (job->host && is_the_hosts_alone(option))
        return REFUSE(option, "is set once, for all that share a radio, and not for one %s",
                      command);
    if (!value && option->kind != GEN2_OPTION_FLAG)
        return REFUSE(option, "needs a value: %s", option->info.value);
    locale_t callers = gen2_use_plain_locale();
    gen2_status status = take(job, option, value ? value : "true", error);
    gen2_restore_locale(callers);
    return status;
}

gen2_status gen2_job_add_operand(gen2_job *job, const char *text, gen2_error *error)
{
    if (job->steps_done)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, TOO_LATE);
    return take(job, NULL, text ? text : "", error);
}

/* Whether the job's own options take the place of the host's option of this name. */
static bool is_overridden(const gen2_job *job, const char *name)
{
    static const char *const REPLACES[][2] = {
        {"link", "tari-us"},   {"link", "dr"},          {"freq", "region"},
        {"freq", "freq-list"}, {"region", "freq"},      {"region", "freq-list"},
        {"freq-list", "freq"}, {"freq-list", "region"},
    };
    for (size_t i = 0; i < GEN2_COUNT(REPLACES); i++)
        if (!strcmp(name, REPLACES[i][1]) && gen2_job_given(job, REPLACES[i][0]))
            return true;
    return gen2_job_given(job, name);
}

gen2_status gen2_inherit_options(gen2_job *job, gen2_error *error)
{
    bool wanted[GEN2_COUNT(job->options.items) + 1] = {false};
    for (size_t i = 0; i < job->options.count; i++)
        wanted[i] = !is_overridden(job, job->options.items[i].info.name);
    gen2_status status = GEN2_OK;
    for (const gen2_setting *at = job->host->options.first_setting; at && !status; at = at->next) {
        size_t index = at->option && at->option->inherited ? find(job, at->option->info.name)
                                                           : job->options.count;
        if (wanted[index])
            status = take(job, &job->options.items[index], at->text, error);
    }
    return status;
}

void gen2_options_release(gen2_options *options)
{
    for (gen2_setting *at = options->first_setting, *next; at; at = next) {
        next = at->next;
        explicit_bzero(at->text, strlen(at->text)); /* it may be a key */
        free(at);
    }
}
