/* An AccessSpec's OpSpecs as a job's options, and the job's outcomes as their results. */
#ifndef GEN2_LLRP_OPERATIONS_H
#define GEN2_LLRP_OPERATIONS_H

#include "apps/llrp/device.h"
#include "apps/llrp/status.h"
#include "apps/llrp/target.h"

/* Refuses in `status` and returns false. */
bool llrp_check_operations(const llrp_device *device, const llrp_node *spec, llrp_node *status);
bool llrp_only_reads(const llrp_node *spec);

void llrp_task_add_operations(llrp_task *task, const llrp_node *spec);
/* A read of the excerpt, with the password of the spec's first operation if that is needed. */
void llrp_task_add_lookup(llrp_task *task, const llrp_node *spec, const llrp_excerpt *excerpt);

/* Adds the result of the next operation. True once that was the last, or failed. */
bool llrp_add_result(llrp_node *results, const llrp_node *spec, const gen2_outcome *outcome);
/* After the task: an operation that gave no outcome lost its tag, or the reader broke. */
void llrp_complete_results(llrp_node *results, const llrp_node *spec, bool reader_broke);

#endif
