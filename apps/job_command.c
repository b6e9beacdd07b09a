#include "apps/job_command.h"

#include "apps/command_line.h"
#include "apps/signals.h"
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct console {
    bool on_terminal, outlives_output;
    int write_error;
    size_t progress_lines;
} console;

static void show_progress(void *context, const char *text)
{
    console *self = context;
    if (self->progress_lines)
        fprintf(stderr, "\033[%zuA\033[J", self->progress_lines);
    self->progress_lines = 0;
    for (const char *c = text; *c; c++)
        self->progress_lines += *c == '\n';
    /* Without wrapping, the lines can be counted. */
    if (*text)
        fprintf(stderr, "\033[?7l%s\033[?7h", text);
}

static bool print_output(void *context, const gen2_job_output *output)
{
    console *self = context;
    if (self->on_terminal)
        show_progress(self, "");
    if (fwrite(output->text, 1, output->length, stdout) != output->length ||
        (output->live && fflush(stdout) != 0))
        self->write_error = errno;
    return !self->write_error || self->outlives_output;
}

static void print_warning(void *context, const char *text)
{
    show_progress(context, "");
    app_warn(text);
}

static int run(gen2_job *job, gen2_style style)
{
    static char buffer[1 << 16];
    if (!isatty(STDOUT_FILENO))
        setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    if (gen2_job_get_info(job)->must_wind_down)
        app_stop_on_signals(job);
    /* Events that stream to the same terminal show the progress themselves. */
    bool shows_progress =
        isatty(STDERR_FILENO) && (style == GEN2_STYLE_TEXT || !isatty(STDOUT_FILENO));
    console self = {.on_terminal = isatty(STDOUT_FILENO),
                    .outlives_output = gen2_job_get_info(job)->outlives_output};
    gen2_job_observer observer = {.context = &self,
                                  .style = style,
                                  .on_output = print_output,
                                  .on_warning = print_warning,
                                  .on_progress = shows_progress ? show_progress : NULL};
    gen2_error error;
    gen2_status status = gen2_job_run(job, &observer, &error);
    app_stop_on_signals(NULL);
    show_progress(&self, "");
    if (!self.write_error)
        return status ? app_report(&error) : APP_DONE;
    clearerr(stdout);
    /* A reader such as head has simply seen enough. */
    if (self.write_error == EPIPE)
        return status ? APP_FAILED : APP_DONE;
    fprintf(stderr, "gen2: cannot write the output: %s\n", strerror(self.write_error));
    return APP_FAILED;
}

static bool would_print_binary(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (!strcmp(argv[i], "--raw"))
            return isatty(STDOUT_FILENO);
    return false;
}

static int parse_and_run(gen2_job *job, int argc, char **argv)
{
    static const gen2_style STYLES[] = {GEN2_STYLE_JSON, GEN2_STYLE_CSV, GEN2_STYLE_SPREADSHEET};
    app_option styles[] = {
        {.info = {.name = "json", .help = "print one JSON object a line"}},
        {.info = {.name = "csv", .help = "print CSV"}},
        {.info = {.name = "spreadsheet",
                  .help = "print CSV with 0x before hex, so that it stays text"}},
    };
    const gen2_job_info *info = gen2_job_get_info(job);
    size_t offered = info->has_csv ? sizeof styles / sizeof *styles : !info->text_only;
    int status = app_parse(&(app_command_line){info, job, NULL, styles, offered}, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (styles[0].given && (styles[1].given || styles[2].given))
        return app_usage_error("give --json or a style of CSV, not both");
    if (would_print_binary(argc, argv))
        return app_usage_error("--raw writes binary; send it to a file or a pipe");
    gen2_style style = GEN2_STYLE_TEXT;
    for (size_t i = 0; i < offered; i++)
        style = styles[i].given ? STYLES[i] : style;
    return run(job, style);
}

int app_run_job(int argc, char **argv)
{
    gen2_error error;
    gen2_job *job = gen2_job_create(argv[0], &error);
    int status = job ? parse_and_run(job, argc, argv) : app_report(&error);
    gen2_job_destroy(job);
    return status;
}
