/* The server's TCP sockets. None of them blocks. */
#ifndef GEN2_AUTH_NET_LISTENER_H
#define GEN2_AUTH_NET_LISTENER_H

#include <gen2/base.h>
#include <netinet/in.h>

/* The address is numeric. A port of 0 takes any free one, and is replaced by it. -1 on failure. */
int gen2_listen(const char *address, uint16_t *port, gen2_error *error);
/* -1 on failure, with errno set. */
int gen2_accept(int listener, char peer_address[INET6_ADDRSTRLEN]);

#endif
