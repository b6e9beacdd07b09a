/* gen2 llrp */
#ifndef GEN2_LLRP_COMMAND_H
#define GEN2_LLRP_COMMAND_H

#include <gen2/job.h>

extern const gen2_job_info app_llrp_info;

/* argv[0] is the command. Returns the exit status. */
int app_run_llrp(int argc, char **argv);

#endif
