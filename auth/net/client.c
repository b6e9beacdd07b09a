#include "auth/net/client.h"

#include "auth/net/tls.h"
#include "auth/net/wire.h"
#include "util/error.h"
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <netdb.h>
#include <openssl/err.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum {
    CALL_LIMIT_S = 5,
    MAX_HOST = 255,
};

struct gen2_client {
    char host[MAX_HOST + 1];
    char address[NI_MAXHOST]; /* of the host, where it last answered */
    uint16_t port;
    SSL_CTX *tls;
    struct event_base *events;
    struct event *deadline;
    struct evhttp_connection *connection; /* NULL until needed */
    bool closed;                          /* by the other side, or by an error */
    /* The call under way. */
    bool ended, timed_out;
    int code; /* HTTP's; 0 without an answer */
    json_t *answer;
};

static gen2_status parse_url(gen2_client *client, const char *url, gen2_error *error)
{
    struct evhttp_uri *uri = evhttp_uri_parse(url);
    const char *scheme = uri ? evhttp_uri_get_scheme(uri) : NULL;
    const char *host = uri ? evhttp_uri_get_host(uri) : NULL;
    bool good = scheme && strcasecmp(scheme, "https") == 0 && host && *host &&
                strlen(host) <= MAX_HOST && strlen(evhttp_uri_get_path(uri)) <= 1 &&
                !evhttp_uri_get_userinfo(uri) && !evhttp_uri_get_query(uri);
    if (good) {
        int brackets = *host == '['; /* around an IPv6 address */
        snprintf(client->host, sizeof client->host, "%.*s", (int)strlen(host) - 2 * brackets,
                 host + brackets);
        int port = evhttp_uri_get_port(uri);
        client->port = (uint16_t)(port < 0 ? GEN2_DEFAULT_PORT : port);
    }
    if (uri)
        evhttp_uri_free(uri);
    if (!good)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a server's URL is https://HOST[:PORT]");
    return GEN2_OK;
}

static void disconnect(gen2_client *client)
{
    if (client->connection)
        evhttp_connection_free(client->connection);
    client->connection = NULL;
}

static void on_close(struct evhttp_connection *connection, void *client)
{
    (void)connection;
    ((gen2_client *)client)->closed = true;
}

static bool connect_anew(gen2_client *client)
{
    SSL *ssl = SSL_new(client->tls);
    if (!ssl || !SSL_set1_host(ssl, client->host)) {
        SSL_free(ssl);
        return false;
    }
    struct bufferevent *stream =
        bufferevent_openssl_socket_new(client->events, -1, ssl, BUFFEREVENT_SSL_CONNECTING,
                                       BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
    if (!stream)
        return false;
    client->connection = evhttp_connection_base_bufferevent_new(client->events, NULL, stream,
                                                                client->address, client->port);
    if (!client->connection)
        return false;
    client->closed = false;
    evhttp_connection_set_closecb(client->connection, on_close, client);
    evhttp_connection_set_max_headers_size(client->connection, GEN2_MAX_HEADER_BYTES);
    evhttp_connection_set_max_body_size(client->connection, GEN2_MAX_BODY_BYTES);
    return true;
}

static void on_answer(struct evhttp_request *request, void *context)
{
    gen2_client *client = context;
    client->ended = true;
    client->code = request ? evhttp_request_get_response_code(request) : 0;
    if (!client->code)
        return;
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    size_t size = evbuffer_get_length(body);
    if (size)
        client->answer = json_loadb((const char *)evbuffer_pullup(body, -1), size, 0, NULL);
}

static void on_deadline(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    (void)what;
    gen2_client *client = context;
    client->ended = client->timed_out = true;
}

static bool send_request(gen2_client *client, const char *route, const char *body)
{
    struct evhttp_request *request = evhttp_request_new(on_answer, client);
    if (!request)
        return false;
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Host", client->host);
    if (body) {
        evhttp_add_header(headers, "Content-Type", "application/json");
        evbuffer_add(evhttp_request_get_output_buffer(request), body, strlen(body));
    }
    return evhttp_make_request(client->connection, request, body ? EVHTTP_REQ_POST : EVHTTP_REQ_GET,
                               route) == 0;
}

static const char *why_unanswered(const gen2_client *client)
{
    if (client->timed_out)
        return "it did not answer in time";
    if (!client->connection)
        return strerror(ENOMEM);
    struct bufferevent *stream = evhttp_connection_get_bufferevent(client->connection);
    long verification = SSL_get_verify_result(bufferevent_openssl_get_ssl(stream));
    if (verification != X509_V_OK)
        return X509_verify_cert_error_string(verification);
    for (unsigned long code; (code = bufferevent_get_openssl_error(stream));)
        if (ERR_GET_LIB(code) == ERR_LIB_SSL)
            return gen2_tls_reason(code);
    return "it is not running, or it refuses these credentials";
}

/* Succeeds if any HTTP answer came. */
static gen2_status attempt(gen2_client *client, const char *route, const char *body,
                           gen2_error *error)
{
    json_decref(client->answer);
    client->answer = NULL;
    client->code = 0;
    client->ended = client->timed_out = false;
    if ((client->connection || connect_anew(client)) && send_request(client, route, body)) {
        evtimer_add(client->deadline, &(struct timeval){.tv_sec = CALL_LIMIT_S});
        while (!client->ended && event_base_loop(client->events, EVLOOP_ONCE) == 0)
            ;
        evtimer_del(client->deadline);
    }
    gen2_status status = GEN2_OK;
    if (!client->code)
        status = GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot use the server at %s port %u: %s",
                           client->host, client->port, why_unanswered(client));
    if (!client->code || client->closed)
        disconnect(client);
    return status;
}

/* OpenSSL writes to sockets with write(), which raises SIGPIPE once the server has gone. */
static gen2_status attempt_without_sigpipe(gen2_client *client, const char *route, const char *body,
                                           gen2_error *error)
{
    sigset_t sigpipe;
    sigset_t before;
    sigemptyset(&sigpipe);
    sigaddset(&sigpipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &sigpipe, &before);
    gen2_status status = attempt(client, route, body, error);
    sigtimedwait(&sigpipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return status;
}

/* The answer is left in the client. Repeating a request is safe, since a ticket works only once. */
static gen2_status call(gen2_client *client, const char *route, const char *body, gen2_error *error)
{
    bool may_have_idled_out = client->connection != NULL;
    gen2_status status = attempt_without_sigpipe(client, route, body, error);
    if (status != GEN2_OK && may_have_idled_out && !client->timed_out)
        status = attempt_without_sigpipe(client, route, body, error);
    if (status != GEN2_OK || client->code == HTTP_OK)
        return status;
    const char *reason = gen2_wire_text(client->answer, "error");
    return GEN2_FAIL(error, GEN2_ERR_FAILED, "the server answered %d: %s", client->code,
                     reason ? reason : "no reason given");
}

/* Takes over the request. */
static gen2_status post(gen2_client *client, const char *route, json_t *request, gen2_error *error)
{
    char *body = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    if (!body)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    gen2_status status = call(client, route, body, error);
    free(body);
    return status;
}

/* A name may have several addresses, such as ::1 and 127.0.0.1, and the server only one. */
static gen2_status find_server(gen2_client *client, gen2_error *error)
{
    struct addrinfo *found = NULL;
    int failure =
        getaddrinfo(client->host, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (failure)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot find %s: %s", client->host,
                         gai_strerror(failure));
    gen2_status status = GEN2_ERR_SYSTEM;
    for (struct addrinfo *at = found; at && status == GEN2_ERR_SYSTEM; at = at->ai_next) {
        getnameinfo(at->ai_addr, at->ai_addrlen, client->address, sizeof client->address, NULL, 0,
                    NI_NUMERICHOST);
        status = call(client, GEN2_ROUTE_STATUS, NULL, error);
    }
    freeaddrinfo(found);
    return status;
}

static bool set_up(gen2_client *client, const char *url, const char *credentials, gen2_error *error)
{
    if (parse_url(client, url, error) != GEN2_OK)
        return false;
    if (!credentials) {
        gen2_error_set(error, GEN2_ERR_INPUT, "a server needs the reader's credentials file");
        return false;
    }
    client->tls = gen2_tls_context(TLS_client_method(), credentials, error);
    if (!client->tls)
        return false;
    client->events = event_base_new();
    client->deadline = client->events ? evtimer_new(client->events, on_deadline, client) : NULL;
    if (!client->deadline)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot make an event loop");
    return client->deadline && find_server(client, error) == GEN2_OK;
}

gen2_client *gen2_client_open(const char *url, const char *credentials, gen2_error *error)
{
    gen2_client *client = gen2_allocate(1, sizeof *client, error);
    if (!client || set_up(client, url, credentials, error))
        return client;
    gen2_client_close(client);
    return NULL;
}

void gen2_client_close(gen2_client *client)
{
    if (!client)
        return;
    disconnect(client);
    json_decref(client->answer);
    if (client->deadline)
        event_free(client->deadline);
    if (client->events) {
        event_base_loop(client->events, EVLOOP_NONBLOCK); /* deferred callbacks hold references */
        event_base_free(client->events);
    }
    SSL_CTX_free(client->tls);
    free(client);
}

gen2_status gen2_client_challenge(gen2_client *client, const char *suite, gen2_challenge *challenge,
                                  gen2_error *error)
{
    gen2_status status =
        post(client, GEN2_ROUTE_CHALLENGE, json_pack("{ss}", "suite", suite), error);
    if (status == GEN2_OK && !gen2_wire_to_challenge(client->answer, challenge))
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "the server's challenge is malformed");
    return status;
}

gen2_status gen2_client_identify(gen2_client *client, const char *suite, const gen2_claim *claim,
                                 gen2_identity *identity, gen2_error *error)
{
    gen2_status status =
        post(client, GEN2_ROUTE_IDENTIFY, gen2_wire_from_claim(suite, claim), error);
    if (status == GEN2_OK && !gen2_wire_to_identity(client->answer, identity))
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "the server's verdict is malformed");
    return status;
}
