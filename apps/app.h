/* What every subcommand shares: its entry, its options and its error reports. */
#ifndef GEN2_APPS_APP_H
#define GEN2_APPS_APP_H

#include <gen2/bits.h>

enum {
    APP_DONE = 0,
    APP_FAILED = 1,
    APP_BAD_USAGE = 2,
    APP_PROCEED = -1, /* from app_parse: not an exit status */
};

typedef struct app_command {
    const char *name;
    const char *operands;              /* as in "gen2 NAME operands [options]" */
    const char *summary;               /* one line */
    const char *details;               /* paragraphs for --help; may be NULL */
    int (*run)(int argc, char **argv); /* argv[0] is the subcommand's name */
} app_command;

typedef enum app_option_kind {
    APP_FLAG,   /* bool */
    APP_TEXT,   /* const char * */
    APP_LIST,   /* app_list: the option may repeat */
    APP_NUMBER, /* double, within min and max; takes k, M and G suffixes */
    APP_COUNT,  /* uint64_t, within min and max; decimal, or hex after 0x */
    APP_HEX,    /* gen2_bits, of min to max bits */
    APP_CHOICE, /* int: the index among the words of `value`, which are joined by | */
} app_option_kind;

typedef struct app_list {
    const char *items[64];
    size_t count;
} app_list;

typedef struct app_option {
    const char *name; /* without dashes */
    app_option_kind kind;
    void *target;
    const char *value; /* its placeholder in --help */
    const char *help;
    double min, max;
    char letter; /* an optional short form */
    bool given;
} app_option;

typedef struct app_options {
    app_option items[64];
    size_t count;
    app_list operands;
} app_options;

void app_add(app_options *options, const char *name, app_option_kind kind, void *target,
             const char *value, const char *help);
/* Refine the option last added. */
void app_limit(app_options *options, double min, double max);
void app_letter(app_options *options, char letter);

/* Returns APP_PROCEED, or the exit status after printing help or a usage error. */
int app_parse(app_options *options, const app_command *command, size_t min_operands,
              size_t max_operands, int argc, char **argv);
bool app_given(const app_options *options, const char *name);

/* Each prints "gen2: ..." on stderr; the first two return the fitting exit status. */
int app_report(const gen2_error *error);
int app_usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
void app_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
