/* Runs a job as a command: its output goes to stdout, and its warnings and progress to stderr. */
#ifndef GEN2_APPS_JOB_COMMAND_H
#define GEN2_APPS_JOB_COMMAND_H

/* argv[0] names the job. Returns the exit status. */
int app_run_job(int argc, char **argv);

#endif
