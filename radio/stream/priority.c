#include "radio/stream/priority.h"

#include "util/error.h"
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>

/* The middle of the range, which is also what UHD's own programs take. */
#define REAL_TIME_PRIORITY 50

static bool take_real_time(int priority)
{
    return !pthread_setschedparam(pthread_self(), SCHED_RR,
                                  &(struct sched_param){.sched_priority = priority});
}

gen2_priority gen2_priority_raise(bool real_time, bool *granted)
{
    gen2_priority before = {.timer_slack_ns = prctl(PR_GET_TIMERSLACK)};
    pthread_getschedparam(pthread_self(), &before.policy, &before.parameters);
    /* By default every timed wait may last 50 us too long, which is more than a packet. */
    prctl(PR_SET_TIMERSLACK, 1UL);
    struct rlimit allowed = {0};
    getrlimit(RLIMIT_RTPRIO, &allowed);
    *granted =
        real_time && (before.policy == SCHED_FIFO || before.policy == SCHED_RR ||
                      take_real_time(REAL_TIME_PRIORITY) || take_real_time((int)allowed.rlim_cur));
    return before;
}

void gen2_priority_restore(gen2_priority before)
{
    pthread_setschedparam(pthread_self(), before.policy, &before.parameters);
    prctl(PR_SET_TIMERSLACK, (unsigned long)before.timer_slack_ns);
}

gen2_status gen2_start_undisturbed_thread(pthread_t *thread, void *(*run)(void *), void *argument,
                                          gen2_error *error)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot start the radio's thread: %s",
                         strerror(failure));
    return GEN2_OK;
}
