#include "auth/net/server.h"

#include "auth/net/credentials.h"
#include "auth/net/routes.h"
#include "auth/net/tls.h"
#include "auth/net/wire.h"
#include "util/error.h"
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <math.h>
#include <netdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum {
    HTTP_FORBIDDEN = 403,
    MAX_UNREAD_BYTES = 4 * GEN2_MAX_BODY_BYTES,
};

static const int ending_signals[] = {SIGINT, SIGTERM};

struct gen2_server {
    gen2_server_config config;
    struct timeval timeout;
    SSL_CTX *tls;
    int connection_index; /* under which an SSL holds its connection */
    struct event_base *events;
    struct event *signals[GEN2_COUNT(ending_signals)];
    struct evhttp *http;
    struct evconnlistener *listener; /* the HTTP server's */
    unsigned connections;
};

/* evhttp neither counts connections nor limits the time a whole request may take. This does, and
 * lives as long as the connection's SSL. */
typedef struct connection {
    gen2_server *server;
    struct event *deadline;
} connection;

static void forget_connection(void *ssl, void *data, CRYPTO_EX_DATA *all, int index, long unused,
                              void *context)
{
    (void)ssl, (void)all, (void)index, (void)unused, (void)context;
    connection *gone = data;
    if (!gone)
        return;
    gen2_server *server = gone->server;
    if (server->connections-- == GEN2_MAX_CONNECTIONS && server->listener)
        evconnlistener_enable(server->listener);
    if (gone->deadline)
        event_free(gone->deadline);
    free(gone);
}

/* evhttp then sees the connection end, and frees it. */
static void on_deadline(evutil_socket_t unused, short what, void *ssl)
{
    (void)unused, (void)what;
    shutdown(SSL_get_fd(ssl), SHUT_RDWR);
}

static bool watch_connection(gen2_server *server, SSL *ssl)
{
    connection *made = calloc(1, sizeof *made);
    if (!made || !SSL_set_ex_data(ssl, server->connection_index, made)) {
        free(made);
        return false;
    }
    *made = (connection){server, evtimer_new(server->events, on_deadline, ssl)};
    if (++server->connections == GEN2_MAX_CONNECTIONS)
        evconnlistener_disable(server->listener);
    return made->deadline && evtimer_add(made->deadline, &server->timeout) == 0;
}

/* Given NULL, evhttp goes on without TLS; such a peer has no certificate and is refused. */
static struct bufferevent *on_connection(struct event_base *events, void *context)
{
    gen2_server *server = context;
    SSL *ssl = SSL_new(server->tls);
    if (!ssl || !watch_connection(server, ssl)) {
        SSL_free(ssl);
        return NULL;
    }
    struct bufferevent *stream = bufferevent_openssl_socket_new(
        events, -1, ssl, BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE);
    if (stream)
        bufferevent_setwatermark(stream, EV_READ, 0, MAX_UNREAD_BYTES);
    return stream;
}

static gen2_answer answer_reader(gen2_server *server, struct evhttp_request *request)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *route = uri ? evhttp_uri_get_path(uri) : NULL;
    return gen2_route_request(server->config.backend,
                              &(gen2_request){
                                  .is_post = evhttp_request_get_command(request) == EVHTTP_REQ_POST,
                                  .route = route ? route : "",
                                  .body = (const char *)evbuffer_pullup(body, -1),
                                  .size = evbuffer_get_length(body),
                              });
}

static void report(const gen2_server *server, const char *reader, const json_t *answer)
{
    const char *tag = gen2_wire_text(answer, "tag");
    gen2_server_report line = {reader, gen2_wire_text(answer, "verdict"), tag && *tag ? tag : NULL,
                               gen2_wire_text(answer, "error")};
    if (server->config.report && (line.verdict || line.refusal))
        server->config.report(server->config.context, &line);
}

static void send_answer(struct evhttp_request *request, const gen2_answer *answer)
{
    char *text = json_dumps(answer->body, JSON_COMPACT);
    if (text)
        evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", text);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
                      "application/json");
    evhttp_send_reply(request, text ? answer->code : HTTP_INTERNAL, NULL, NULL);
    free(text);
}

static void on_request(struct evhttp_request *request, void *context)
{
    gen2_server *server = context;
    SSL *ssl = bufferevent_openssl_get_ssl(
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request)));
    char reader[GEN2_MAX_READER_NAME + 1] = "";
    bool allowed = ssl && gen2_credentials_allow(server->config.credentials,
                                                 SSL_get0_peer_certificate(ssl), reader);
    gen2_answer answer = allowed ? answer_reader(server, request)
                                 : gen2_refusal(HTTP_FORBIDDEN, "this reader is no longer allowed");
    if (allowed) {
        const connection *from = SSL_get_ex_data(ssl, server->connection_index);
        event_base_update_cache_time(server->events);
        evtimer_add(from->deadline, &server->timeout);
    }
    report(server, reader, answer.body);
    send_answer(request, &answer);
    json_decref(answer.body);
}

static void on_signal(evutil_socket_t number, short what, void *events)
{
    (void)number, (void)what;
    event_base_loopbreak(events);
}

static gen2_status start_listening(gen2_server *server, gen2_error *error)
{
    const gen2_server_config *config = &server->config;
    char port[sizeof "65535"];
    snprintf(port, sizeof port, "%u", config->port);
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(config->address, port, &hints, &found) != 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not an IP address", config->address);
    struct evconnlistener *listener =
        evconnlistener_new_bind(server->events, NULL, NULL,
                                LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
                                GEN2_MAX_CONNECTIONS, found->ai_addr, (int)found->ai_addrlen);
    int cause = errno;
    freeaddrinfo(found);
    if (!listener)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot listen on %s port %s: %s", config->address,
                         port, strerror(cause));
    if (!evhttp_bind_listener(server->http, listener)) {
        evconnlistener_free(listener);
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    }
    server->listener = listener;
    return GEN2_OK;
}

static bool make_event_loop(gen2_server *server)
{
    server->events = event_base_new();
    server->http = server->events ? evhttp_new(server->events) : NULL;
    if (!server->http)
        return false;
    evhttp_set_bevcb(server->http, on_connection, server);
    evhttp_set_gencb(server->http, on_request, server);
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_POST);
    evhttp_set_max_headers_size(server->http, GEN2_MAX_HEADER_BYTES);
    evhttp_set_max_body_size(server->http, GEN2_MAX_BODY_BYTES);
    evhttp_set_timeout_tv(server->http, &server->timeout);
    for (size_t i = 0; i < GEN2_COUNT(ending_signals); i++) {
        server->signals[i] =
            evsignal_new(server->events, ending_signals[i], on_signal, server->events);
        if (!server->signals[i] || evsignal_add(server->signals[i], NULL) != 0)
            return false;
    }
    return true;
}

static bool set_up(gen2_server *server, gen2_error *error)
{
    char path[PATH_MAX];
    gen2_credentials_server_path(server->config.credentials, path);
    server->tls = gen2_tls_context(TLS_server_method(), path, error);
    if (!server->tls)
        return false;
    if (server->connection_index < 0 || !make_event_loop(server)) {
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot make an event loop");
        return false;
    }
    return start_listening(server, error) == GEN2_OK;
}

gen2_server *gen2_server_create(const gen2_server_config *config, gen2_error *error)
{
    gen2_server *server = gen2_allocate(1, sizeof *server, error);
    if (!server)
        return NULL;
    server->config = *config;
    server->timeout.tv_sec = (time_t)config->timeout_s;
    server->timeout.tv_usec = (suseconds_t)(fmod(config->timeout_s, 1) * 1e6);
    server->connection_index = SSL_get_ex_new_index(0, NULL, NULL, NULL, forget_connection);
    if (set_up(server, error))
        return server;
    gen2_server_destroy(server);
    return NULL;
}

void gen2_server_destroy(gen2_server *server)
{
    if (!server)
        return;
    server->listener = NULL;
    if (server->http)
        evhttp_free(server->http);
    for (size_t i = 0; i < GEN2_COUNT(server->signals); i++)
        if (server->signals[i])
            event_free(server->signals[i]);
    if (server->events) {
        event_base_loop(server->events, EVLOOP_NONBLOCK); /* lets closed connections be freed */
        event_base_free(server->events);
    }
    CRYPTO_free_ex_index(CRYPTO_EX_INDEX_SSL, server->connection_index);
    SSL_CTX_free(server->tls);
    free(server);
}

uint16_t gen2_server_port(const gen2_server *server)
{
    union {
        struct sockaddr_in6 v6;
        struct sockaddr_in v4;
        struct sockaddr any;
    } address = {0};
    socklen_t size = sizeof address;
    getsockname(evconnlistener_get_fd(server->listener), &address.any, &size);
    return ntohs(address.any.sa_family == AF_INET6 ? address.v6.sin6_port : address.v4.sin_port);
}

gen2_status gen2_server_run(gen2_server *server, gen2_error *error)
{
    if (event_base_dispatch(server->events) < 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "the event loop failed");
    return GEN2_OK;
}
