#include "apps/command_line.h"
#include "apps/job_command.h"
#include "apps/llrp/command.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static void print_usage(FILE *out)
{
    fprintf(out, "Usage: gen2 COMMAND [options]\n\n"
                 "An EPC Gen2 UHF RFID reader, tag and sniffer for software-defined radio.\n\n"
                 "Commands:\n");
    const gen2_job_info *job;
    for (size_t i = 0; (job = gen2_job_list(i)); i++)
        fprintf(out, "  %-13s%s\n", job->name, job->summary);
    fprintf(out, "  %-13s%s\n", app_llrp_info.name, app_llrp_info.summary);
    fprintf(out, "\nStart with gen2 demo; gen2 COMMAND --help lists a command's options.\n"
                 "The paper's authentication suite is for research only and protects nothing of\n"
                 "value; for a sound one use --suite ascon.\n");
}

static int run_command(int argc, char **argv)
{
    return (strcmp(argv[0], app_llrp_info.name) ? app_run_job : app_run_llrp)(argc, argv);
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
    /* A closed pipe, or a file that may grow no more, then fails one write and can be dealt with.
     */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    int status = dispatch(argc, argv);
    /* A reader such as head has simply seen enough. */
    if (fflush(stdout) != 0 && errno != EPIPE) {
        fprintf(stderr, "gen2: cannot write the output: %s\n", strerror(errno));
        return APP_FAILED;
    }
    return status;
}
