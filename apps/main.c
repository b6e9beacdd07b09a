#include "apps/app.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define COMMAND(name) extern const app_command app_command_##name;
#include "command_list.inc"
#undef COMMAND

#define COMMAND(name) &app_command_##name,
static const app_command *const COMMANDS[] = {
#include "command_list.inc" // NOLINT(readability-duplicate-include)
    NULL,
};

static void print_usage(FILE *out)
{
    fprintf(out, "Usage: gen2 COMMAND [options]\n\n"
                 "An EPC Gen2 UHF RFID reader, tag and sniffer for software-defined radio.\n\n"
                 "Commands:\n");
    for (const app_command *const *command = COMMANDS; *command; command++)
        fprintf(out, "  %-13s%s\n", (*command)->name, (*command)->summary);
    fprintf(out, "\nStart with gen2 demo; gen2 COMMAND --help lists a command's options.\n"
                 "The paper's authentication suite is for research only and protects nothing of\n"
                 "value; for a sound one use --suite aes.\n");
}

static int run_command(int argc, char **argv)
{
    for (const app_command *const *command = COMMANDS; *command; command++)
        if (!strcmp(argv[0], (*command)->name))
            return (*command)->run(argc, argv);
    return app_usage_error("no command \"%s\"; see gen2 --help", argv[0]);
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return APP_BAD_USAGE;
    }
    if (argc == 3 && !strcmp(argv[1], "help"))
        return run_command(2, (char *[]){argv[2], "--help", NULL});
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
        print_usage(stdout);
        return APP_DONE;
    }
    if (!strcmp(argv[1], "--version")) {
        printf("gen2 %s\n", gen2_version());
        return APP_DONE;
    }
    return run_command(argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        /* A reader such as head has simply seen enough. */
        if (errno != EPIPE)
            app_warn("cannot write the output: %s", strerror(errno));
        return APP_FAILED;
    }
    return status;
}
