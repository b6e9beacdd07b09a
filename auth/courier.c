#include "auth/courier.h"

#include "phy/error.h"
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct gen2_courier {
    gen2_backend *backend;
    const gen2_suite *suite;
    pthread_t thread;
    sem_t sent, returned;
    atomic_bool away; /* says which thread may touch the errand */
    gen2_errand errand;
};

static void run_errand(gen2_courier *courier)
{
    gen2_errand *errand = &courier->errand;
    if (errand->kind == GEN2_ERRAND_CHALLENGE) {
        errand->status = gen2_backend_challenge(courier->backend, courier->suite,
                                                &errand->challenge, &errand->error);
        return;
    }
    errand->status = gen2_backend_entropy(courier->backend, &errand->entropy, &errand->error);
    if (errand->status == GEN2_OK)
        errand->status = gen2_backend_identify(courier->backend, courier->suite, &errand->claim,
                                               &errand->identity, &errand->error);
}

/* Being woken without an errand ends the thread. */
static void *work(void *context)
{
    gen2_courier *courier = context;
    for (;;) {
        if (sem_wait(&courier->sent) != 0)
            continue;
        if (!atomic_load(&courier->away))
            return NULL;
        run_errand(courier);
        sem_trywait(&courier->returned); /* on a real radio nobody waits, so keep the count low */
        atomic_store(&courier->away, false);
        sem_post(&courier->returned);
    }
}

static void release(gen2_courier *courier)
{
    sem_destroy(&courier->sent);
    sem_destroy(&courier->returned);
    free(courier);
}

gen2_courier *gen2_courier_create(gen2_backend *backend, const gen2_suite *suite, gen2_error *error)
{
    gen2_courier *courier = gen2_allocate(1, sizeof *courier, error);
    if (!courier)
        return NULL;
    courier->backend = backend;
    courier->suite = suite;
    sem_init(&courier->sent, 0, 0);
    sem_init(&courier->returned, 0, 0);

    /* Signals are the program's to handle, on its own threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&courier->thread, NULL, work, courier);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!failure)
        return courier;
    gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot start a thread: %s", strerror(failure));
    release(courier);
    return NULL;
}

void gen2_courier_destroy(gen2_courier *courier)
{
    if (!courier)
        return;
    gen2_courier_wait(courier);
    sem_post(&courier->sent);
    pthread_join(courier->thread, NULL);
    release(courier);
}

gen2_errand *gen2_courier_errand(gen2_courier *courier)
{
    return atomic_load(&courier->away) ? NULL : &courier->errand;
}

void gen2_courier_send(gen2_courier *courier)
{
    atomic_store(&courier->away, true);
    sem_post(&courier->sent);
}

void gen2_courier_wait(gen2_courier *courier)
{
    while (atomic_load(&courier->away))
        sem_wait(&courier->returned);
}
