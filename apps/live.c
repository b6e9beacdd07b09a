#include "apps/live.h"

#include "apps/output.h"
#include "files/scenario/scenario.h"
#include "util/atomic_file.h"
#include "util/error.h"
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LISTENING_RATE_HZ 2e6

static gen2_radio *_Atomic radio_to_stop;
static atomic_bool interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = true;
    gen2_radio *radio = radio_to_stop;
    if (radio)
        gen2_radio_stop(radio);
}

/* Nothing that can be caught may end the program with its carrier on. */
static void catch_signals(gen2_radio *radio)
{
    radio_to_stop = radio;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    static const int ENDING[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    for (size_t i = 0; i < GEN2_COUNT(ENDING); i++)
        sigaction(ENDING[i], &action, NULL);
    signal(SIGXFSZ, SIG_IGN);
}

bool app_live_interrupted(void)
{
    return interrupted;
}

bool app_live_simulated(const app_live *live)
{
    return strcmp(live->radio_config.device, "sim") == 0;
}

static gen2_region region_of(const app_live *live)
{
    return (gen2_region)(live->region + 1);
}

int app_live_make_scenario(app_live *live)
{
    gen2_scenario **scenario = &live->radio_config.scenario;
    if (*scenario || !app_live_simulated(live))
        return APP_PROCEED;
    if (live->scenario_path && app_given(live->options, "tags"))
        return app_usage_error("give --tags or --scenario, not both");
    bool resumes = live->state_path && access(live->state_path, F_OK) == 0;
    const char *path = resumes ? live->state_path : live->scenario_path;
    gen2_error error;
    if (live->state_path && gen2_check_file_writable(live->state_path, &error))
        return app_report(&error);
    *scenario = path ? gen2_scenario_load(path, live->seed, &error)
                     : gen2_scenario_create(live->tags, live->seed, &error);
    if (!*scenario)
        return app_report(&error);
    if (resumes && app_given(live->options, "tags") && (*scenario)->tag_count != live->tags)
        app_warn("--tags is ignored: the run resumes from %s, with %zu", path,
                 (*scenario)->tag_count);
    return APP_PROCEED;
}

static int check_usrp_options(const app_live *live)
{
    static const char *const SIMULATION_ONLY[] = {"tags", "scenario", "state", "jitter-us"};
    if (strncmp(live->radio_config.device, "uhd", 3) != 0)
        return APP_PROCEED;
    for (size_t i = 0; i < GEN2_COUNT(SIMULATION_ONLY); i++)
        if (app_given(live->options, SIMULATION_ONLY[i]))
            return app_usage_error("--%s is for --radio sim", SIMULATION_ONLY[i]);
    if (live->radio_config.freq_hz > 0 || region_of(live))
        return APP_PROCEED;
    if (live->groups & APP_LIVE_READER)
        return app_usage_error("nothing is transmitted without --region fcc, --region etsi or an "
                               "explicit --freq; following local radio rules is your duty");
    return app_usage_error("a USRP needs --freq: the reader's frequency");
}

static gen2_status complete_link(app_live *live, gen2_error *error)
{
    gen2_link *link = &live->link;
    if (live->link_name && gen2_link_parse(link, live->link_name, error))
        return error->status;
    link->tari_s = live->tari_us / 1e6;
    link->divide_ratio = (gen2_divide_ratio)(live->divide_ratio + 1);
    link->modulation = (gen2_modulation)live->modulation;
    link->trext = live->trext;
    link->extra_t1_s = live->extra_t1_us / 1e6;
    link->rate_hz = live->radio_config.rate_hz;
    gen2_status status = gen2_link_complete(link, error);
    live->radio_config.rate_hz = link->rate_hz;
    return status;
}

int app_live_start_recording(app_live *live)
{
    if (!live->record_name || live->recorder)
        return APP_PROCEED;
    gen2_error error;
    gen2_recorder_config config = {
        .name = live->record_name,
        .hardware = live->status.hardware,
        .rate_hz = live->status.rate_hz,
        .force = live->force,
        .simulated = live->status.simulated,
    };
    live->recorder = gen2_recorder_open(&config, &error);
    return live->recorder ? APP_PROCEED : app_report(&error);
}

static int settle_options(app_live *live)
{
    gen2_radio_config *config = &live->radio_config;
    gen2_error error;
    if (region_of(live) && config->freq_hz > 0)
        return app_usage_error("give --region or --freq, not both");
    if (live->groups & APP_LIVE_READER && complete_link(live, &error))
        return app_report(&error);
    /* Real readers must not all hop in step. */
    if (!app_live_simulated(live) && !app_given(live->options, "seed"))
        live->seed = (uint64_t)time(NULL) ^ (uint64_t)getpid() << 32;
    if (region_of(live))
        config->freq_hz = gen2_region_first_frequency(region_of(live), live->seed);
    if (!config->rate_hz)
        config->rate_hz = LISTENING_RATE_HZ;
    config->latency_s = live->latency_us / 1e6;
    config->jitter_s = live->jitter_us / 1e6;
    config->extra_t1_s = live->extra_t1_us / 1e6;
    return app_live_make_scenario(live);
}

static gen2_status open_radio(app_live *live, gen2_error *error)
{
    live->radio = gen2_radio_open(&live->radio_config, error);
    if (!live->radio)
        return error->status;
    catch_signals(live->radio);
    gen2_radio_get_status(live->radio, &live->status);
    return GEN2_OK;
}

int app_live_change_scenario(app_live *live, gen2_scenario *scenario)
{
    radio_to_stop = NULL;
    gen2_radio_close(live->radio);
    gen2_scenario_destroy(live->radio_config.scenario);
    live->radio_config.scenario = scenario;
    gen2_error error;
    return open_radio(live, &error) ? app_report(&error) : APP_PROCEED;
}

int app_live_open(app_live *live)
{
    int status = check_usrp_options(live);
    if (status == APP_PROCEED)
        status = settle_options(live);
    if (status != APP_PROCEED)
        return status;
    gen2_error error;
    if (open_radio(live, &error))
        return app_report(&error);
    if (live->status.rate_hz != live->radio_config.rate_hz)
        app_warn("the radio gives %.10g samples a second, not %.10g", live->status.rate_hz,
                 live->radio_config.rate_hz);
    /* What a USRP hears is printed as it happens, even into a pipe. */
    if (!live->status.simulated)
        setvbuf(stdout, NULL, _IOLBF, 0);
    live->link.rate_hz = live->status.rate_hz;
    if (live->groups & APP_LIVE_READER && gen2_link_complete(&live->link, &error))
        return app_report(&error);
    return APP_PROCEED;
}

typedef struct relay {
    app_live *live;
    gen2_radio_observer observer;
    uint64_t end;
    gen2_error error;
} relay;

static bool relay_event(void *context, const gen2_event *heard)
{
    relay *to = context;
    app_live *live = to->live;
    gen2_event event = *heard;
    event.t += (double)live->elapsed / live->status.rate_hz;
    if (event.kind == GEN2_EVENT_NOTICE)
        app_warn("%s", event.notice);
    if (live->recorder && !to->error.status)
        gen2_recorder_annotate(live->recorder, &event, &to->error);
    bool wanted = !to->observer.on_event || to->observer.on_event(to->observer.context, &event);
    return wanted && !to->error.status;
}

static bool relay_samples(void *context, const gen2_sample_block *heard)
{
    relay *to = context;
    gen2_sample_block block = *heard;
    block.first += to->live->elapsed;
    to->end = block.first + block.count;
    if (to->live->recorder && !to->error.status)
        gen2_recorder_write(to->live->recorder, &block, &to->error);
    bool wanted = !to->observer.on_samples || to->observer.on_samples(to->observer.context, &block);
    return wanted && !to->error.status;
}

int app_live_run(app_live *live, gen2_station *station, const gen2_radio_observer *observer)
{
    relay to = {.live = live};
    if (observer)
        to.observer = *observer;
    bool needs_samples = live->recorder || to.observer.on_samples;
    gen2_radio_observer relayed = {.context = &to,
                                   .on_event = relay_event,
                                   .on_samples = needs_samples ? relay_samples : NULL};
    uint64_t samples_before = live->status.samples;
    gen2_error error;
    gen2_status status = gen2_radio_run(live->radio, station, &relayed, &error);
    gen2_radio_get_status(live->radio, &live->status);
    live->elapsed = to.end ? to.end : live->elapsed + live->status.samples - samples_before;
    live->runs++;
    if (to.error.status)
        return app_report(&to.error);
    return status ? app_report(&error) : APP_PROCEED;
}

gen2_reader_config app_live_reader_config(const app_live *live)
{
    return (gen2_reader_config){
        .link = live->link,
        .latency_s = live->status.latency_s,
        .region = region_of(live),
        .freq_hz = live->status.freq_hz,
        .seed = live->seed + live->runs,
    };
}

void app_live_print_faults(const app_live *live)
{
    const gen2_radio_status *status = &live->status;
    const struct {
        const char *key, *words;
        uint64_t count;
    } faults[] = {
        {"overflows", "overflows", status->overflows},
        {"underflows", "underflows", status->underflows},
        {"late_packets", "late packets", status->late_packets},
        {"timeouts", "timeouts", status->timeouts},
        {"short_transfers", "short transfers", status->short_transfers},
        {"stream_errors", "other stream errors", status->stream_errors},
        {"dropped_samples", "samples dropped", status->dropped_samples},
    };
    for (size_t i = 0; i < GEN2_COUNT(faults); i++) {
        if (live->json)
            app_json_integer(stdout, faults[i].key, faults[i].count);
        else if (faults[i].count)
            printf("Radio %s: %" PRIu64 "\n", faults[i].words, faults[i].count);
    }
}

int app_live_close(app_live *live, int status)
{
    gen2_error error;
    gen2_scenario *scenario = live->radio_config.scenario;
    radio_to_stop = NULL;
    if (live->radio)
        gen2_radio_close(live->radio);
    if (live->recorder && gen2_recorder_close(live->recorder, &error))
        status = app_report(&error);
    if (scenario && live->state_path && live->runs &&
        gen2_scenario_save(scenario, live->state_path, &error))
        status = app_report(&error);
    if (scenario)
        gen2_scenario_destroy(scenario);
    return status;
}
