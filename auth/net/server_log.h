/* The server's log: a bounded queue from its thread to whoever prints. The server never waits for
 * that, and a flood of strangers cannot fill it. What is left out is counted. */
#ifndef GEN2_AUTH_NET_SERVER_LOG_H
#define GEN2_AUTH_NET_SERVER_LOG_H

#include "auth/net/credentials.h"
#include <gen2/event.h>
#include <netinet/in.h>
#include <time.h>

typedef enum gen2_log_kind {
    GEN2_LOG_IDENTIFICATION,
    GEN2_LOG_REFUSED_REQUEST,
    GEN2_LOG_REFUSED_HANDSHAKE,
    GEN2_LOG_OMISSION,
} gen2_log_kind;

/* No secret is in it. A text that does not apply is empty. */
typedef struct gen2_log_entry {
    gen2_log_kind kind;
    time_t time;
    char address[INET6_ADDRSTRLEN];
    char reader[GEN2_MAX_READER_NAME + 1];
    char verdict[16];
    char tag[GEN2_MAX_LABEL + 1];
    char reason[256];
    uint64_t omitted; /* entries, since the last omission */
} gen2_log_entry;

typedef struct gen2_server_log gen2_server_log;

gen2_server_log *gen2_server_log_create(gen2_error *error);
void gen2_server_log_destroy(gen2_server_log *log);

/* Sets the entry's time. Only a few a second are kept of those not from an allowed reader. */
void gen2_server_log_add(gen2_server_log *log, gen2_log_entry *entry, bool from_stranger);
/* Takes the oldest entry, waiting this long for one. */
bool gen2_server_log_take(gen2_server_log *log, double wait_s, gen2_log_entry *entry);
/* Reports omissions at once from now on, since no more entries will come. */
void gen2_server_log_end(gen2_server_log *log);

#endif
