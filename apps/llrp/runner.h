/* Runs one task at a time on a thread of its own, and holds a simulation to the clock's pace. */
#ifndef GEN2_LLRP_RUNNER_H
#define GEN2_LLRP_RUNNER_H

#include "apps/llrp/task.h"

typedef struct llrp_runner llrp_runner;

/* The host must be open, and outlive the runner. `warn` is called from the task's thread. */
llrp_runner *llrp_runner_create(gen2_job *host, void (*warn)(const char *text), gen2_error *error);
/* Stops any task, and waits until the carrier is off. */
void llrp_runner_destroy(llrp_runner *runner);

/* A task that cannot start ends at once, with its error in the news. */
void llrp_runner_start(llrp_runner *runner, llrp_task *task);
void llrp_runner_stop(llrp_runner *runner);

/* A descriptor that is readable while there is news. */
int llrp_runner_descriptor(const llrp_runner *runner);
/* False if there is none; it does not wait. */
bool llrp_runner_take_news(llrp_runner *runner, llrp_news *news);

#endif
