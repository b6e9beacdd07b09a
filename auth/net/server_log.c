#include "auth/net/server_log.h"

#include "util/error.h"
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    CAPACITY = 1024,
    STRANGERS_A_SECOND = 10,
};

struct gen2_server_log {
    pthread_mutex_t lock;
    pthread_cond_t added;
    size_t first, count;
    time_t second; /* in which `strangers` were let in */
    unsigned strangers;
    uint64_t omitted;
    time_t omitted_since;
    bool ended;
    gen2_log_entry entries[CAPACITY];
};

gen2_server_log *gen2_server_log_create(gen2_error *error)
{
    gen2_server_log *log = gen2_allocate(1, sizeof *log, error);
    if (log) {
        pthread_mutex_init(&log->lock, NULL);
        pthread_cond_init(&log->added, NULL);
    }
    return log;
}

void gen2_server_log_destroy(gen2_server_log *log)
{
    if (!log)
        return;
    pthread_cond_destroy(&log->added);
    pthread_mutex_destroy(&log->lock);
    free(log);
}

void gen2_server_log_add(gen2_server_log *log, gen2_log_entry *entry, bool from_stranger)
{
    entry->time = time(NULL);
    pthread_mutex_lock(&log->lock);
    if (log->second != entry->time)
        log->strangers = 0;
    log->second = entry->time;
    if (log->count < CAPACITY && (!from_stranger || log->strangers++ < STRANGERS_A_SECOND))
        log->entries[(log->first + log->count++) % CAPACITY] = *entry;
    else if (!log->omitted++)
        log->omitted_since = log->second;
    pthread_cond_signal(&log->added);
    pthread_mutex_unlock(&log->lock);
}

/* One entry stands for all the omissions of a second or more. */
static bool take_next(gen2_server_log *log, gen2_log_entry *entry)
{
    time_t now = time(NULL);
    if (log->omitted && (now != log->omitted_since || log->ended)) {
        *entry = (gen2_log_entry){GEN2_LOG_OMISSION, now, .omitted = log->omitted};
        log->omitted = 0;
        return true;
    }
    if (!log->count)
        return false;
    *entry = log->entries[log->first];
    log->first = (log->first + 1) % CAPACITY;
    log->count--;
    return true;
}

bool gen2_server_log_take(gen2_server_log *log, double wait_s, gen2_log_entry *entry)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    double seconds = (double)until.tv_nsec * 1e-9 + wait_s;
    until.tv_sec += (time_t)seconds;
    until.tv_nsec = (long)(fmod(seconds, 1) * 1e9);
    pthread_mutex_lock(&log->lock);
    bool taken;
    while (!(taken = take_next(log, entry)) &&
           pthread_cond_clockwait(&log->added, &log->lock, CLOCK_MONOTONIC, &until) == 0)
        continue;
    pthread_mutex_unlock(&log->lock);
    return taken;
}

void gen2_server_log_end(gen2_server_log *log)
{
    pthread_mutex_lock(&log->lock);
    log->ended = true;
    pthread_mutex_unlock(&log->lock);
}
