#include "apps/llrp/capabilities.h"

#include <arpa/inet.h>
#include <math.h>
#include <stdio.h>

#define NO_MANUFACTURER 0 /* the project has no enterprise number */
#define PRIORITY_LEVELS 8
#define COUNTRY_USA 840

enum {
    ALL,
    GENERAL,
    OF_LLRP,
    REGULATORY,
    OF_GEN2,
};

enum {
    STANDARD_UNSPECIFIED,
    STANDARD_FCC,
    STANDARD_ETSI_302_208,
};

static void add_general(llrp_node *response, const llrp_device *device)
{
    llrp_node *general = llrp_add_empty(response, LLRP_GENERAL_CAPABILITIES);
    llrp_set(general, "MaxNumberOfAntennaSupported", LLRP_ONLY_ANTENNA);
    llrp_set(general, "HasUTCClockCapability", true);
    llrp_set(general, "DeviceManufacturerName", NO_MANUFACTURER);
    char firmware[64];
    snprintf(firmware, sizeof firmware, "gen2sdr %s%s", gen2_version(),
             device->simulated ? " (simulated)" : "");
    llrp_set_text(general, "ReaderFirmwareVersion", firmware);
    llrp_add(general, LLRP_SENSITIVITY_ENTRY, 1, 0);
    llrp_add(general, LLRP_GPIO_CAPABILITIES, 0, 0);
    llrp_set_items(llrp_add(general, LLRP_ANTENNA_PROTOCOLS, LLRP_ONLY_ANTENNA), "ProtocolID",
                   &(uint8_t){LLRP_GEN2_PROTOCOL}, 1);
}

static void add_limits(llrp_node *response)
{
    llrp_node *limits = llrp_add_empty(response, LLRP_LLRP_CAPABILITIES);
    llrp_set(limits, "SupportsEventAndReportHolding", true);
    llrp_set(limits, "MaxNumPriorityLevelsSupported", PRIORITY_LEVELS);
    llrp_set(limits, "MaxNumROSpecs", LLRP_MAX_ROSPECS);
    llrp_set(limits, "MaxNumSpecsPerROSpec", LLRP_MAX_AISPECS);
    llrp_set(limits, "MaxNumInventoryParameterSpecsPerAISpec", 1);
    llrp_set(limits, "MaxNumAccessSpecs", LLRP_MAX_ACCESSSPECS);
    llrp_set(limits, "MaxNumOpSpecsPerAccessSpec", LLRP_MAX_OPSPECS);
}

static void add_frequencies(llrp_node *band, const llrp_device *device)
{
    uint32_t khz[LLRP_MAX_CHANNELS];
    for (size_t i = 0; i < device->channel_count; i++)
        khz[i] = htonl((uint32_t)lround(device->channels_hz[i] / 1e3));
    bool hops = device->hops;
    llrp_node *information = llrp_add(band, LLRP_FREQUENCY_INFORMATION, hops);
    llrp_node *table = hops ? llrp_add(information, LLRP_HOP_TABLE, LLRP_ONLY_HOP_TABLE)
                            : llrp_add_empty(information, LLRP_FIXED_FREQUENCIES);
    llrp_set_items(table, "Frequency", khz, device->channel_count);
}

/* No mode claims certification or a spectral mask, since both depend on the radio. */
static void add_mode(llrp_node *table, const llrp_mode *mode)
{
    static const unsigned MODULATIONS[] = {
        [GEN2_PR_ASK] = 0, [GEN2_SSB_ASK] = 1, [GEN2_DSB_ASK] = 2};
    const gen2_link *link = &mode->link;
    llrp_node *entry = llrp_add(table, LLRP_MODE_ENTRY, mode->id);
    llrp_set(entry, "DRValue", link->divide_ratio == GEN2_DR_64_3);
    llrp_set(entry, "MValue", (uint64_t)__builtin_ctz(link->coding));
    llrp_set(entry, "ForwardLinkModulation", MODULATIONS[link->modulation]);
    llrp_set(entry, "BDRValue", (uint64_t)lround(link->blf_hz / link->coding));
    llrp_set(entry, "PIEValue", (uint64_t)lround(link->data1_tari * 1000));
    llrp_set(entry, "MinTariValue", mode->least_tari_ns);
    llrp_set(entry, "MaxTariValue", mode->most_tari_ns);
    llrp_set(entry, "StepTariValue",
             mode->least_tari_ns < mode->most_tari_ns ? LLRP_TARI_STEP_NS : 0);
}

static void add_regulatory(llrp_node *response, const llrp_device *device)
{
    bool fcc = device->region == GEN2_REGION_FCC, etsi = device->region == GEN2_REGION_ETSI;
    llrp_node *regulatory = llrp_add(response, LLRP_REGULATORY_CAPABILITIES, fcc ? COUNTRY_USA : 0,
                                     fcc    ? STANDARD_FCC
                                     : etsi ? STANDARD_ETSI_302_208
                                            : STANDARD_UNSPECIFIED);
    llrp_node *band = llrp_add_empty(regulatory, LLRP_UHF_BAND);
    for (unsigned index = 1; index <= LLRP_POWER_LEVELS; index++)
        llrp_add(band, LLRP_POWER_ENTRY, index,
                 (uint64_t)lround(100 * llrp_device_power_db(device, index)));
    add_frequencies(band, device);
    llrp_node *table = llrp_add_empty(band, LLRP_MODE_TABLE);
    for (size_t i = 0; i < device->mode_count; i++)
        add_mode(table, &device->modes[i]);
}

bool llrp_get_capabilities(llrp_reader *reader, const llrp_exchange *exchange)
{
    uint64_t wanted = llrp_get(exchange->request, "RequestedData");
    if (wanted == ALL || wanted == GENERAL)
        add_general(exchange->response, reader->device);
    if (wanted == ALL || wanted == OF_LLRP)
        add_limits(exchange->response);
    if (wanted == ALL || wanted == REGULATORY)
        add_regulatory(exchange->response, reader->device);
    if (wanted == ALL || wanted == OF_GEN2)
        llrp_add(exchange->response, LLRP_GEN2_CAPABILITIES, true, true, LLRP_MAX_FILTERS);
    return true;
}
