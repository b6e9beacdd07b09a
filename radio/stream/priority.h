/* What a thread can ask of Linux in order to be on time. */
#ifndef GEN2_RADIO_STREAM_PRIORITY_H
#define GEN2_RADIO_STREAM_PRIORITY_H

#include <gen2/base.h>
#include <pthread.h>

typedef struct gen2_priority {
    int policy;
    struct sched_param parameters;
    int timer_slack_ns;
} gen2_priority;

/* Makes this thread's timers exact, which anyone may do. With `real_time` it also asks for that
 * priority, and `granted` says whether it has it. Threads that it starts inherit both. Returns
 * what it had before. */
gen2_priority gen2_priority_raise(bool real_time, bool *granted);
void gen2_priority_restore(gen2_priority before);

/* The thread takes no signals: they would cut a driver's waits short. */
gen2_status gen2_start_undisturbed_thread(pthread_t *thread, void *(*run)(void *), void *argument,
                                          gen2_error *error);

#endif
