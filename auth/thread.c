#include "auth/thread.h"

#include "util/error.h"
#include <signal.h>
#include <string.h>

bool gen2_thread_start(pthread_t *thread, void *(*run)(void *), void *context, gen2_error *error)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot start a thread: %s", strerror(failure));
    return !failure;
}
