#include "apps/llrp/listener.h"

#include "util/error.h"
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WAITING_CONNECTIONS 8
/* What the kernel holds is past dropping, and only makes reports stale. */
#define SEND_BUFFER_BYTES 65536
/* The carrier stays on for this long after a client stops reading, or its host vanishes. */
#define PATIENCE_MS 120000
#define PROBE_EVERY_S 10

struct evconnlistener *llrp_listen(struct event_base *events, const char *address, uint16_t port,
                                   evconnlistener_cb on_accept, void *context, gen2_error *error)
{
    char service[sizeof "65535"];
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo *found = NULL, hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    if (getaddrinfo(address, service, &hints, &found) != 0) {
        gen2_error_set(error, GEN2_ERR_INPUT, "--listen: %s is not an IP address", address);
        return NULL;
    }
    unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE;
    struct evconnlistener *listener =
        evconnlistener_new_bind(events, on_accept, context, flags, WAITING_CONNECTIONS,
                                found->ai_addr, (int)found->ai_addrlen);
    if (!listener)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot listen on %s port %u: %s", address, port,
                       strerror(errno));
    freeaddrinfo(found);
    return listener;
}

typedef union any_address {
    struct sockaddr_in6 v6;
    struct sockaddr any;
} any_address;

static llrp_endpoint endpoint_of(const any_address *address, socklen_t size)
{
    llrp_endpoint endpoint = {.address = "?"};
    char service[sizeof "65535"] = "";
    getnameinfo(&address->any, size, endpoint.address, sizeof endpoint.address, service,
                sizeof service, NI_NUMERICHOST | NI_NUMERICSERV);
    endpoint.port = (unsigned)strtoul(service, NULL, 10);
    endpoint.is_loopback =
        !strncmp(endpoint.address, "127.", 4) || !strcmp(endpoint.address, "::1");
    return endpoint;
}

llrp_endpoint llrp_own_endpoint(int socket)
{
    any_address address = {0};
    socklen_t size = sizeof address;
    getsockname(socket, &address.any, &size);
    return endpoint_of(&address, size);
}

llrp_endpoint llrp_peer_endpoint(int socket)
{
    any_address address = {0};
    socklen_t size = sizeof address;
    getpeername(socket, &address.any, &size);
    return endpoint_of(&address, size);
}

void llrp_tune_socket(int socket)
{
    static const struct {
        int level, name, value;
    } OPTIONS[] = {
        {IPPROTO_TCP, TCP_NODELAY, true},
        {SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES},
        {SOL_SOCKET, SO_KEEPALIVE, true},
        {IPPROTO_TCP, TCP_KEEPIDLE, PROBE_EVERY_S},
        {IPPROTO_TCP, TCP_KEEPINTVL, PROBE_EVERY_S},
        {IPPROTO_TCP, TCP_USER_TIMEOUT, PATIENCE_MS},
    };
    for (size_t i = 0; i < GEN2_COUNT(OPTIONS); i++)
        setsockopt(socket, OPTIONS[i].level, OPTIONS[i].name, &OPTIONS[i].value, sizeof(int));
}

bool llrp_peer_has_closed(int socket)
{
    return poll(&(struct pollfd){.fd = socket, .events = POLLRDHUP}, 1, 0) > 0;
}

void llrp_close_socket(int socket, struct evbuffer *output)
{
    while (evbuffer_get_length(output) && evbuffer_write(output, socket) > 0)
        continue;
    /* Closing with unread bytes resets the connection, and the last words would be lost. */
    shutdown(socket, SHUT_WR);
    recv(socket, NULL, INT32_MAX, MSG_TRUNC | MSG_DONTWAIT);
    close(socket);
}
