#include "jobs/reader/region_options.h"

#include "util/values.h"
#include <string.h>

void gen2_region_options_add(gen2_region_options *options, gen2_job *job)
{
    options->choice = -1;
    gen2_add_option(job, "region", GEN2_OPTION_CHOICE, &options->choice, GEN2_REGION_NAMES,
                    "follow that channel plan, hopping and dwell time");
    gen2_add_option(job, "freq-list", GEN2_OPTION_TEXT, &options->list, "HZ,HZ,...",
                    "hop over these frequencies in turn, for 0.4 s each");
}

static gen2_reader_config as_config(const gen2_region_options *options, uint64_t seed)
{
    return (gen2_reader_config){.region = options->region,
                                .seed = seed,
                                .channels_hz = options->channels_hz,
                                .channel_count = options->channel_count};
}

static gen2_status read_list(gen2_region_options *options, gen2_job *job)
{
    const char *item = options->list;
    do {
        size_t length = strcspn(item, ",;");
        char text[64];
        if (options->channel_count == GEN2_MAX_CHANNELS)
            return gen2_job_refuse(job, "--freq-list holds at most %d frequencies",
                                   GEN2_MAX_CHANNELS);
        if (snprintf(text, sizeof text, "%.*s", (int)length, item) >= (int)sizeof text ||
            !gen2_parse_number(text, GEN2_UNIT_HZ, &options->channels_hz[options->channel_count++]))
            return gen2_job_refuse(
                job, "--freq-list needs frequencies such as 902.75M,903.25M, not \"%s\"", text);
        item += length;
    } while (*item++);
    gen2_error error;
    gen2_reader_config config = as_config(options, 0);
    return gen2_hopping_check(&config, &error)
               ? gen2_job_refuse(job, "--freq-list: %s", error.message)
               : GEN2_OK;
}

gen2_status gen2_region_options_check(gen2_region_options *options, gen2_job *job)
{
    bool has_region = gen2_job_given(job, "region");
    if (has_region + (options->list != NULL) + gen2_job_given(job, "freq") > 1)
        return gen2_job_refuse(job, "give %s or %s, not both", has_region ? "--region" : "--freq",
                               options->list ? "--freq-list" : "--freq");
    options->region = options->list ? GEN2_REGION_OWN
                      : has_region  ? (gen2_region)(options->choice + 1)
                                    : GEN2_REGION_NONE;
    return options->list ? read_list(options, job) : GEN2_OK;
}

void gen2_region_options_order(gen2_region_options *options, uint64_t seed)
{
    if (!options->region)
        return;
    gen2_reader_config config = as_config(options, seed);
    gen2_hopping plan = gen2_hopping_plan(&config);
    options->channel_count = plan.count;
    memcpy(options->channels_hz, plan.channels_hz, sizeof plan.channels_hz);
}
