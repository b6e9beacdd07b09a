#include "apps/llrp/rospecs.h"

#include "apps/llrp/antenna.h"
#include "apps/llrp/schedule.h"
#include <inttypes.h>
#include <math.h>

static llrp_rospec *find(llrp_reader *reader, uint64_t id)
{
    for (size_t i = 0; i < LLRP_MAX_ROSPECS; i++)
        if (llrp_get(reader->rospecs[i].node, "ROSpecID") == id)
            return &reader->rospecs[i];
    return NULL;
}

static bool refuse_gpi(const llrp_node *trigger, llrp_node *status)
{
    return llrp_refuse_field(status, trigger, "TriggerType", LLRP_OUT_OF_RANGE,
                             "the reader has no GPI ports");
}

static bool check_has(const llrp_node *trigger, llrp_kind kind, llrp_node *status)
{
    return llrp_child(trigger, kind) ||
           llrp_refuse_child(status, trigger, kind, LLRP_MISSING_PARAMETER, "this type needs a %s",
                             llrp_layout_of(kind)->name);
}

static bool check_start(const llrp_node *trigger, llrp_node *status)
{
    uint64_t type = llrp_get(trigger, "TriggerType");
    if (type == LLRP_START_ON_GPI)
        return refuse_gpi(trigger, status);
    return type != LLRP_START_PERIODICALLY || check_has(trigger, LLRP_PERIODIC_TRIGGER, status);
}

static bool check_stop(const llrp_node *trigger, llrp_node *status)
{
    static const char *const COUNTED[] = {[LLRP_AFTER_TAGS] = "NumberOfTags",
                                          [LLRP_AFTER_QUIET] = "T",
                                          [LLRP_AFTER_ATTEMPTS] = "NumberOfAttempts"};
    const llrp_node *observation = llrp_child(trigger, LLRP_OBSERVATION_TRIGGER);
    switch (llrp_get(trigger, "TriggerType")) {
    case LLRP_STOP_AFTER_DURATION:
        return llrp_check_not_zero(trigger, "Duration", status);
    case LLRP_STOP_ON_GPI:
        return refuse_gpi(trigger, status);
    case LLRP_STOP_ON_OBSERVATION:
        return check_has(trigger, LLRP_OBSERVATION_TRIGGER, status) &&
               (llrp_get(observation, "Timeout") ||
                llrp_check_not_zero(observation, COUNTED[llrp_get(observation, "TriggerType")],
                                    status));
    default:
        return true;
    }
}

static bool check_antenna_list(const llrp_node *aispec, llrp_node *status)
{
    size_t count = llrp_get(aispec, "AntennaIDs");
    for (size_t i = 0; i < count; i++)
        if (llrp_get_word(aispec, "AntennaIDs", i) > LLRP_ONLY_ANTENNA)
            return llrp_refuse_field(status, aispec, "AntennaIDs", LLRP_OUT_OF_RANGE,
                                     "the reader has only antenna 1");
    return count || llrp_refuse_field(status, aispec, "AntennaIDs", LLRP_INVALID, "it is empty");
}

static bool check_aispec(const llrp_device *device, const llrp_node *aispec, llrp_node *status)
{
    const llrp_node *inventory = llrp_child(aispec, LLRP_INVENTORY_SPEC);
    if (!check_antenna_list(aispec, status) || !llrp_check_protocol(inventory, status) ||
        !check_stop(llrp_child(aispec, LLRP_AISPEC_STOP_TRIGGER), status))
        return false;
    LLRP_EACH(antenna, inventory, LLRP_ANTENNA_CONFIGURATION)
    {
        if (!llrp_check_antenna(device, antenna, status))
            return false;
    }
    return true;
}

static bool check_rospec(llrp_reader *reader, const llrp_node *spec, llrp_node *status)
{
    if (!llrp_check_not_zero(spec, "ROSpecID", status))
        return false;
    if (find(reader, llrp_get(spec, "ROSpecID")))
        return llrp_refuse_field(status, spec, "ROSpecID", LLRP_INVALID, "it is in use");
    if (llrp_get(spec, "CurrentState") != LLRP_DISABLED)
        return llrp_refuse_field(status, spec, "CurrentState", LLRP_INVALID,
                                 "a ROSpec is added Disabled");
    LLRP_EACH(aispec, spec, LLRP_AISPEC)
    {
        if (!check_aispec(reader->device, aispec, status))
            return false;
    }
    return check_start(llrp_find(spec, LLRP_START_TRIGGER), status) &&
           check_stop(llrp_find(spec, LLRP_STOP_TRIGGER), status);
}

bool llrp_add_rospec(llrp_reader *reader, const llrp_exchange *exchange)
{
    llrp_node *spec = llrp_child(exchange->request, LLRP_ROSPEC);
    llrp_rospec *free_place = find(reader, 0);
    if (!check_rospec(reader, spec, exchange->status))
        return false;
    if (!free_place)
        return llrp_refuse_child(exchange->status, exchange->request, LLRP_ROSPEC,
                                 LLRP_TOO_MANY_PARAMETERS, "the reader holds at most %d ROSpecs",
                                 LLRP_MAX_ROSPECS);
    llrp_detach(spec);
    *free_place = (llrp_rospec){spec, INFINITY, INFINITY};
    reader->state_value++;
    return true;
}

bool llrp_get_rospecs(llrp_reader *reader, const llrp_exchange *exchange)
{
    for (size_t i = 0; i < LLRP_MAX_ROSPECS; i++)
        llrp_add_copy(exchange->response, reader->rospecs[i].node);
    return true;
}

static void stop(llrp_reader *reader, llrp_rospec *rospec)
{
    if (reader->run.rospec == rospec)
        llrp_stop_rospec(reader);
    rospec->requested_s = INFINITY;
}

static void obey(llrp_reader *reader, llrp_rospec *rospec, llrp_kind command)
{
    llrp_rospec_state state = (llrp_rospec_state)llrp_get(rospec->node, "CurrentState");
    if (command == LLRP_ENABLE_ROSPEC && state == LLRP_DISABLED) {
        llrp_set(rospec->node, "CurrentState", LLRP_INACTIVE);
        llrp_arm_trigger(reader, rospec);
    } else if (command == LLRP_START_ROSPEC && state == LLRP_INACTIVE) {
        rospec->requested_s = reader->now_s;
    } else if (command == LLRP_STOP_ROSPEC) {
        stop(reader, rospec);
    } else if (command == LLRP_DISABLE_ROSPEC || command == LLRP_DELETE_ROSPEC) {
        stop(reader, rospec);
        llrp_set(rospec->node, "CurrentState", LLRP_DISABLED);
        rospec->trigger_s = INFINITY;
    }
    if (command == LLRP_DELETE_ROSPEC) {
        llrp_free(rospec->node);
        rospec->node = NULL;
        reader->state_value++;
    }
}

static void obey_all(llrp_reader *reader, llrp_kind command)
{
    for (size_t i = 0; i < LLRP_MAX_ROSPECS; i++)
        if (reader->rospecs[i].node)
            obey(reader, &reader->rospecs[i], command);
}

static const char *obstacle(const llrp_rospec *rospec, llrp_kind command)
{
    if (!rospec || !rospec->node)
        return "does not exist";
    uint64_t state = llrp_get(rospec->node, "CurrentState");
    if (command == LLRP_START_ROSPEC && state == LLRP_DISABLED)
        return "is not enabled";
    if (command == LLRP_STOP_ROSPEC && state != LLRP_ACTIVE && isinf(rospec->requested_s))
        return "is not active";
    return NULL;
}

bool llrp_command_rospec(llrp_reader *reader, const llrp_exchange *exchange)
{
    llrp_kind command = exchange->request->layout->kind;
    uint64_t id = llrp_get(exchange->request, "ROSpecID");
    if (!id && command != LLRP_START_ROSPEC && command != LLRP_STOP_ROSPEC) {
        obey_all(reader, command);
        return true;
    }
    llrp_rospec *rospec = find(reader, id);
    const char *why = obstacle(rospec, command);
    if (why)
        return llrp_refuse_field(exchange->status, exchange->request, "ROSpecID", LLRP_INVALID,
                                 "ROSpec %" PRIu64 " %s", id, why);
    obey(reader, rospec, command);
    return true;
}

void llrp_disable_all_specs(llrp_reader *reader)
{
    obey_all(reader, LLRP_DISABLE_ROSPEC);
    LLRP_EACH(spec, reader->access_specs, LLRP_ACCESSSPEC)
    {
        llrp_set(spec, "CurrentState", false);
    }
}

void llrp_delete_all_specs(llrp_reader *reader)
{
    obey_all(reader, LLRP_DELETE_ROSPEC);
    while (reader->access_specs->first)
        llrp_free(reader->access_specs->first);
}
