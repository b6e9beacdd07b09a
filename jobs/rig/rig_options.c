#include "jobs/rig/rig.h"

#define DEFAULT_TAGS 5
#define LEAST_GAIN_DB (-60) /* in simulation; a USRP starts at 0 */
#define MAX_TAGS 200000

static void add_simulation_options(gen2_rig *rig, gen2_job *job)
{
    gen2_add_option(job, "tags", GEN2_OPTION_COUNT, &rig->tags, "N", "simulate this many tags");
    gen2_limit_option(job, 0, MAX_TAGS);
    gen2_add_option(job, "scenario", GEN2_OPTION_TEXT, &rig->scenario_path, "FILE",
                    "simulate the tags and air that it describes");
    gen2_add_option(job, "state", GEN2_OPTION_TEXT, &rig->state_path, "FILE",
                    "resume the simulation saved here, if any, and save it after");
    gen2_add_number(job, "jitter-us", &rig->jitter_us, "US", 0, 1e5,
                    "simulate packets that are later still, by up to this");
    gen2_add_number(job, "noise-db-hz", &rig->noise_db_hz, "DB", -1000, 0,
                    "simulated noise density, in place of the scenario's");
}

void gen2_rig_add_options(gen2_rig *rig, gen2_job *job, unsigned groups)
{
    *rig = (gen2_rig){.job = job, .groups = groups, .tags = DEFAULT_TAGS, .seed = 1};
    rig->shared = job->host && job->host->rig ? job->host->rig->shared : &rig->own;
    job->rig = rig;
    job->options.inheritable = true;
    gen2_radio_config *radio = &rig->radio_config;
    radio->device = "sim";
    radio->listen_only = !(groups & GEN2_RIG_TRANSMITS);
    gen2_add_option(job, "radio", GEN2_OPTION_TEXT, &radio->device, "RADIO",
                    groups & GEN2_RIG_TRANSMITS
                        ? "sim (the default), uhd:ARGS, or pipe:tx=PATH,rx=PATH"
                        : "sim (the default), uhd:ARGS, soapy:ARGS, or pipe:rx=PATH");
    gen2_add_number(job, "freq", &radio->freq_hz, "HZ", 1e6, 1e10, "stay on this frequency");
    gen2_add_number(job, "rate", &radio->rate_hz, "HZ", 1e4, 1e9, "samples a second");
    gen2_add_number(job, "rx-gain-db", &radio->rx_gain_db, "DB", LEAST_GAIN_DB, 100,
                    "the radio's receive gain (0)");
    gen2_add_option(job, "rx-channels", GEN2_OPTION_COUNT, &radio->rx_channels, "N",
                    "2 also measures and records a second receive antenna (1)");
    gen2_limit_option(job, 1, 2);
    if (groups & GEN2_RIG_TRANSMITS) {
        gen2_add_number(job, "tx-gain-db", &radio->tx_gain_db, "DB", LEAST_GAIN_DB, 100,
                        "the radio's transmit gain (0)");
        gen2_add_number(job, "latency-us", &rig->latency_us, "US", 0, 1e5,
                        "receive-to-transmit delay: simulated, or a USRP's lead");
        gen2_add_number(job, "extra-t1-us", &rig->extra_t1_us, "US", 0, 1e4,
                        "outside the standard: delay agreed with an emulated tag");
    }
    if (groups & GEN2_RIG_READER) {
        gen2_region_options_add(&rig->plan, job);
        gen2_link_options_add(&rig->link_options, job);
        add_simulation_options(rig, job);
    }
    gen2_add_option(job, "seed", GEN2_OPTION_COUNT, &rig->seed, "N",
                    "reproduces a simulation exactly (1)");
    job->options.inheritable = false;
    if (groups & GEN2_RIG_RECORD) {
        gen2_add_option(job, "record", GEN2_OPTION_TEXT, &rig->record_name, "NAME",
                        "write what is heard as NAME.sigmf-data and NAME.sigmf-meta");
        gen2_add_option(job, "force", GEN2_OPTION_FLAG, &rig->force, NULL,
                        "overwrite existing files");
    }
}
