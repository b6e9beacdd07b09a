/* Which ROSpec and AISpec run: triggers, priorities, and the events that mark them. */
#ifndef GEN2_LLRP_SCHEDULE_H
#define GEN2_LLRP_SCHEDULE_H

#include "apps/llrp/state.h"

/* For a ROSpec that has just been enabled. */
void llrp_arm_trigger(llrp_reader *reader, llrp_rospec *rospec);
/* Ends the active ROSpec before its time. An immediate trigger does not start it again. */
void llrp_stop_rospec(llrp_reader *reader);

/* When time alone will end the AISpec under way; INFINITY if never. */
double llrp_aispec_deadline_s(const llrp_reader *reader);
/* When time alone will next end or start anything. */
double llrp_schedule_deadline_s(const llrp_reader *reader);
bool llrp_counts_attempts(const llrp_reader *reader);
bool llrp_observed_enough(const llrp_reader *reader);
/* Whether the AISpec under way will be followed by itself, so that the radio need not stop. */
bool llrp_schedule_repeats(const llrp_reader *reader);

/* Ends what is over and starts what is due. */
void llrp_follow_schedule(llrp_reader *reader);

#endif
