#include "apps/llrp/access_specs.h"

#include "apps/llrp/antenna.h"
#include "apps/llrp/operations.h"
#include <inttypes.h>

static llrp_node *find(const llrp_reader *reader, uint64_t id)
{
    llrp_node *spec = reader->access_specs->first;
    while (spec && llrp_get(spec, "AccessSpecID") != id)
        spec = spec->next;
    return spec;
}

static bool check_spec(const llrp_reader *reader, const llrp_node *spec, llrp_node *status)
{
    if (!llrp_check_not_zero(spec, "AccessSpecID", status) ||
        !llrp_check_antenna_id(spec, status) || !llrp_check_protocol(spec, status))
        return false;
    if (find(reader, llrp_get(spec, "AccessSpecID")))
        return llrp_refuse_field(status, spec, "AccessSpecID", LLRP_INVALID, "it is in use");
    if (llrp_get(spec, "CurrentState"))
        return llrp_refuse_field(status, spec, "CurrentState", LLRP_INVALID,
                                 "an AccessSpec is added Disabled");
    LLRP_EACH(target, llrp_find(spec, LLRP_TAG_SPEC), LLRP_TARGET_TAG)
    {
        if (llrp_get(target, "TagData") < llrp_get(target, "TagMask"))
            return llrp_refuse_field(status, target, "TagData", LLRP_INVALID,
                                     "it is shorter than TagMask");
    }
    return llrp_check_operations(reader->device, spec, status);
}

bool llrp_add_access_spec(llrp_reader *reader, const llrp_exchange *exchange)
{
    llrp_node *spec = llrp_child(exchange->request, LLRP_ACCESSSPEC);
    if (!check_spec(reader, spec, exchange->status))
        return false;
    if (llrp_count(reader->access_specs, LLRP_ACCESSSPEC) == LLRP_MAX_ACCESSSPECS)
        return llrp_refuse_child(exchange->status, exchange->request, LLRP_ACCESSSPEC,
                                 LLRP_TOO_MANY_PARAMETERS,
                                 "the reader holds at most %d AccessSpecs", LLRP_MAX_ACCESSSPECS);
    llrp_adopt(reader->access_specs, spec);
    reader->state_value++;
    return true;
}

bool llrp_get_access_specs(llrp_reader *reader, const llrp_exchange *exchange)
{
    for (const llrp_node *spec = reader->access_specs->first; spec; spec = spec->next)
        llrp_add_copy(exchange->response, spec);
    return true;
}

static void delete_spec(llrp_reader *reader, llrp_node *spec)
{
    llrp_free(spec);
    reader->state_value++;
}

bool llrp_command_access_spec(llrp_reader *reader, const llrp_exchange *exchange)
{
    const llrp_node *request = exchange->request;
    uint64_t id = llrp_get(request, "AccessSpecID");
    if (id && !find(reader, id))
        return llrp_refuse_field(exchange->status, request, "AccessSpecID", LLRP_INVALID,
                                 "AccessSpec %" PRIu64 " does not exist", id);
    for (llrp_node *spec = reader->access_specs->first, *next; spec; spec = next) {
        next = spec->next;
        if (id && llrp_get(spec, "AccessSpecID") != id)
            continue;
        if (llrp_is(request, LLRP_DELETE_ACCESSSPEC))
            delete_spec(reader, spec);
        else
            llrp_set(spec, "CurrentState", llrp_is(request, LLRP_ENABLE_ACCESSSPEC));
    }
    return true;
}

llrp_node *llrp_next_access_spec(const llrp_reader *reader, const llrp_node *after)
{
    uint64_t active_id = llrp_get(reader->run.rospec->node, "ROSpecID");
    for (llrp_node *spec = after ? after->next : reader->access_specs->first; spec;
         spec = spec->next) {
        uint64_t rospec_id = llrp_get(spec, "ROSpecID");
        if (llrp_get(spec, "CurrentState") && (!rospec_id || rospec_id == active_id))
            return spec;
    }
    return NULL;
}

uint64_t llrp_runs_left(const llrp_node *spec)
{
    const llrp_node *trigger = llrp_child(spec, LLRP_ACCESS_STOP_TRIGGER);
    uint64_t count = llrp_get(trigger, "OperationCountValue");
    return llrp_get(trigger, "TriggerType") && count ? count : UINT64_MAX;
}

void llrp_count_access(llrp_reader *reader, llrp_node *spec)
{
    uint64_t left = llrp_runs_left(spec);
    reader->counts.accesses++;
    if (left == 1)
        delete_spec(reader, spec);
    else if (left != UINT64_MAX)
        llrp_set(llrp_child(spec, LLRP_ACCESS_STOP_TRIGGER), "OperationCountValue", left - 1);
}
