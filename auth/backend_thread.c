#include "auth/backend_thread.h"

#include "auth/thread.h"
#include "util/error.h"
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>

struct gen2_backend_thread {
    gen2_backend *backend;
    const gen2_suite *suite;
    pthread_t id;
    sem_t submitted, finished;
    atomic_bool busy; /* while set, the call belongs to this thread */
    gen2_backend_call call;
};

static void run_call(gen2_backend_thread *thread)
{
    gen2_backend_call *call = &thread->call;
    if (call->kind == GEN2_CALL_CHALLENGE) {
        call->status =
            gen2_backend_challenge(thread->backend, thread->suite, &call->challenge, &call->error);
        return;
    }
    call->status = gen2_backend_entropy(thread->backend, &call->entropy, &call->error);
    if (call->status == GEN2_OK)
        call->status = gen2_backend_identify(thread->backend, thread->suite, &call->claim,
                                             &call->identity, &call->error);
}

/* Being woken without a call ends the thread. */
static void *work(void *context)
{
    gen2_backend_thread *thread = context;
    for (;;) {
        if (sem_wait(&thread->submitted) != 0)
            continue;
        if (!atomic_load(&thread->busy))
            return NULL;
        run_call(thread);
        sem_trywait(&thread->finished); /* on a real radio nobody waits, so keep the count low */
        atomic_store(&thread->busy, false);
        sem_post(&thread->finished);
    }
}

static void release(gen2_backend_thread *thread)
{
    sem_destroy(&thread->submitted);
    sem_destroy(&thread->finished);
    free(thread);
}

gen2_backend_thread *gen2_backend_thread_create(gen2_backend *backend, const gen2_suite *suite,
                                                gen2_error *error)
{
    gen2_backend_thread *thread = gen2_allocate(1, sizeof *thread, error);
    if (!thread)
        return NULL;
    thread->backend = backend;
    thread->suite = suite;
    sem_init(&thread->submitted, 0, 0);
    sem_init(&thread->finished, 0, 0);
    if (gen2_thread_start(&thread->id, work, thread, error))
        return thread;
    release(thread);
    return NULL;
}

void gen2_backend_thread_destroy(gen2_backend_thread *thread)
{
    if (!thread)
        return;
    gen2_backend_thread_wait(thread);
    sem_post(&thread->submitted);
    pthread_join(thread->id, NULL);
    release(thread);
}

gen2_backend_call *gen2_backend_thread_call(gen2_backend_thread *thread)
{
    return atomic_load(&thread->busy) ? NULL : &thread->call;
}

void gen2_backend_thread_submit(gen2_backend_thread *thread)
{
    atomic_store(&thread->busy, true);
    sem_post(&thread->submitted);
}

void gen2_backend_thread_wait(gen2_backend_thread *thread)
{
    while (atomic_load(&thread->busy))
        sem_wait(&thread->finished);
}
