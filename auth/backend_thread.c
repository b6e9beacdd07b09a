#include "auth/backend_thread.h"

#include "util/error.h"
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct gen2_backend_thread {
    gen2_backend *backend;
    const gen2_suite *suite;
    pthread_t thread;
    sem_t sent, returned;
    atomic_bool away; /* says which thread may touch the call */
    gen2_backend_call call;
};

static void run_call(gen2_backend_thread *worker)
{
    gen2_backend_call *call = &worker->call;
    if (call->kind == GEN2_CALL_CHALLENGE) {
        call->status =
            gen2_backend_challenge(worker->backend, worker->suite, &call->challenge, &call->error);
        return;
    }
    call->status = gen2_backend_entropy(worker->backend, &call->entropy, &call->error);
    if (call->status == GEN2_OK)
        call->status = gen2_backend_identify(worker->backend, worker->suite, &call->claim,
                                             &call->identity, &call->error);
}

/* Being woken without a call ends the thread. */
static void *work(void *context)
{
    gen2_backend_thread *worker = context;
    for (;;) {
        if (sem_wait(&worker->sent) != 0)
            continue;
        if (!atomic_load(&worker->away))
            return NULL;
        run_call(worker);
        sem_trywait(&worker->returned); /* on a real radio nobody waits, so keep the count low */
        atomic_store(&worker->away, false);
        sem_post(&worker->returned);
    }
}

static void release(gen2_backend_thread *worker)
{
    sem_destroy(&worker->sent);
    sem_destroy(&worker->returned);
    free(worker);
}

gen2_backend_thread *gen2_backend_thread_create(gen2_backend *backend, const gen2_suite *suite,
                                                gen2_error *error)
{
    gen2_backend_thread *worker = gen2_allocate(1, sizeof *worker, error);
    if (!worker)
        return NULL;
    worker->backend = backend;
    worker->suite = suite;
    sem_init(&worker->sent, 0, 0);
    sem_init(&worker->returned, 0, 0);

    /* Signals are the program's to handle, on its own threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&worker->thread, NULL, work, worker);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!failure)
        return worker;
    gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot start a thread: %s", strerror(failure));
    release(worker);
    return NULL;
}

void gen2_backend_thread_destroy(gen2_backend_thread *worker)
{
    if (!worker)
        return;
    gen2_backend_thread_wait(worker);
    sem_post(&worker->sent);
    pthread_join(worker->thread, NULL);
    release(worker);
}

gen2_backend_call *gen2_backend_thread_call(gen2_backend_thread *worker)
{
    return atomic_load(&worker->away) ? NULL : &worker->call;
}

void gen2_backend_thread_send(gen2_backend_thread *worker)
{
    atomic_store(&worker->away, true);
    sem_post(&worker->sent);
}

void gen2_backend_thread_wait(gen2_backend_thread *worker)
{
    while (atomic_load(&worker->away))
        sem_wait(&worker->returned);
}
