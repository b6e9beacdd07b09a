/* The TCP side of the server. */
#ifndef GEN2_LLRP_LISTENER_H
#define GEN2_LLRP_LISTENER_H

#include <event2/buffer.h>
#include <event2/listener.h>
#include <gen2/base.h>

typedef struct llrp_endpoint {
    char address[64];
    unsigned port;
    bool is_loopback;
} llrp_endpoint;

struct evconnlistener *llrp_listen(struct event_base *events, const char *address, uint16_t port,
                                   evconnlistener_cb on_accept, void *context, gen2_error *error);
llrp_endpoint llrp_own_endpoint(int socket);
llrp_endpoint llrp_peer_endpoint(int socket);

/* Sets a client's socket to send at once, to hold little, and to notice a peer that has vanished.
 */
void llrp_tune_socket(int socket);
bool llrp_peer_has_closed(int socket);
/* Sends as much of the output as the socket takes without waiting, and closes it. */
void llrp_close_socket(int socket, struct evbuffer *output);

#endif
