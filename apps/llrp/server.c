#include "apps/llrp/server.h"

#include "apps/llrp/pace.h"
#include "apps/llrp/runner.h"
#include "util/error.h"
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define NOBODY (-1)
/* Answers are never dropped, so a client that reads none is in the end no longer heard. */
#define MAX_OUTPUT_BYTES (32 * LLRP_MAX_BACKLOG_BYTES)
#define NEWS_AT_A_TIME 256
#define LONGEST_TIMER_S 3600.0

static const int ENDING_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};

typedef struct server {
    const llrp_server_config *config;
    llrp_reader *reader;
    llrp_runner *runner;
    llrp_task task;
    struct event_base *events;
    struct evconnlistener *listener;
    struct event *news, *timer, *signals[GEN2_COUNT(ENDING_SIGNALS)];
    struct bufferevent *client;
    bool client_has_finished; /* it will send no more */
    int successor;            /* the socket of a client that came just as this one left */
} server;

static void admit(server *self, int socket);

static void dismiss(server *self)
{
    int socket = bufferevent_getfd(self->client), successor = self->successor;
    struct evbuffer *output = bufferevent_get_output(self->client);
    llrp_counts counts = llrp_reader_counts(self->reader);
    llrp_reader_disconnect(self->reader);
    bufferevent_disable(self->client, EV_READ | EV_WRITE);
    evbuffer_unfreeze(output, true);
    llrp_close_socket(socket, output);
    bufferevent_free(self->client);
    self->client = NULL;
    self->successor = NOBODY;
    self->config->on_departure(self->config->context, &counts);
    if (successor != NOBODY)
        admit(self, successor);
}

/* Hands the reader every whole request that it can take now. */
static llrp_verdict read_requests(server *self)
{
    struct evbuffer *input = bufferevent_get_input(self->client);
    while (evbuffer_get_length(input) >= LLRP_HEADER_BYTES &&
           evbuffer_get_length(bufferevent_get_output(self->client)) < MAX_OUTPUT_BYTES) {
        uint8_t header[LLRP_HEADER_BYTES];
        evbuffer_copyout(input, header, sizeof header);
        uint32_t length = llrp_read_header(header).length;
        size_t size = llrp_length_allowed(length) ? length : sizeof header;
        const uint8_t *bytes = evbuffer_pullup(input, (ev_ssize_t)size);
        if (!bytes)
            break;
        llrp_verdict verdict = llrp_reader_receive(self->reader, bytes, size, llrp_now_s());
        if (verdict != LLRP_ANSWERED)
            return verdict;
        evbuffer_drain(input, size);
    }
    return self->client_has_finished ? LLRP_HANG_UP : LLRP_ANSWERED;
}

static void set_timer(server *self)
{
    double wait_s =
        fmin(fmax(llrp_reader_deadline_s(self->reader) - llrp_now_s(), 0), LONGEST_TIMER_S);
    struct timeval wait = {(time_t)wait_s, (suseconds_t)(fmod(wait_s, 1) * 1e6)};
    evtimer_add(self->timer, &wait);
}

/* Follows everything that happens. */
static void attend(server *self)
{
    if (self->client && read_requests(self) == LLRP_HANG_UP)
        dismiss(self);
    llrp_wish wish = llrp_reader_advance(self->reader, llrp_now_s(), &self->task);
    if (wish == LLRP_START_TASK)
        llrp_runner_start(self->runner, &self->task);
    else if (wish == LLRP_STOP_TASK)
        llrp_runner_stop(self->runner);
    set_timer(self);
}

static void on_traffic(struct bufferevent *client, void *context)
{
    (void)client;
    attend(context);
}

static void on_client_event(struct bufferevent *client, short what, void *context)
{
    (void)client;
    server *self = context;
    self->client_has_finished = true;
    if (!(what & BEV_EVENT_EOF))
        dismiss(self);
    attend(self);
}

static void admit(server *self, int socket)
{
    self->client = bufferevent_socket_new(self->events, socket, 0);
    if (!self->client) {
        close(socket);
        return;
    }
    self->client_has_finished = false;
    llrp_tune_socket(socket);
    bufferevent_setcb(self->client, on_traffic, on_traffic, on_client_event, self);
    bufferevent_setwatermark(self->client, EV_READ, 0, (size_t)2 * LLRP_MAX_REQUEST_BYTES);
    bufferevent_enable(self->client, EV_READ);
    llrp_reader_connect(self->reader, bufferevent_get_output(self->client), llrp_now_s());
    llrp_endpoint peer = llrp_peer_endpoint(socket);
    self->config->on_arrival(self->config->context, &peer);
}

static void turn_away(server *self, int socket)
{
    struct evbuffer *output = evbuffer_new();
    if (!output) {
        close(socket);
        return;
    }
    llrp_reader_turn_away(self->reader, output, llrp_now_s());
    llrp_close_socket(socket, output);
    evbuffer_free(output);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket,
                      struct sockaddr *address, int size, void *context)
{
    (void)listener, (void)address, (void)size;
    server *self = context;
    if (!self->client)
        admit(self, socket);
    else if (self->successor == NOBODY && llrp_peer_has_closed(bufferevent_getfd(self->client)))
        self->successor = socket;
    else
        turn_away(self, socket);
    attend(self);
}

static void on_news(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor, (void)what;
    server *self = context;
    llrp_news news;
    for (int i = 0; i < NEWS_AT_A_TIME && llrp_runner_take_news(self->runner, &news); i++)
        llrp_reader_hear(self->reader, &news, llrp_now_s());
    attend(self);
}

static void on_timer(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor, (void)what;
    attend(context);
}

static void on_signal(evutil_socket_t number, short what, void *events)
{
    (void)number, (void)what;
    event_base_loopbreak(events);
}

static bool make_events(server *self)
{
    self->events = event_base_new();
    if (!self->events)
        return false;
    self->timer = evtimer_new(self->events, on_timer, self);
    self->news = event_new(self->events, llrp_runner_descriptor(self->runner), EV_READ | EV_PERSIST,
                           on_news, self);
    for (size_t i = 0; i < GEN2_COUNT(ENDING_SIGNALS); i++) {
        self->signals[i] = evsignal_new(self->events, ENDING_SIGNALS[i], on_signal, self->events);
        if (!self->signals[i] || evsignal_add(self->signals[i], NULL) != 0)
            return false;
    }
    return self->timer && self->news && event_add(self->news, NULL) == 0;
}

static gen2_status run(server *self, gen2_error *error)
{
    const llrp_server_config *config = self->config;
    self->runner = llrp_runner_create(config->host, config->on_warning, error);
    if (!self->runner)
        return GEN2_ERR_SYSTEM;
    self->reader = llrp_reader_create(config->device);
    if (!self->reader || !make_events(self))
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot make an event loop");
    self->listener =
        llrp_listen(self->events, config->address, config->port, on_accept, self, error);
    if (!self->listener)
        return error->status;
    llrp_endpoint endpoint = llrp_own_endpoint(evconnlistener_get_fd(self->listener));
    config->on_listening(config->context, &endpoint);
    if (event_base_dispatch(self->events) < 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "the event loop failed");
    return GEN2_OK;
}

static void free_event(struct event *event)
{
    if (event)
        event_free(event);
}

/* The signals are still caught until the carrier is off. */
static void close_down(server *self)
{
    while (self->client) {
        llrp_reader_take_leave(self->reader, llrp_now_s());
        dismiss(self);
    }
    if (self->listener)
        evconnlistener_free(self->listener);
    free_event(self->news);
    free_event(self->timer);
    llrp_runner_destroy(self->runner);
    llrp_reader_destroy(self->reader);
    for (size_t i = 0; i < GEN2_COUNT(self->signals); i++)
        free_event(self->signals[i]);
    if (self->events)
        event_base_free(self->events);
}

gen2_status llrp_serve(const llrp_server_config *config, gen2_error *error)
{
    server *self = gen2_allocate(1, sizeof *self, error);
    if (!self)
        return GEN2_ERR_SYSTEM;
    self->config = config;
    self->successor = NOBODY;
    gen2_status status = run(self, error);
    close_down(self);
    free(self);
    return status;
}
