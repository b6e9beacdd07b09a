/* The requests that add, list and command ROSpecs. */
#ifndef GEN2_LLRP_ROSPECS_H
#define GEN2_LLRP_ROSPECS_H

#include "apps/llrp/state.h"

llrp_handler llrp_add_rospec, llrp_get_rospecs;
/* DELETE, START, STOP, ENABLE and DISABLE. */
llrp_handler llrp_command_rospec;

/* Both cover AccessSpecs too. */
void llrp_disable_all_specs(llrp_reader *reader);
void llrp_delete_all_specs(llrp_reader *reader);

#endif
