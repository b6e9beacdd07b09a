/* Serves a back end to readers over HTTPS, on a thread of its own. */
#ifndef GEN2_AUTH_NET_SERVER_H
#define GEN2_AUTH_NET_SERVER_H

#include "auth/net/server_log.h"
#include <gen2/backend.h>

/* Of allowed readers, and as many again of strangers. One more displaces the oldest of its kind. */
#define GEN2_MAX_CONNECTIONS 256

typedef struct gen2_server_config {
    gen2_backend *backend;
    const char *credentials; /* the directory */
    const char *address;     /* numeric */
    uint16_t port;           /* 0 takes any free one */
    /* A connection is closed when this long passes without a whole request. */
    double timeout_s;
    gen2_server_log *log;
} gen2_server_config;

typedef struct gen2_server gen2_server;

/* Serves from now until it is destroyed. What the config points to must last that long. */
gen2_server *gen2_server_create(const gen2_server_config *config, gen2_error *error);
void gen2_server_destroy(gen2_server *server);
uint16_t gen2_server_port(const gen2_server *server);

#endif
