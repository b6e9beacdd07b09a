#include "jobs/reader/link_options.h"

#include "blocks/reader/latency.h"
#include "util/values.h"

void gen2_link_options_add(gen2_link_options *options, gen2_job *job)
{
    options->divide_ratio = -1;
    gen2_add_option(job, "link", GEN2_OPTION_TEXT, &options->name, "NAME",
                    "fm0, m2, m4 or m8, a dash, and the BLF in kHz; or auto, the fastest that "
                    "the latency allows (fm0-40)");
    options->name_info = &job->options.items[job->options.count - 1].info;
    gen2_add_number(job, "tari-us", &options->tari_us, "US", 1e-3, 1e6, "length of a data-0");
    gen2_add_number(job, "data1-tari", &options->data1_tari, "RATIO", 1e-3, 1e3,
                    "length of a data-1, in Tari");
    gen2_add_number(job, "pw-tari", &options->pw_tari, "RATIO", 1e-3, 1e3,
                    "length of the low pulse, in Tari");
    gen2_add_number(job, "depth", &options->depth, "RATIO", 1e-3, 1e3, "modulation depth");
    gen2_add_option(job, "dr", GEN2_OPTION_CHOICE, &options->divide_ratio, "8|64/3",
                    "divide ratio");
    gen2_add_option(job, "trext", GEN2_OPTION_CHOICE, &options->trext, "0|1",
                    "1 asks tags for the long pilot (0)");
    gen2_add_option(job, "modulation", GEN2_OPTION_CHOICE, &options->modulation,
                    "dsb-ask|ssb-ask|pr-ask", "of the reader's commands (dsb-ask)");
}

bool gen2_link_options_automatic(const gen2_link_options *options)
{
    int index;
    return options->name && gen2_parse_choice(options->name, "auto", &index);
}

static gen2_status make_link(const gen2_link_options *options, double rate_hz, double latency_s,
                             gen2_link *link, gen2_error *error)
{
    *link = (gen2_link){.divide_ratio = (gen2_divide_ratio)(options->divide_ratio + 1),
                        .modulation = (gen2_modulation)options->modulation,
                        .trext = options->trext,
                        .tari_s = options->tari_us / 1e6,
                        .data1_tari = options->data1_tari,
                        .pw_tari = options->pw_tari,
                        .depth = options->depth,
                        .rate_hz = rate_hz,
                        .extra_t1_s = options->extra_t1_s};
    if (gen2_link_options_automatic(options))
        return gen2_link_choose(link, latency_s + options->jitter_s, !options->unpipelined, error);
    gen2_status status = options->name ? gen2_link_parse(link, options->name, error) : GEN2_OK;
    return status ? status : gen2_link_complete(link, error);
}

gen2_status gen2_link_options_settle(gen2_link_options *options, const gen2_radio_config *radio,
                                     gen2_link *link, gen2_error *error)
{
    options->extra_t1_s = radio->extra_t1_s;
    options->jitter_s = radio->jitter_s;
    return make_link(options, radio->rate_hz, radio->latency_s, link, error);
}

gen2_status gen2_link_options_fit(const gen2_link_options *options, const gen2_radio_status *radio,
                                  gen2_link *link, gen2_error *error)
{
    return make_link(options, radio->rate_hz, radio->latency_s, link, error);
}
