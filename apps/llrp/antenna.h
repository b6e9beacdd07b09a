/* Whether the radio can follow an AntennaConfiguration. */
#ifndef GEN2_LLRP_ANTENNA_H
#define GEN2_LLRP_ANTENNA_H

#include "apps/llrp/state.h"

/* Each refuses in `status` and returns false. */
bool llrp_check_antenna(const llrp_device *device, const llrp_node *configuration,
                        llrp_node *status);
bool llrp_check_antenna_id(const llrp_node *node, llrp_node *status);
bool llrp_check_protocol(const llrp_node *node, llrp_node *status);
bool llrp_check_not_zero(const llrp_node *node, const char *field, llrp_node *status);

#endif
