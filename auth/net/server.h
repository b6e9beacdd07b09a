/* Serves a back end to readers over HTTPS, one request at a time. */
#ifndef GEN2_AUTH_NET_SERVER_H
#define GEN2_AUTH_NET_SERVER_H

#include <gen2/backend.h>

#define GEN2_MAX_CONNECTIONS 256 /* further ones wait to be accepted */

/* An identification, or a refused request. No secret is in it. */
typedef struct gen2_server_report {
    const char *reader;
    const char *verdict; /* NULL if the request was refused */
    const char *tag;     /* NULL if none is known */
    const char *refusal;
} gen2_server_report;

typedef struct gen2_server_config {
    gen2_backend *backend;
    const char *credentials; /* the directory */
    const char *address;     /* numeric */
    uint16_t port;           /* 0 takes any free one */
    /* A connection is closed when this long passes without a whole request. */
    double timeout_s;
    void (*report)(void *context, const gen2_server_report *report);
    void *context;
} gen2_server_config;

typedef struct gen2_server gen2_server;

/* Listens at once, and takes over SIGINT and SIGTERM. The process must ignore SIGPIPE. */
gen2_server *gen2_server_create(const gen2_server_config *config, gen2_error *error);
void gen2_server_destroy(gen2_server *server);
uint16_t gen2_server_port(const gen2_server *server);
/* Until one of those signals. */
gen2_status gen2_server_run(gen2_server *server, gen2_error *error);

#endif
