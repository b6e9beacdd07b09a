#include "blocks/tag/tag_store.h"

#include "util/error.h"
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct gen2_tag_store {
    gen2_tag_saver *save;
    pthread_t thread;
    sem_t wanted, done;
    /* While this is BUSY, the memory and the error belong to the thread. */
    _Atomic gen2_store_result result;
    gen2_tag_memory memory;
    gen2_error error;
    char path[];
};

static void *serve(void *argument)
{
    gen2_tag_store *store = argument;
    for (;;) {
        if (sem_wait(&store->wanted))
            continue;
        if (store->result != GEN2_STORE_BUSY)
            return NULL;
        gen2_status status = store->save(store->path, &store->memory, &store->error);
        store->result = status ? GEN2_STORE_FAILED : GEN2_STORE_SAVED;
        sem_post(&store->done);
    }
}

gen2_tag_store *gen2_tag_store_create(gen2_tag_saver *save, const char *path, gen2_error *error)
{
    size_t path_size = strlen(path) + 1;
    gen2_tag_store *store = gen2_allocate(1, sizeof *store + path_size, error);
    if (!store)
        return NULL;
    store->save = save;
    store->result = GEN2_STORE_SAVED;
    memcpy(store->path, path, path_size);
    sem_init(&store->wanted, 0, 0);
    sem_init(&store->done, 0, 0);
    int failure = pthread_create(&store->thread, NULL, serve, store);
    if (!failure)
        return store;
    gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot start a thread: %s", strerror(failure));
    free(store);
    return NULL;
}

void gen2_tag_store_destroy(gen2_tag_store *store)
{
    if (!store)
        return;
    /* The thread ends when it is woken with nothing to save. */
    sem_post(&store->wanted);
    pthread_join(store->thread, NULL);
    sem_destroy(&store->wanted);
    sem_destroy(&store->done);
    free(store);
}

void gen2_tag_store_begin(gen2_tag_store *store, const gen2_tag_memory *memory)
{
    store->memory = *memory;
    store->result = GEN2_STORE_BUSY;
    sem_post(&store->wanted);
}

gen2_store_result gen2_tag_store_poll(const gen2_tag_store *store, const char **why)
{
    *why = store->error.message;
    return store->result;
}

void gen2_tag_store_wait(gen2_tag_store *store)
{
    while (store->result == GEN2_STORE_BUSY)
        sem_wait(&store->done);
}
