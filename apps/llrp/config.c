#include "apps/llrp/config.h"

#include "apps/llrp/antenna.h"
#include "apps/llrp/hash.h"
#include "apps/llrp/rospecs.h"
#include "util/error.h"
#include <limits.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#define ID_TYPE_EPC 1
#define DEFAULT_SESSION 2 /* its flags outlast the gaps between channels */
#define DEFAULT_POPULATION 16

/* In the order of the response, each with its number in RequestedData. */
static const struct {
    llrp_kind kind;
    unsigned requested_as;
} PARTS[] = {
    {LLRP_IDENTIFICATION, 1},    {LLRP_ANTENNA_PROPERTIES, 2}, {LLRP_ANTENNA_CONFIGURATION, 3},
    {LLRP_NOTIFICATION_SPEC, 5}, {LLRP_RO_REPORT_SPEC, 4},     {LLRP_ACCESS_REPORT_SPEC, 6},
    {LLRP_STATE_VALUE, 7},       {LLRP_KEEPALIVE_SPEC, 8},     {LLRP_EVENTS_AND_REPORTS, 11},
};

/* 96 bits in no EPC scheme, which stay the same on one host. */
static void add_identification(llrp_node *config)
{
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    uint64_t hash = llrp_hash(LLRP_HASH_SEED, host, strlen(host));
    uint8_t id[12] = {0};
    memcpy(id + sizeof id - sizeof hash, &hash, sizeof hash);
    llrp_set_items(llrp_add(config, LLRP_IDENTIFICATION, ID_TYPE_EPC), "ReaderID", id, sizeof id);
}

static void add_antenna(llrp_node *config, const llrp_device *device)
{
    llrp_add(config, LLRP_ANTENNA_PROPERTIES, true, LLRP_ONLY_ANTENNA, 0);
    llrp_node *antenna = llrp_add(config, LLRP_ANTENNA_CONFIGURATION, LLRP_ONLY_ANTENNA);
    llrp_add(antenna, LLRP_RF_RECEIVER, 1);
    llrp_add(antenna, LLRP_RF_TRANSMITTER, LLRP_ONLY_HOP_TABLE, 1, LLRP_POWER_LEVELS);
    llrp_node *command = llrp_add_empty(antenna, LLRP_INVENTORY_COMMAND);
    llrp_add(command, LLRP_RF_CONTROL, device->modes[0].id, 0);
    llrp_add(command, LLRP_SINGULATION_CONTROL, DEFAULT_SESSION, DEFAULT_POPULATION, 0);
}

llrp_node *llrp_factory_config(const llrp_device *device)
{
    llrp_node *config = llrp_new(LLRP_GET_READER_CONFIG_RESPONSE);
    add_identification(config);
    add_antenna(config, device);
    llrp_node *events = llrp_add_empty(config, LLRP_NOTIFICATION_SPEC);
    for (unsigned event = 0; event < LLRP_EVENT_COUNT; event++)
        llrp_add(events, LLRP_NOTIFICATION_STATE, event, event == LLRP_ON_EXCEPTION);
    llrp_node *reports = llrp_add(config, LLRP_RO_REPORT_SPEC, LLRP_REPORT_AT_ROSPEC_END, 1);
    llrp_node *everything = llrp_add(reports, LLRP_CONTENT_SELECTOR, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1);
    llrp_add_empty(everything, LLRP_EPC_MEMORY_SELECTOR);
    llrp_add_empty(config, LLRP_ACCESS_REPORT_SPEC);
    llrp_add_empty(config, LLRP_KEEPALIVE_SPEC);
    llrp_add_empty(config, LLRP_EVENTS_AND_REPORTS);
    if (config && !config->incomplete)
        return config;
    llrp_free(config);
    return NULL;
}

static llrp_node *event_state(const llrp_node *config, uint64_t event)
{
    LLRP_EACH(state, llrp_child(config, LLRP_NOTIFICATION_SPEC), LLRP_NOTIFICATION_STATE)
    {
        if (llrp_get(state, "EventType") == event)
            return state;
    }
    return NULL;
}

bool llrp_wants_event(const llrp_reader *reader, llrp_event event)
{
    return llrp_get(event_state(reader->config, event), "NotificationState");
}

const llrp_node *llrp_own_or_default(const llrp_reader *reader, const llrp_node *spec,
                                     llrp_kind kind)
{
    const llrp_node *own = llrp_child(spec, kind);
    return own ? own : llrp_child(reader->config, kind);
}

void llrp_restart_keepalive(llrp_reader *reader)
{
    const llrp_node *spec = llrp_child(reader->config, LLRP_KEEPALIVE_SPEC);
    double period_s = (double)llrp_get(spec, "PeriodicTriggerValue") * LLRP_SECONDS_PER_MS;
    reader->client.keepalive_s =
        llrp_get(spec, "KeepaliveTriggerType") ? reader->now_s + period_s : INFINITY;
}

static bool check_no_port(const llrp_exchange *exchange, const char *field)
{
    return !llrp_get(exchange->request, field) ||
           llrp_refuse_field(exchange->status, exchange->request, field, LLRP_OUT_OF_RANGE,
                             "the reader has no GPIO ports");
}

bool llrp_get_config(llrp_reader *reader, const llrp_exchange *exchange)
{
    enum {
        ALL = 0,
        GPI_STATES = 9,
        GPO_DATA = 10,
    };
    uint64_t wanted = llrp_get(exchange->request, "RequestedData");
    if (!llrp_check_antenna_id(exchange->request, exchange->status) ||
        (wanted == GPI_STATES && !check_no_port(exchange, "GPIPortNum")) ||
        (wanted == GPO_DATA && !check_no_port(exchange, "GPOPortNum")))
        return false;
    for (size_t i = 0; i < GEN2_COUNT(PARTS); i++) {
        /* Wireshark 4.0 takes every Identification for malformed, so it comes only by name. */
        bool in_all = PARTS[i].kind != LLRP_IDENTIFICATION;
        if (wanted != PARTS[i].requested_as && !(wanted == ALL && in_all))
            continue;
        if (PARTS[i].kind == LLRP_STATE_VALUE)
            llrp_add(exchange->response, LLRP_STATE_VALUE, reader->state_value);
        else
            llrp_add_copy(exchange->response, llrp_child(reader->config, PARTS[i].kind));
    }
    return true;
}

static bool check_part(const llrp_device *device, const llrp_node *part, llrp_node *status)
{
    switch (part->layout->kind) {
    case LLRP_ANTENNA_PROPERTIES:
        return llrp_refuse_child(status, part->parent, LLRP_ANTENNA_PROPERTIES,
                                 LLRP_UNSUPPORTED_PARAMETER, "AntennaProperties cannot be set");
    case LLRP_ANTENNA_CONFIGURATION:
        return llrp_check_antenna(device, part, status);
    case LLRP_KEEPALIVE_SPEC:
        return !llrp_get(part, "KeepaliveTriggerType") ||
               llrp_check_not_zero(part, "PeriodicTriggerValue", status);
    default:
        return true;
    }
}

static void replace(llrp_node *parent, const llrp_node *part)
{
    llrp_free(llrp_child(parent, part->layout->kind));
    llrp_add_copy(parent, part);
}

/* What the new configuration leaves out stays as it was. */
static void set_antenna(llrp_node *config, const llrp_node *given)
{
    static const llrp_kind ORDER[] = {LLRP_RF_RECEIVER, LLRP_RF_TRANSMITTER,
                                      LLRP_INVENTORY_COMMAND};
    llrp_node *old = llrp_child(config, LLRP_ANTENNA_CONFIGURATION);
    llrp_node *merged = llrp_add(config, LLRP_ANTENNA_CONFIGURATION, LLRP_ONLY_ANTENNA);
    for (size_t i = 0; i < GEN2_COUNT(ORDER); i++)
        llrp_add_copy(merged, llrp_child(llrp_child(given, ORDER[i]) ? given : old, ORDER[i]));
    llrp_free(old);
}

static void set_part(llrp_node *config, const llrp_node *part)
{
    if (llrp_is(part, LLRP_ANTENNA_CONFIGURATION))
        set_antenna(config, part);
    else if (!llrp_is(part, LLRP_NOTIFICATION_SPEC))
        replace(config, part);
    LLRP_EACH(state, part, LLRP_NOTIFICATION_STATE)
    {
        llrp_set(event_state(config, llrp_get(state, "EventType")), "NotificationState",
                 llrp_get(state, "NotificationState"));
    }
}

bool llrp_set_config(llrp_reader *reader, const llrp_exchange *exchange)
{
    const llrp_node *request = exchange->request;
    for (const llrp_node *part = request->first; part; part = part->next)
        if (!check_part(reader->device, part, exchange->status))
            return false;
    if (llrp_get(request, "ResetToFactoryDefault")) {
        llrp_node *factory = llrp_factory_config(reader->device);
        if (!factory)
            return llrp_refuse(exchange->status, LLRP_DEVICE_ERROR, "out of memory");
        llrp_delete_all_specs(reader);
        llrp_free(reader->config);
        reader->config = factory;
    }
    for (const llrp_node *part = request->first; part; part = part->next)
        set_part(reader->config, part);
    llrp_restart_keepalive(reader);
    reader->state_value++;
    return true;
}
