/* Relates the radio's clock to UTC, and holds a simulation to the pace of UTC. */
#ifndef GEN2_LLRP_PACE_H
#define GEN2_LLRP_PACE_H

#include <stdbool.h>

typedef struct llrp_pace {
    bool simulated;
    double ended_s;    /* of the last task */
    double air_s;      /* the radio's clock, as last seen */
    double idle_end_s; /* on that clock, of the pause that a simulation first catches up on */
    double origin_s;   /* when that clock read 0; NaN until a real radio's task has shown it */
    double lost_s;     /* by which a simulation has slipped behind, in all */
} llrp_pace;

/* Seconds of UTC, from a clock that never steps. */
double llrp_now_s(void);

/* Returns the pause that a simulation, whose clock stands still between tasks, must first make. */
double llrp_pace_begin_task(llrp_pace *pace);
void llrp_pace_end_task(llrp_pace *pace);
/* The time of an instant on the radio's clock. A simulation waits here until that has come. */
double llrp_pace_time_of(llrp_pace *pace, double air_s);
/* Likewise for the end of the samples so far. */
void llrp_pace_reach(llrp_pace *pace, double air_s);

#endif
