#ifndef GEN2_AUTH_THREAD_H
#define GEN2_AUTH_THREAD_H

#include <gen2/base.h>
#include <pthread.h>

/* Starts a thread that takes no signals: they are the program's to handle, on its own threads. So
 * a closed socket or a file at its size limit only fails the write. */
bool gen2_thread_start(pthread_t *thread, void *(*run)(void *), void *context, gen2_error *error);

#endif
