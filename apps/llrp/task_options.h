/* The options of a task, from the AISpec under way, or the configuration where that is silent. */
#ifndef GEN2_LLRP_TASK_OPTIONS_H
#define GEN2_LLRP_TASK_OPTIONS_H

#include "apps/llrp/state.h"

/* A task for every tag that passes the filters. */
void llrp_begin_task_for_all(const llrp_reader *reader, const char *job, llrp_task *task);
/* A task for the first tag that answers with this EPC. It leaves the inventory's flags alone. */
void llrp_begin_task_for_one(const llrp_reader *reader, const char *job,
                             const llrp_sighting *sighting, llrp_task *task);

const char *llrp_bank_name(uint64_t bank);
void llrp_task_add_mask(llrp_task *task, uint64_t bank, uint64_t bit, const uint8_t *bytes,
                        size_t bits);

#endif
