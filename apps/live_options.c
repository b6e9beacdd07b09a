#include "apps/live.h"

#define DEFAULT_TAGS 5
#define MAX_TAGS 100000

static void add_number(app_options *options, const char *name, double *target, const char *value,
                       double min, double max, const char *help)
{
    app_add(options, name, APP_NUMBER, target, value, help);
    app_limit(options, min, max);
}

static void add_link_options(app_live *live, app_options *options)
{
    gen2_link *link = &live->link;
    app_add(options, "region", APP_CHOICE, &live->region, "fcc|etsi",
            "follow that channel plan, hopping and dwell time");
    app_add(options, "link", APP_TEXT, &live->link_name, "NAME",
            "fm0, m2, m4 or m8, a dash, and the BLF in kHz (fm0-40)");
    add_number(options, "tari-us", &live->tari_us, "US", 1e-3, 1e6, "length of a data-0");
    add_number(options, "data1-tari", &link->data1_tari, "RATIO", 1e-3, 1e3,
               "length of a data-1, in Tari");
    add_number(options, "pw-tari", &link->pw_tari, "RATIO", 1e-3, 1e3,
               "length of the low pulse, in Tari");
    add_number(options, "depth", &link->depth, "RATIO", 1e-3, 1e3, "modulation depth");
    app_add(options, "dr", APP_CHOICE, &live->divide_ratio, "8|64/3", "divide ratio");
    app_add(options, "trext", APP_CHOICE, &live->trext, "0|1",
            "1 asks tags for the long pilot (0)");
    app_add(options, "modulation", APP_CHOICE, &live->modulation, "dsb-ask|ssb-ask|pr-ask",
            "of the reader's commands (dsb-ask)");
}

static void add_simulation_options(app_live *live, app_options *options)
{
    app_add(options, "tags", APP_COUNT, &live->tags, "N", "simulate this many tags");
    app_limit(options, 0, MAX_TAGS);
    app_add(options, "scenario", APP_TEXT, &live->scenario_path, "FILE",
            "simulate the tags and air that it describes");
    app_add(options, "state", APP_TEXT, &live->state_path, "FILE",
            "resume the simulation saved here, if any, and save it after");
    add_number(options, "jitter-us", &live->jitter_us, "US", 0, 1e5,
               "simulate packets that are later still, by up to this");
}

void app_live_add_options(app_live *live, app_options *options, unsigned groups)
{
    *live = (app_live){.groups = groups, .options = options, .tags = DEFAULT_TAGS, .seed = 1};
    live->region = live->divide_ratio = -1;
    gen2_radio_config *radio = &live->radio_config;
    radio->device = "sim";
    radio->listen_only = !(groups & APP_LIVE_TRANSMITS);
    app_add(options, "radio", APP_TEXT, &radio->device, "sim|uhd:ARGS",
            "simulated air (the default), or a USRP");
    add_number(options, "freq", &radio->freq_hz, "HZ", 1e6, 1e10, "stay on this frequency");
    add_number(options, "rate", &radio->rate_hz, "HZ", 1, 1e9, "samples a second");
    add_number(options, "rx-gain-db", &radio->rx_gain_db, "DB", 0, 100, "a USRP's receive gain");
    if (groups & APP_LIVE_TRANSMITS) {
        add_number(options, "tx-gain-db", &radio->tx_gain_db, "DB", 0, 100,
                   "a USRP's transmit gain");
        add_number(options, "latency-us", &live->latency_us, "US", 0, 1e5,
                   "receive-to-transmit delay: simulated, or a USRP's lead");
        add_number(options, "extra-t1-us", &live->extra_t1_us, "US", 0, 1e4,
                   "outside the standard: delay agreed with an emulated tag");
    }
    if (groups & APP_LIVE_READER) {
        add_link_options(live, options);
        add_simulation_options(live, options);
    }
    app_add(options, "seed", APP_COUNT, &live->seed, "N", "reproduces a simulation exactly (1)");
    if (groups & APP_LIVE_RECORD) {
        app_add(options, "record", APP_TEXT, &live->record_name, "NAME",
                "write what is heard as NAME.sigmf-data and NAME.sigmf-meta");
        app_add(options, "force", APP_FLAG, &live->force, NULL, "overwrite existing files");
    }
    app_add(options, "json", APP_FLAG, &live->json, NULL, "print one JSON object a line");
}
