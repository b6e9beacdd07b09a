/* An AntennaConfiguration: whether the radio can follow it, and the options that it stands for. */
#ifndef GEN2_LLRP_ANTENNA_H
#define GEN2_LLRP_ANTENNA_H

#include "apps/llrp/state.h"

/* Each refuses in `status` and returns false. */
bool llrp_check_antenna(const llrp_device *device, const llrp_node *configuration,
                        llrp_node *status);
bool llrp_check_antenna_id(const llrp_node *node, llrp_node *status);
bool llrp_check_protocol(const llrp_node *node, llrp_node *status);
bool llrp_check_not_zero(const llrp_node *node, const char *field, llrp_node *status);

/* The rest go by the AISpec under way, and by the configuration where that is silent. */

/* A task for every tag that passes the filters. */
void llrp_begin_task_for_all(const llrp_reader *reader, const char *job, llrp_task *task);
/* A task for the first tag that answers with this EPC. It leaves the inventory's flags alone. */
void llrp_begin_task_for_one(const llrp_reader *reader, const char *job,
                             const llrp_sighting *sighting, llrp_task *task);

const char *llrp_bank_name(uint64_t bank);
void llrp_task_add_mask(llrp_task *task, uint64_t bank, uint64_t bit, const uint8_t *bytes,
                        size_t bits);

#endif
