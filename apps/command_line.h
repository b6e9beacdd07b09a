/* Turns a command's arguments into a job's options. */
#ifndef GEN2_APPS_COMMAND_LINE_H
#define GEN2_APPS_COMMAND_LINE_H

#include <gen2/job.h>

enum {
    APP_DONE = 0,
    APP_FAILED = 1,
    APP_BAD_USAGE = 2,
    APP_PROCEED = -1, /* not an exit status */
};

/* An option that the front end takes for itself. */
typedef struct app_option {
    gen2_option_info info;
    const char *given; /* its value, "" for a flag, or NULL */
} app_option;

typedef struct app_command_line {
    const gen2_job_info *info;
    gen2_job *job;
    /* The job's options that this command does not offer, ending in NULL. May be NULL. */
    const char *const *withheld;
    app_option *own;
    size_t own_count;
} app_command_line;

/* argv[0] is the command. Returns APP_PROCEED, or the exit status after printing help or an error.
 */
int app_parse(const app_command_line *line, int argc, char **argv);

/* Each prints "gen2: ..." on stderr; the first two return the fitting exit status. */
int app_report(const gen2_error *error);
int app_usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
void app_warn(const char *text);

#endif
