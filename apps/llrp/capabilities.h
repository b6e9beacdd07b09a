#ifndef GEN2_LLRP_CAPABILITIES_H
#define GEN2_LLRP_CAPABILITIES_H

#include "apps/llrp/state.h"

llrp_handler llrp_get_capabilities;

#endif
