#include "apps/llrp/reports.h"

#include "apps/llrp/config.h"
#include "apps/llrp/outbox.h"
#include "util/error.h"
#include <math.h>

#define INTERIM_REPORTS_APART_S 1.0
#define PHASE_STEPS 4096
#define RSSI_STEPS_PER_DB 100
#define DOPPLER_STEPS_PER_HZ 16

static const llrp_node *report_spec(const llrp_reader *reader)
{
    return llrp_own_or_default(reader, reader->run.rospec->node, LLRP_RO_REPORT_SPEC);
}

bool llrp_reports_want(const llrp_reader *reader, llrp_kind impinj_switch)
{
    return reader->client.has_extensions &&
           llrp_get(llrp_find(report_spec(reader), impinj_switch), "Mode");
}

/* The nearest value that a signed field holds, in two's complement. */
static uint64_t signed_value(double value, double most)
{
    return (uint64_t)(isnan(value) ? 0 : llround(fmax(-most, fmin(most, value))));
}

static void add_epc(llrp_node *entry, const llrp_sighting *sighting)
{
    bool is_96 = sighting->epc_bits == 96;
    llrp_set_items(llrp_add_empty(entry, is_96 ? LLRP_EPC_96 : LLRP_EPC_DATA), "EPC", sighting->epc,
                   is_96 ? 1 : sighting->epc_bits);
}

static void add_selected(llrp_node *entry, const llrp_reader *reader, const llrp_sighting *sighting,
                         const llrp_node *access_spec)
{
    const llrp_run *run = &reader->run;
    const llrp_node *content = llrp_child(report_spec(reader), LLRP_CONTENT_SELECTOR);
    const llrp_node *memory = llrp_child(content, LLRP_EPC_MEMORY_SELECTOR);
    const llrp_node *inventory = llrp_child(run->aispec, LLRP_INVENTORY_SPEC);
    uint64_t microseconds = (uint64_t)(sighting->at_s * 1e6);
    const struct {
        const llrp_node *selector;
        const char *enabled_by;
        llrp_kind kind;
        uint64_t value;
    } parts[] = {
        {content, "EnableROSpecID", LLRP_ROSPEC_ID, llrp_get(run->rospec->node, "ROSpecID")},
        {content, "EnableSpecIndex", LLRP_SPEC_INDEX, run->spec_index},
        {content, "EnableInventoryParameterSpecID", LLRP_INVENTORY_SPEC_ID,
         llrp_get(inventory, "InventoryParameterSpecID")},
        {content, "EnableAntennaID", LLRP_ANTENNA_ID, LLRP_ONLY_ANTENNA},
        {content, "EnablePeakRSSI", LLRP_PEAK_RSSI, signed_value(sighting->rssi_db, INT8_MAX)},
        {content, "EnableChannelIndex", LLRP_CHANNEL_INDEX,
         llrp_device_channel(reader->device, sighting->freq_hz)},
        {content, "EnableFirstSeenTimestamp", LLRP_FIRST_SEEN, microseconds},
        {content, "EnableLastSeenTimestamp", LLRP_LAST_SEEN, microseconds},
        {content, "EnableTagSeenCount", LLRP_SEEN_COUNT, 1},
        {memory, "EnablePCBits", LLRP_PC, sighting->pc},
        {memory, "EnableCRC", LLRP_CRC, sighting->crc},
        {content, "EnableAccessSpecID", LLRP_ACCESSSPEC_ID, llrp_get(access_spec, "AccessSpecID")},
    };
    for (size_t i = 0; i < GEN2_COUNT(parts); i++)
        if (llrp_get(parts[i].selector, parts[i].enabled_by))
            llrp_add(entry, parts[i].kind, parts[i].value);
}

static void add_impinj(llrp_node *entry, const llrp_reader *reader, const llrp_sighting *sighting)
{
    if (llrp_reports_want(reader, LLRP_IMPINJ_ENABLE_TID) && sighting->tid_words)
        llrp_set_items(llrp_add_empty(entry, LLRP_IMPINJ_TID), "TID", sighting->tid,
                       sighting->tid_words);
    if (llrp_reports_want(reader, LLRP_IMPINJ_ENABLE_PHASE))
        llrp_add(entry, LLRP_IMPINJ_PHASE,
                 signed_value(sighting->phase_deg / 360 * PHASE_STEPS, INT16_MAX) % PHASE_STEPS);
    if (llrp_reports_want(reader, LLRP_IMPINJ_ENABLE_RSSI))
        llrp_add(entry, LLRP_IMPINJ_RSSI,
                 signed_value(sighting->rssi_db * RSSI_STEPS_PER_DB, INT16_MAX));
    if (llrp_reports_want(reader, LLRP_IMPINJ_ENABLE_DOPPLER))
        llrp_add(entry, LLRP_IMPINJ_DOPPLER,
                 signed_value(sighting->doppler_hz * DOPPLER_STEPS_PER_HZ, INT16_MAX));
}

static void send_report(llrp_reader *reader, llrp_node *report, size_t entries)
{
    if (llrp_volunteer(reader, report))
        reader->counts.reported += entries;
    else
        llrp_count_lost(reader, entries);
}

static void send_buffer(llrp_reader *reader)
{
    size_t entries = llrp_report_buffer_count(reader->reports);
    llrp_node *report = llrp_new(LLRP_RO_ACCESS_REPORT);
    llrp_report_buffer_empty_into(reader->reports, report);
    send_report(reader, report, entries);
}

static void send_alone(llrp_reader *reader, llrp_node *entry)
{
    llrp_node *report = llrp_new(LLRP_RO_ACCESS_REPORT);
    llrp_adopt(report, entry);
    if (!report)
        llrp_free(entry);
    send_report(reader, report, 1);
}

static void accumulate(llrp_reader *reader, llrp_node *entry)
{
    if (!entry || !llrp_report_buffer_add(reader->reports, entry))
        llrp_count_lost(reader, 1);
    const llrp_node *spec = report_spec(reader);
    uint64_t enough = llrp_get(spec, "N");
    if (enough > LLRP_MAX_REPORT_ENTRIES)
        enough = LLRP_MAX_REPORT_ENTRIES;
    if (llrp_get(spec, "ROReportTrigger") != LLRP_REPORT_ON_REQUEST && enough &&
        llrp_report_buffer_count(reader->reports) >= enough)
        send_buffer(reader);
}

void llrp_report_tag(llrp_reader *reader, const llrp_sighting *sighting,
                     const llrp_node *access_spec, const llrp_node *results)
{
    llrp_node *entry = llrp_new(LLRP_TAG_REPORT);
    add_epc(entry, sighting);
    add_selected(entry, reader, sighting, access_spec);
    for (const llrp_node *result = results ? results->first : NULL; result; result = result->next)
        llrp_add_copy(entry, result);
    add_impinj(entry, reader, sighting);
    const llrp_node *when = llrp_own_or_default(reader, access_spec, LLRP_ACCESS_REPORT_SPEC);
    if (access_spec && llrp_get(when, "AccessReportTrigger"))
        send_alone(reader, entry);
    else
        accumulate(reader, entry);
}

void llrp_report_end(llrp_reader *reader, unsigned ended)
{
    const llrp_node *spec = report_spec(reader);
    /* A client that gets its reports only here is told of an empty field too. */
    if (llrp_get(spec, "ROReportTrigger") == ended &&
        (!llrp_get(spec, "N") || llrp_report_buffer_count(reader->reports)))
        send_buffer(reader);
}

static bool has_trigger(const llrp_node *spec, llrp_kind trigger, unsigned type)
{
    return llrp_get(llrp_find(spec, trigger), "TriggerType") == type;
}

double llrp_interim_report_s(const llrp_reader *reader)
{
    const llrp_run *run = &reader->run;
    if (!run->rospec)
        return INFINITY;
    const llrp_node *spec = report_spec(reader);
    bool silent_for_ever = llrp_get(spec, "ROReportTrigger") != LLRP_REPORT_ON_REQUEST &&
                           !llrp_get(spec, "N") &&
                           has_trigger(run->rospec->node, LLRP_START_TRIGGER, LLRP_START_AT_ONCE) &&
                           has_trigger(run->rospec->node, LLRP_STOP_TRIGGER, LLRP_STOP_NEVER) &&
                           has_trigger(run->aispec, LLRP_AISPEC_STOP_TRIGGER, LLRP_STOP_NEVER);
    return silent_for_ever ? run->reported_s + INTERIM_REPORTS_APART_S : INFINITY;
}

void llrp_report_interim(llrp_reader *reader)
{
    if (reader->now_s < llrp_interim_report_s(reader))
        return;
    reader->run.reported_s = reader->now_s;
    if (llrp_report_buffer_count(reader->reports))
        send_buffer(reader);
}

bool llrp_get_report(llrp_reader *reader, const llrp_exchange *exchange)
{
    reader->counts.reported += llrp_report_buffer_count(reader->reports);
    llrp_report_buffer_empty_into(reader->reports, exchange->response);
    return true;
}
