#include "auth/net/listener.h"

#include "util/error.h"
#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

typedef union any_address {
    struct sockaddr_in6 v6;
    struct sockaddr_in v4;
    struct sockaddr any;
} any_address;

static bool bind_and_listen(int listener, const struct addrinfo *at, uint16_t *port)
{
    int on = 1;
    any_address bound = {0};
    socklen_t size = sizeof bound;
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(listener, at->ai_addr, at->ai_addrlen) != 0 || listen(listener, SOMAXCONN) != 0 ||
        getsockname(listener, &bound.any, &size) != 0)
        return false;
    *port = ntohs(at->ai_family == AF_INET6 ? bound.v6.sin6_port : bound.v4.sin_port);
    return true;
}

int gen2_listen(const char *address, uint16_t *port, gen2_error *error)
{
    char service[sizeof "65535"];
    snprintf(service, sizeof service, "%u", *port);
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(address, service, &hints, &found) != 0) {
        gen2_error_set(error, GEN2_ERR_INPUT, "%s is not an IP address", address);
        return -1;
    }
    int listener = socket(found->ai_family, SOCK_STREAM | SOCKET_FLAGS, 0);
    if (listener < 0 || !bind_and_listen(listener, found, port)) {
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot listen on %s port %s: %s", address, service,
                       strerror(errno));
        if (listener >= 0)
            close(listener);
        listener = -1;
    }
    freeaddrinfo(found);
    return listener;
}

int gen2_accept(int listener, char peer_address[INET6_ADDRSTRLEN])
{
    any_address peer = {0};
    socklen_t size = sizeof peer;
    int accepted = accept4(listener, &peer.any, &size, SOCKET_FLAGS);
    if (accepted >= 0 && peer.any.sa_family == AF_INET6)
        inet_ntop(AF_INET6, &peer.v6.sin6_addr, peer_address, INET6_ADDRSTRLEN);
    else if (accepted >= 0)
        inet_ntop(AF_INET, &peer.v4.sin_addr, peer_address, INET6_ADDRSTRLEN);
    return accepted;
}
