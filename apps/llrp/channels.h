/* Which of the device's channels a client may choose, and what that asks of a task. */
#ifndef GEN2_LLRP_CHANNELS_H
#define GEN2_LLRP_CHANNELS_H

#include "apps/llrp/device.h"
#include "apps/llrp/status.h"

/* `transmitter` is an RFTransmitter and `list` an ImpinjFixedFrequencyList. Either may be NULL. */
bool llrp_check_channels(const llrp_device *device, const llrp_node *transmitter,
                         const llrp_node *list, llrp_node *status);
void llrp_task_set_channels(llrp_task *task, const llrp_device *device,
                            const llrp_node *transmitter, const llrp_node *list);

#endif
