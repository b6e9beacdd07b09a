/* An AccessSpec's OpSpecs as a job's options, and the job's outcomes as their results. */
#ifndef GEN2_LLRP_OPERATIONS_H
#define GEN2_LLRP_OPERATIONS_H

#include "apps/llrp/device.h"
#include "apps/llrp/status.h"
#include "apps/llrp/target.h"

/* Of a read to the end of a bank. Eight of these still fit into one TagReportData. */
#define LLRP_MAX_WORDS_READ 2048

typedef struct llrp_results {
    llrp_node *holder;
    /* A long read comes in pieces. */
    uint8_t read[2 * LLRP_MAX_WORDS_READ];
    size_t read_bytes;
} llrp_results;

/* Refuses in `status` and returns false. */
bool llrp_check_operations(const llrp_device *device, const llrp_node *spec, llrp_node *status);
bool llrp_only_reads(const llrp_node *spec);

void llrp_task_add_operations(llrp_task *task, const llrp_node *spec);
/* A read of the excerpt, with the password of the spec's first operation if that is needed. */
void llrp_task_add_lookup(llrp_task *task, const llrp_node *spec, const llrp_excerpt *excerpt);

/* Adds the result of the next operation. True once that was the last, or failed. */
bool llrp_add_result(llrp_results *results, const llrp_node *spec, const gen2_outcome *outcome);
/* After the task: an operation that gave no outcome lost its tag, or the reader broke. */
void llrp_complete_results(llrp_results *results, const llrp_node *spec, bool reader_broke);
void llrp_clear_results(llrp_results *results);

#endif
