#include "apps/llrp/task_options.h"

#include "apps/llrp/channels.h"
#include <inttypes.h>
#include <math.h>

#define HIGHEST_Q 15

enum {
    READER_SELECTED,
    SINGLE_TARGET,
    DUAL_TARGET,
};

static const llrp_node *setting(const llrp_reader *reader, llrp_kind kind)
{
    const llrp_node *own = llrp_find(reader->run.aispec, kind);
    return own ? own : llrp_find(reader->config, kind);
}

const char *llrp_bank_name(uint64_t bank)
{
    static const char *const NAMES[] = {"reserved", "epc", "tid", "user"};
    return NAMES[bank];
}

void llrp_task_add_mask(llrp_task *task, uint64_t bank, uint64_t bit, const uint8_t *bytes,
                        size_t bits)
{
    llrp_task_set(task, "mask", "%s:%" PRIu64 ":%s", llrp_bank_name(bank), bit, bits ? "" : "0");
    llrp_task_append_hex(task, bytes, (bits + 7) / 8);
    llrp_task_append(task, "/%zu", bits);
}

/* With no action given, a tag takes part if it matches any of the filters. */
static void add_filters(const llrp_node *first, llrp_task *task)
{
    static const unsigned SELECT_ACTIONS[] = {0, 1, 2, 5, 4, 6};
    for (const llrp_node *filter = first; filter; filter = llrp_next(filter)) {
        const llrp_node *mask = llrp_child(filter, LLRP_FILTER_MASK);
        const llrp_node *action = llrp_child(filter, LLRP_FILTER_ACTION);
        llrp_task_add_mask(task, llrp_get(mask, "MB"), llrp_get(mask, "Pointer"),
                           llrp_bytes(mask, "TagMask"), llrp_get(mask, "TagMask"));
        llrp_task_append(task, "@%u",
                         SELECT_ACTIONS[action ? llrp_get(action, "Action") : filter != first]);
    }
}

static void begin_task(const llrp_reader *reader, const char *job, llrp_task *task)
{
    const llrp_device *device = reader->device;
    const llrp_node *control = setting(reader, LLRP_RF_CONTROL);
    const llrp_node *transmitter = setting(reader, LLRP_RF_TRANSMITTER);
    uint64_t power = llrp_get(transmitter, "TransmitPower");
    llrp_task_begin(task, job);
    llrp_task_set_channels(task, device, transmitter, setting(reader, LLRP_IMPINJ_FREQUENCY_LIST));
    llrp_task_set_mode(task, llrp_device_mode(device, llrp_get(control, "ModeIndex")),
                       (unsigned)llrp_get(control, "Tari"));
    if (device->least_gain_db < device->most_gain_db)
        llrp_task_set(task, "tx-gain-db", "%.6f",
                      llrp_device_gain_db(device, power ? (unsigned)power : LLRP_POWER_LEVELS));
}

void llrp_begin_task_for_all(const llrp_reader *reader, const char *job, llrp_task *task)
{
    const llrp_node *singulation = setting(reader, LLRP_SINGULATION_CONTROL);
    double population = (double)llrp_get(singulation, "TagPopulation");
    begin_task(reader, job, task);
    if (singulation)
        llrp_task_set(task, "session", "%" PRIu64, llrp_get(singulation, "Session"));
    if (population)
        llrp_task_set(task, "q", "%.0f", fmin(HIGHEST_Q, round(log2(population))));
    uint64_t search = llrp_get(setting(reader, LLRP_IMPINJ_SEARCH_MODE), "Mode");
    if (search != READER_SELECTED) {
        llrp_task_set(task, "target", "%s", search == SINGLE_TARGET ? "a" : "dual");
        llrp_task_set(task, "keep-flags", "true");
    }
    add_filters(setting(reader, LLRP_FILTER), task);
}

void llrp_begin_task_for_one(const llrp_reader *reader, const char *job,
                             const llrp_sighting *sighting, llrp_task *task)
{
    uint64_t session = llrp_get(setting(reader, LLRP_SINGULATION_CONTROL), "Session");
    begin_task(reader, job, task);
    llrp_task_set(task, "session", "%d", session == 3 ? 2 : 3);
    llrp_task_set(task, "q", "0");
    llrp_task_set(task, "max-tags", "1");
    llrp_task_set(task, "epc", "%s", "");
    llrp_task_append_hex(task, sighting->epc, sighting->epc_bits / 8);
}
