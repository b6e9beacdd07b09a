#include "apps/llrp/reader.h"

#include "apps/llrp/access_specs.h"
#include "apps/llrp/capabilities.h"
#include "apps/llrp/config.h"
#include "apps/llrp/outbox.h"
#include "apps/llrp/reports.h"
#include "apps/llrp/rospecs.h"
#include "apps/llrp/schedule.h"
#include "apps/llrp/work.h"
#include "util/error.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    CONNECTED = 0,
    TAKEN_BY_A_CLIENT = 2,
    ANOTHER_CLIENT_CAME = 4,
};

static bool agree(llrp_reader *reader, const llrp_exchange *exchange)
{
    (void)reader, (void)exchange;
    return true;
}

static bool enable_extensions(llrp_reader *reader, const llrp_exchange *exchange)
{
    (void)exchange;
    reader->client.has_extensions = true;
    return true;
}

static bool release_held(llrp_reader *reader, const llrp_exchange *exchange)
{
    (void)exchange;
    reader->client.holding = false;
    evbuffer_add_buffer(reader->client.output, reader->held);
    return true;
}

static bool wind_up(llrp_reader *reader, const llrp_exchange *exchange)
{
    (void)exchange;
    llrp_disable_all_specs(reader);
    return true;
}

typedef struct service {
    llrp_kind request, response; /* the latter 0 for none */
    llrp_handler *handler;
    bool needs_idle_radio; /* it changes what a task under way relies on */
} service;

static const service SERVICES[] = {
    {LLRP_GET_READER_CAPABILITIES, LLRP_GET_READER_CAPABILITIES_RESPONSE, llrp_get_capabilities,
     false},
    {LLRP_GET_READER_CONFIG, LLRP_GET_READER_CONFIG_RESPONSE, llrp_get_config, false},
    {LLRP_SET_READER_CONFIG, LLRP_SET_READER_CONFIG_RESPONSE, llrp_set_config, true},
    {LLRP_CLOSE_CONNECTION, LLRP_CLOSE_CONNECTION_RESPONSE, wind_up, true},
    {LLRP_ADD_ROSPEC, LLRP_ADD_ROSPEC_RESPONSE, llrp_add_rospec, false},
    {LLRP_DELETE_ROSPEC, LLRP_DELETE_ROSPEC_RESPONSE, llrp_command_rospec, true},
    {LLRP_START_ROSPEC, LLRP_START_ROSPEC_RESPONSE, llrp_command_rospec, false},
    {LLRP_STOP_ROSPEC, LLRP_STOP_ROSPEC_RESPONSE, llrp_command_rospec, true},
    {LLRP_ENABLE_ROSPEC, LLRP_ENABLE_ROSPEC_RESPONSE, llrp_command_rospec, false},
    {LLRP_DISABLE_ROSPEC, LLRP_DISABLE_ROSPEC_RESPONSE, llrp_command_rospec, true},
    {LLRP_GET_ROSPECS, LLRP_GET_ROSPECS_RESPONSE, llrp_get_rospecs, false},
    {LLRP_ADD_ACCESSSPEC, LLRP_ADD_ACCESSSPEC_RESPONSE, llrp_add_access_spec, false},
    {LLRP_DELETE_ACCESSSPEC, LLRP_DELETE_ACCESSSPEC_RESPONSE, llrp_command_access_spec, true},
    {LLRP_ENABLE_ACCESSSPEC, LLRP_ENABLE_ACCESSSPEC_RESPONSE, llrp_command_access_spec, true},
    {LLRP_DISABLE_ACCESSSPEC, LLRP_DISABLE_ACCESSSPEC_RESPONSE, llrp_command_access_spec, true},
    {LLRP_GET_ACCESSSPECS, LLRP_GET_ACCESSSPECS_RESPONSE, llrp_get_access_specs, false},
    {LLRP_GET_REPORT, LLRP_RO_ACCESS_REPORT, llrp_get_report, false},
    {LLRP_ENABLE_EVENTS_AND_REPORTS, 0, release_held, false},
    {LLRP_KEEPALIVE_ACK, 0, agree, false},
    {LLRP_ENABLE_EXTENSIONS, LLRP_ENABLE_EXTENSIONS_RESPONSE, enable_extensions, false},
};

static const service *service_for(const llrp_layout *layout)
{
    for (size_t i = 0; layout && i < GEN2_COUNT(SERVICES); i++)
        if (SERVICES[i].request == layout->kind)
            return &SERVICES[i];
    return NULL;
}

llrp_reader *llrp_reader_create(const llrp_device *device)
{
    llrp_reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return NULL;
    reader->device = device;
    reader->held = evbuffer_new();
    reader->config = llrp_factory_config(device);
    reader->access_specs = llrp_new(LLRP_GET_ACCESSSPECS_RESPONSE);
    reader->work = llrp_work_create();
    reader->history = llrp_history_create();
    reader->reports = llrp_report_buffer_create();
    if (reader->held && reader->config && reader->access_specs && reader->work && reader->history &&
        reader->reports)
        return reader;
    llrp_reader_destroy(reader);
    return NULL;
}

void llrp_reader_destroy(llrp_reader *reader)
{
    if (!reader)
        return;
    if (reader->held)
        evbuffer_free(reader->held);
    for (size_t i = 0; i < LLRP_MAX_ROSPECS; i++)
        llrp_free(reader->rospecs[i].node);
    llrp_free(reader->config);
    llrp_free(reader->access_specs);
    llrp_work_destroy(reader->work);
    llrp_history_destroy(reader->history);
    llrp_report_buffer_destroy(reader->reports);
    free(reader);
}

llrp_counts llrp_reader_counts(const llrp_reader *reader)
{
    return reader->counts;
}

static void tell_of_connection(llrp_reader *reader, struct evbuffer *output, unsigned status)
{
    llrp_node *data = llrp_begin_event(reader);
    llrp_add(data, LLRP_CONNECTION_EVENT, status);
    if (status == ANOTHER_CLIENT_CAME)
        llrp_send_event(reader, data);
    else
        llrp_write_event(reader, output, data);
}

void llrp_reader_connect(llrp_reader *reader, struct evbuffer *output, double now_s)
{
    const llrp_node *holding = llrp_child(reader->config, LLRP_EVENTS_AND_REPORTS);
    reader->now_s = now_s;
    reader->client = (llrp_client){
        .output = output, .holding = llrp_get(holding, "HoldEventsAndReportsUponReconnect")};
    reader->counts = (llrp_counts){0};
    llrp_restart_keepalive(reader);
    tell_of_connection(reader, output, CONNECTED);
}

void llrp_reader_turn_away(llrp_reader *reader, struct evbuffer *output, double now_s)
{
    reader->now_s = now_s;
    tell_of_connection(reader, output, TAKEN_BY_A_CLIENT);
    tell_of_connection(reader, reader->client.output, ANOTHER_CLIENT_CAME);
}

void llrp_reader_take_leave(llrp_reader *reader, double now_s)
{
    reader->now_s = now_s;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add_empty(data, LLRP_CLOSE_EVENT);
    llrp_write_event(reader, reader->client.output, data);
}

void llrp_reader_disconnect(llrp_reader *reader)
{
    llrp_work_abandon(reader);
    llrp_report_buffer_empty_into(reader->reports, NULL);
    reader->client = (llrp_client){0};
    llrp_disable_all_specs(reader);
    evbuffer_drain(reader->held, evbuffer_get_length(reader->held));
}

bool llrp_length_allowed(uint32_t length)
{
    return length >= LLRP_HEADER_BYTES && length <= LLRP_MAX_REQUEST_BYTES;
}

/* Some releases of sllurp send a list of channels without turning the extensions on. */
static bool needs_extensions(const llrp_node *node)
{
    return node->layout->kind & LLRP_IMPINJ && !llrp_is(node, LLRP_IMPINJ_FREQUENCY_LIST);
}

static bool check_extensions(const llrp_reader *reader, const llrp_node *node, llrp_node *status)
{
    for (const llrp_node *child = node->first; child; child = child->next) {
        if (needs_extensions(child) && !reader->client.has_extensions)
            return llrp_refuse_child(status, node, LLRP_CUSTOM_TYPE, LLRP_UNSUPPORTED_PARAMETER,
                                     "%s needs IMPINJ_ENABLE_EXTENSIONS first",
                                     child->layout->name);
        if (!check_extensions(reader, child, status))
            return false;
    }
    return true;
}

static bool check_header(const llrp_header *header, const service *asked, llrp_node *status)
{
    if (header->version != LLRP_VERSION)
        llrp_refuse(status, LLRP_UNSUPPORTED_VERSION, "the reader speaks LLRP 1.0.1");
    else if (!llrp_length_allowed(header->length))
        llrp_refuse(status, LLRP_FIELD_OVERFLOW, "a message has %d to %d bytes, not %" PRIu32,
                    LLRP_HEADER_BYTES, LLRP_MAX_REQUEST_BYTES, header->length);
    else if (!asked)
        llrp_refuse(status, LLRP_UNSUPPORTED_MESSAGE, "this message of type %u is not supported",
                    header->type);
    else
        return true;
    return false;
}

static bool carries_status(llrp_kind response)
{
    return response && response != LLRP_RO_ACCESS_REPORT;
}

/* `failure` is an ERROR_MESSAGE, whose status holds any fault. Returns the answer, or NULL. */
static llrp_node *serve(llrp_reader *reader, const service *asked, const uint8_t *bytes,
                        size_t size, llrp_node *failure)
{
    llrp_node *response = asked->response ? llrp_new(asked->response) : NULL;
    bool own_status = carries_status(asked->response);
    llrp_node *status = own_status ? llrp_add_empty(response, LLRP_STATUS) : failure->first;
    llrp_node *request = llrp_decode(bytes, size, status);
    if (request && asked->needs_idle_radio)
        llrp_work_give_up_visits(reader);
    bool done = request && check_extensions(reader, request, status) &&
                asked->handler(reader, &(llrp_exchange){request, response, status});
    llrp_free(request);
    llrp_free(done || own_status ? failure : response);
    return done || own_status ? response : failure;
}

llrp_verdict llrp_reader_receive(llrp_reader *reader, const uint8_t *bytes, size_t size,
                                 double now_s)
{
    llrp_header header = llrp_read_header(bytes);
    const service *asked = service_for(llrp_identify(bytes, size));
    bool framed = llrp_length_allowed(header.length);
    reader->now_s = now_s;
    if (framed && header.type == llrp_type_of(LLRP_ERROR_MESSAGE))
        return LLRP_ANSWERED;
    reader->client.is_waiting = asked && asked->needs_idle_radio && llrp_work_busy(reader);
    if (reader->client.is_waiting)
        return LLRP_ASK_AGAIN;
    llrp_node *answer = llrp_new(LLRP_ERROR_MESSAGE);
    llrp_node *status = llrp_add_empty(answer, LLRP_STATUS);
    if (status && check_header(&header, asked, status))
        answer = serve(reader, asked, bytes, size, answer);
    bool closes = llrp_is(answer, LLRP_CLOSE_CONNECTION_RESPONSE) &&
                  llrp_get(answer->first, "StatusCode") == LLRP_SUCCESS;
    llrp_write(reader->client.output, answer, header.version, header.id);
    if (!framed)
        llrp_reader_take_leave(reader, now_s);
    if (!llrp_work_busy(reader))
        llrp_follow_schedule(reader);
    return closes || !framed ? LLRP_HANG_UP : LLRP_ANSWERED;
}

static void note_frequency(llrp_reader *reader, double freq_hz)
{
    bool hopped = freq_hz != reader->freq_hz && reader->device->hops;
    reader->freq_hz = freq_hz;
    if (!hopped || !llrp_wants_event(reader, LLRP_ON_HOP) || !reader->run.rospec)
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add(data, LLRP_HOPPING_EVENT, LLRP_ONLY_HOP_TABLE,
             llrp_device_channel(reader->device, freq_hz));
    llrp_send_event(reader, data);
}

void llrp_reader_hear(llrp_reader *reader, const llrp_news *news, double now_s)
{
    reader->now_s = now_s;
    if (news->kind == LLRP_NEWS_TUNED)
        note_frequency(reader, news->freq_hz);
    else
        llrp_work_hear(reader, news);
}

llrp_wish llrp_reader_advance(llrp_reader *reader, double now_s, llrp_task *task)
{
    reader->now_s = now_s;
    if (reader->client.output) {
        llrp_announce_losses(reader);
        llrp_report_interim(reader);
    }
    if (reader->client.output && now_s >= reader->client.keepalive_s) {
        llrp_volunteer(reader, llrp_new(LLRP_KEEPALIVE));
        llrp_restart_keepalive(reader);
    }
    return llrp_work_advance(reader, task);
}

double llrp_reader_deadline_s(const llrp_reader *reader)
{
    const llrp_client *client = &reader->client;
    if (!client->output)
        return INFINITY;
    bool announces = client->lost_unannounced && client->next_announcement_s > reader->now_s;
    return fmin(fmin(client->keepalive_s, announces ? client->next_announcement_s : INFINITY),
                fmin(llrp_interim_report_s(reader), llrp_work_deadline_s(reader)));
}
