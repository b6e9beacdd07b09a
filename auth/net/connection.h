/* One connection to the server, from its handshake through each request to its end.
 * It never waits: a step does a bounded amount of work, and says what the next one needs. */
#ifndef GEN2_AUTH_NET_CONNECTION_H
#define GEN2_AUTH_NET_CONNECTION_H

#include "auth/net/credentials.h"
#include "auth/net/routes.h"
#include <openssl/ssl.h>

typedef enum gen2_connection_stage {
    GEN2_SHAKING_HANDS,
    GEN2_READING,
    GEN2_SEARCHING,
    GEN2_WRITING,
    /* Our side is shut. To close with the peer's bytes unread could destroy our last answer. */
    GEN2_DRAINING,
} gen2_connection_stage;

typedef enum gen2_connection_need {
    GEN2_NEEDS_INPUT,
    GEN2_NEEDS_ROOM,   /* to write, which there nearly always is: so also just another step */
    GEN2_NEEDS_A_TURN, /* at the back end */
    GEN2_NEEDS_CLOSING,
} gen2_connection_need;

typedef struct gen2_connection gen2_connection;

/* What a connection needs of its server. */
typedef struct gen2_connection_host {
    gen2_backend *backend;
    const char *credentials; /* the directory */
    void (*on_refused_handshake)(gen2_connection *connection, const char *reason);
    void (*on_answer)(gen2_connection *connection, const json_t *answer);
} gen2_connection_host;

/* Starts from the first two fields and zeros. */
struct gen2_connection {
    const gen2_connection_host *host;
    SSL *ssl; /* on a socket that does not block */
    gen2_connection_stage stage;
    char reader[GEN2_MAX_READER_NAME + 1];
    bool allowed; /* as of its handshake or its last request */

    gen2_identification work;
    char *output;
    bool told_to_continue;
    gen2_http_request request;
    size_t input_size;
    char input[GEN2_MAX_REQUEST_BYTES];
};

gen2_connection_need gen2_connection_step(gen2_connection *connection);
/* Frees the SSL too, but leaves the socket open. */
void gen2_connection_release(gen2_connection *connection);

#endif
