/* Shares one event loop among the connections, so that none can keep the others from it. */
#include "auth/net/server.h"

#include "auth/net/connection.h"
#include "auth/net/listener.h"
#include "auth/net/tls.h"
#include "auth/thread.h"
#include "util/error.h"
#include <errno.h>
#include <event2/event.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

static const struct timeval at_once = {0};
static const struct timeval draining_time = {.tv_sec = 1};
/* While there is no descriptor or memory for a connection, and none can be freed. */
static const struct timeval accepting_pause = {.tv_usec = 100000};

typedef struct peer peer;

/* Oldest first: by arrival, or by the last answer. */
typedef struct peer_list {
    TAILQ_HEAD(, peer) all;
    unsigned count;
} peer_list;

struct peer {
    gen2_connection connection; /* first, so that its callbacks can find the rest */
    gen2_server *server;
    int socket;
    char address[INET6_ADDRSTRLEN];
    struct event *ready, *deadline;
    peer_list *list;
    TAILQ_ENTRY(peer) in_list;
    uint64_t last_turn;
};

struct gen2_server {
    gen2_server_config config;
    gen2_connection_host host;
    struct timeval timeout;
    SSL_CTX *tls;
    int listener, stop_signal;
    struct event_base *events;
    struct event *arrival, *pause, *turn, *stop;
    /* A stranger has shown no allowed certificate, or is on its way out. */
    peer_list strangers, readers;
    uint64_t turns;
    pthread_t thread;
    bool running;
};

/* The log. */

#define SET_TEXT(field, text) snprintf(field, sizeof(field), "%s", (text) ? (text) : "")

static void log_refused_handshake(gen2_server *server, const char *address, const char *reason)
{
    gen2_log_entry entry = {.kind = GEN2_LOG_REFUSED_HANDSHAKE};
    SET_TEXT(entry.address, address);
    SET_TEXT(entry.reason, reason);
    gen2_server_log_add(server->config.log, &entry, true);
}

static void log_answer(const peer *p, const json_t *answer)
{
    gen2_log_entry entry = {0};
    SET_TEXT(entry.verdict, gen2_wire_text(answer, "verdict"));
    SET_TEXT(entry.reason, gen2_wire_text(answer, "error"));
    if (!*entry.verdict && !*entry.reason)
        return;
    entry.kind = *entry.verdict ? GEN2_LOG_IDENTIFICATION : GEN2_LOG_REFUSED_REQUEST;
    SET_TEXT(entry.tag, gen2_wire_text(answer, "tag"));
    memcpy(entry.address, p->address, sizeof entry.address);
    memcpy(entry.reader, p->connection.reader, sizeof entry.reader);
    gen2_server_log_add(p->server->config.log, &entry, !p->connection.allowed);
}

/* Who may stay. */

static void unlist(peer *p)
{
    if (!p->list)
        return;
    TAILQ_REMOVE(&p->list->all, p, in_list);
    p->list->count--;
}

static void free_event(struct event *event)
{
    if (event)
        event_free(event);
}

static void close_peer(peer *p)
{
    unlist(p);
    free_event(p->ready);
    free_event(p->deadline);
    gen2_connection_release(&p->connection);
    close(p->socket);
    free(p);
}

static void drop(peer *p, const char *reason)
{
    if (p->connection.stage == GEN2_SHAKING_HANDS)
        log_refused_handshake(p->server, p->address, reason);
    close_peer(p);
}

static void drop_oldest(peer_list *list)
{
    drop(TAILQ_FIRST(&list->all), "it was the oldest unfinished one, and its place was needed");
}

/* Makes the peer the list's newest, with this long to live. */
static void enlist(peer *p, peer_list *list, const struct timeval *life)
{
    unlist(p);
    if (list->count == GEN2_MAX_CONNECTIONS)
        drop_oldest(list);
    TAILQ_INSERT_TAIL(&list->all, p, in_list);
    list->count++;
    p->list = list;
    evtimer_add(p->deadline, life);
}

static void on_deadline(evutil_socket_t unused, short what, void *p)
{
    (void)unused, (void)what;
    drop(p, "it was not finished in time");
}

static void on_refused_handshake(gen2_connection *connection, const char *reason)
{
    const peer *p = (peer *)connection;
    log_refused_handshake(p->server, p->address, reason);
}

static void on_answer(gen2_connection *connection, const json_t *answer)
{
    peer *p = (peer *)connection;
    log_answer(p, answer);
    if (connection->allowed)
        enlist(p, &p->server->readers, &p->server->timeout);
}

/* Whose step is next. */

static void on_ready(evutil_socket_t unused, short what, void *p);

static void wait_for(peer *p, short what)
{
    event_assign(p->ready, p->server->events, p->socket, what, on_ready, p);
    event_add(p->ready, NULL);
}

static void take_step(peer *p)
{
    gen2_server *server = p->server;
    const gen2_connection *c = &p->connection;
    gen2_connection_stage before = c->stage;
    gen2_connection_need need = gen2_connection_step(&p->connection);
    if (need == GEN2_NEEDS_CLOSING) {
        close_peer(p);
        return;
    }
    if (c->stage == GEN2_DRAINING && before != GEN2_DRAINING)
        enlist(p, &server->strangers, &draining_time);
    else if (c->stage != GEN2_DRAINING && c->allowed && p->list != &server->readers)
        enlist(p, &server->readers, &server->timeout);
    if (need == GEN2_NEEDS_A_TURN) {
        evtimer_del(p->deadline); /* the wait is now of our making */
        evtimer_add(server->turn, &at_once);
    } else {
        wait_for(p, need == GEN2_NEEDS_INPUT ? EV_READ : EV_WRITE);
    }
}

static void on_ready(evutil_socket_t unused, short what, void *p)
{
    (void)unused, (void)what;
    take_step(p);
}

/* Gives one step to the search that has waited longest, and then lets every socket be heard. The
 * turn counts against all of that reader's searches, so more connections win it no more turns. */
static void on_turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    gen2_server *server = context;
    peer *next = NULL;
    for (peer *p = TAILQ_FIRST(&server->readers.all); p; p = TAILQ_NEXT(p, in_list))
        if (p->connection.stage == GEN2_SEARCHING && (!next || p->last_turn < next->last_turn))
            next = p;
    if (!next)
        return;
    server->turns++;
    for (peer *p = TAILQ_FIRST(&server->readers.all); p; p = TAILQ_NEXT(p, in_list))
        if (strcmp(p->connection.reader, next->connection.reader) == 0)
            p->last_turn = server->turns;
    enlist(next, &server->readers, &server->timeout); /* behind that reader's other searches */
    evtimer_add(server->turn, &at_once);
    take_step(next);
}

/* Arrivals. */

static void welcome(gen2_server *server, int socket, const char *address)
{
    peer *p = calloc(1, sizeof *p);
    if (!p) {
        close(socket);
        return;
    }
    p->server = server;
    p->socket = socket;
    SET_TEXT(p->address, address);
    p->connection.host = &server->host;
    p->connection.ssl = SSL_new(server->tls);
    p->ready = event_new(server->events, socket, EV_READ, on_ready, p);
    p->deadline = evtimer_new(server->events, on_deadline, p);
    if (!p->ready || !p->deadline || !p->connection.ssl || !SSL_set_fd(p->connection.ssl, socket)) {
        drop(p, strerror(ENOMEM));
        return;
    }
    enlist(p, &server->strangers, &server->timeout);
    wait_for(p, EV_READ);
}

/* The newest stranger is spared, since it may be a reader in the middle of its handshake. */
static void make_room(gen2_server *server, int cause)
{
    peer_list *longer =
        server->strangers.count >= server->readers.count ? &server->strangers : &server->readers;
    if (longer->count > 1) {
        drop_oldest(longer);
        return;
    }
    log_refused_handshake(server, "", strerror(cause));
    event_del(server->arrival);
    evtimer_add(server->pause, &accepting_pause);
}

static void on_pause_over(evutil_socket_t unused, short what, void *server)
{
    (void)unused, (void)what;
    event_add(((gen2_server *)server)->arrival, NULL);
}

/* One at a time, so that handshakes go on during a flood. */
static void on_arrival(evutil_socket_t listener, short what, void *server)
{
    (void)what;
    char address[INET6_ADDRSTRLEN] = "";
    int socket = gen2_accept(listener, address);
    if (socket >= 0)
        welcome(server, socket, address);
    else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
        make_room(server, errno);
}

/* The server's life. */

static void on_stop(evutil_socket_t unused, short what, void *events)
{
    (void)unused, (void)what;
    event_base_loopbreak(events);
}

static void *serve(void *events)
{
    event_base_dispatch(events);
    return NULL;
}

static bool make_event_loop(gen2_server *server)
{
    struct event_base *events = server->events = event_base_new();
    server->stop_signal = eventfd(0, EFD_CLOEXEC);
    if (!events || server->stop_signal < 0)
        return false;
    server->arrival = event_new(events, server->listener, EV_READ | EV_PERSIST, on_arrival, server);
    server->pause = evtimer_new(events, on_pause_over, server);
    server->turn = evtimer_new(events, on_turn, server);
    server->stop = event_new(events, server->stop_signal, EV_READ, on_stop, events);
    return server->arrival && server->pause && server->turn && server->stop &&
           event_add(server->arrival, NULL) == 0 && event_add(server->stop, NULL) == 0;
}

static bool start(gen2_server *server, gen2_error *error)
{
    char path[PATH_MAX];
    gen2_credentials_server_path(server->config.credentials, path);
    server->tls = gen2_tls_context(TLS_server_method(), path, error);
    if (!server->tls)
        return false;
    /* Or one SSL_read would last as long as a peer sends records that hold no data. */
    SSL_CTX_clear_mode(server->tls, SSL_MODE_AUTO_RETRY);
    server->listener = gen2_listen(server->config.address, &server->config.port, error);
    if (server->listener < 0)
        return false;
    if (!make_event_loop(server)) {
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot make an event loop");
        return false;
    }
    server->running = gen2_thread_start(&server->thread, serve, server->events, error);
    return server->running;
}

gen2_server *gen2_server_create(const gen2_server_config *config, gen2_error *error)
{
    gen2_server *server = gen2_allocate(1, sizeof *server, error);
    if (!server)
        return NULL;
    *server = (gen2_server){
        .config = *config,
        .host = {config->backend, config->credentials, on_refused_handshake, on_answer},
        .timeout = {(time_t)config->timeout_s, (suseconds_t)(fmod(config->timeout_s, 1) * 1e6)},
        .listener = -1,
        .stop_signal = -1,
    };
    TAILQ_INIT(&server->strangers.all);
    TAILQ_INIT(&server->readers.all);
    if (start(server, error))
        return server;
    gen2_server_destroy(server);
    return NULL;
}

static void close_all(peer_list *list)
{
    for (peer *p = TAILQ_FIRST(&list->all), *next; p; p = next) {
        next = TAILQ_NEXT(p, in_list);
        close_peer(p);
    }
}

void gen2_server_destroy(gen2_server *server)
{
    if (!server)
        return;
    if (server->running) {
        eventfd_write(server->stop_signal, 1);
        pthread_join(server->thread, NULL);
    }
    close_all(&server->strangers);
    close_all(&server->readers);
    free_event(server->arrival);
    free_event(server->pause);
    free_event(server->turn);
    free_event(server->stop);
    if (server->events)
        event_base_free(server->events);
    if (server->listener >= 0)
        close(server->listener);
    if (server->stop_signal >= 0)
        close(server->stop_signal);
    SSL_CTX_free(server->tls);
    free(server);
}

uint16_t gen2_server_port(const gen2_server *server)
{
    return server->config.port;
}
