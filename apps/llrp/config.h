/* The reader's configuration: defaults for specs, events and keepalives. */
#ifndef GEN2_LLRP_CONFIG_H
#define GEN2_LLRP_CONFIG_H

#include "apps/llrp/state.h"

/* The configuration that the reader starts with; NULL when memory runs out. */
llrp_node *llrp_factory_config(const llrp_device *device);
bool llrp_wants_event(const llrp_reader *reader, llrp_event event);
/* The spec's own child of that kind, or else the configured one. */
const llrp_node *llrp_own_or_default(const llrp_reader *reader, const llrp_node *spec,
                                     llrp_kind kind);
/* Counts the next keepalive from now. */
void llrp_restart_keepalive(llrp_reader *reader);

llrp_handler llrp_get_config, llrp_set_config;

#endif
