/* Checks each request, hands it to its service, and answers. */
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
