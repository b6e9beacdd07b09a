/* Nothing that can be caught may end the program with its carrier on. */
#ifndef GEN2_APPS_SIGNALS_H
#define GEN2_APPS_SIGNALS_H

#include <gen2/job.h>

/* From now on Ctrl-C, SIGTERM and a hang-up stop this job; NULL ends that for the last one. */
void app_stop_on_signals(gen2_job *job);

#endif
