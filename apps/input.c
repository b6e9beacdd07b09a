#include "apps/input.h"

#include "apps/diagnosis.h"
#include "files/recording/layout.h"
#include "files/recording/recording.h"
#include <complex.h>

void app_input_add_options(app_input *input, app_options *options)
{
    *input = (app_input){0};
    app_add(options, "rate", APP_NUMBER, &input->config.rate_hz, "HZ",
            "samples a second, such as 2e6 or 2M, where the file does not say");
    app_limit(options, 1, 1e12);
    app_add(options, "format", APP_TEXT, &input->config.format, "NAME",
            "cf32, cs16, cs8, cu8, f32 or a SigMF datatype, where the name does not say");
    app_add(options, "channels", APP_COUNT, &input->channels, "N", "how many are interleaved");
    app_limit(options, 1, GEN2_MAX_COLUMNS);
    app_add(options, "channel", APP_COUNT, &input->channel, "N",
            "the one to read, counting from 1");
    app_limit(options, 1, GEN2_MAX_COLUMNS);
    app_add(options, "decimal", APP_CHOICE, &input->decimal, "auto|point|comma",
            "the decimal mark of a text file");
}

/* Returns whether there were any. */
static bool print_warnings(const app_input *input)
{
    bool any = false;
    for (const char *warning; (warning = gen2_recording_next_warning(input->recording)); any = true)
        app_warn("%s: %s", input->name, warning);
    return any;
}

static int refuse(const app_input *input, const char *cause, const char *remedy)
{
    char advice[APP_ADVICE_SIZE];
    bool advised = app_advise(input->recording, &(app_heard){0}, advice);
    return app_usage_error("%s: %s; %s", input->name, cause, advised ? advice : remedy);
}

static void mend_baseline(const app_input *input)
{
    gen2_sample baseline = app_fit_baseline(input->recording);
    if (baseline != 0 && input->info.envelope)
        app_warn("%s: its envelope is offset or inverted; taking %.3g for no carrier, so "
                 "modulation depths mean nothing",
                 input->name, crealf(baseline));
    else if (baseline != 0)
        app_warn("%s: its carrier is shifted, as by a receiver's DC correction; taking %.3g%+.3gj "
                 "for no carrier, so modulation depths mean nothing",
                 input->name, crealf(baseline), cimagf(baseline));
}

int app_input_open(app_input *input, const char *path)
{
    gen2_error error;
    input->config.path = path;
    input->config.channels = (unsigned)input->channels;
    input->config.channel = (unsigned)input->channel;
    input->config.decimal_mark = "\0.,"[input->decimal];
    input->name = gen2_recording_name(path);
    input->recording = gen2_recording_open(&input->config, &error);
    if (!input->recording)
        return app_report(&error);
    print_warnings(input);
    input->info = *gen2_recording_get_info(input->recording);
    mend_baseline(input);
    if (input->info.rate_hz == 0)
        return refuse(input, "it does not give its sample rate", "give --rate");
    if (app_listener_open(&input->listener, input->recording, &input->info, &error) == GEN2_OK)
        return APP_PROCEED;
    return error.status == GEN2_ERR_INPUT ? refuse(input, error.message, "check --rate")
                                          : app_report(&error);
}

static const char *what_was_seen(const gen2_sniffer_stats *stats)
{
    if (stats->replies)
        return NULL;
    if (stats->commands)
        return "reader commands but no replies: no tag answered, or too faintly for this receiver";
    if (stats->carrier_seen)
        return "a carrier but no commands: the reader was idle, or is not a Gen2 reader";
    return "no carrier: check the frequency, the gain and the antenna";
}

/* Frames that decoded despite a wrong rate or format are kept, with a warning. */
static int check_reading(app_input *input, const app_heard *heard)
{
    char advice[APP_ADVICE_SIZE];
    if (app_heard_well(heard) || !app_advise(input->recording, heard, advice))
        return APP_PROCEED;
    snprintf(input->finding, sizeof input->finding, "%s as %s at %.10g samples a second; %s",
             heard->commands ? "probably misread" : "no commands", input->info.format,
             input->info.rate_hz, advice);
    app_warn("%s: %s", input->name, input->finding);
    return heard->commands ? APP_PROCEED : APP_BAD_USAGE;
}

static int conclude(app_input *input, app_heard *heard, bool checked)
{
    heard->damaged = print_warnings(input);
    if (!input->stats.samples)
        return app_usage_error("%s: it holds no samples", input->name);
    int status = checked ? APP_PROCEED : check_reading(input, heard);
    const char *seen = what_was_seen(&input->stats);
    if (seen && !*input->finding) {
        snprintf(input->finding, sizeof input->finding, "%s", seen);
        app_warn("%s: %s", input->name, seen);
    }
    return status;
}

int app_input_run(app_input *input, const gen2_radio_observer *observer)
{
    /* A pipe may never end, so its reading is checked once enough of it has passed. */
    const uint64_t pipe_check_samples = GEN2_SOURCE_KEPT_BYTES / 2;
    bool is_pipe = !input->info.samples, checked = false;
    gen2_error error;
    app_listener *listener = &input->listener;
    listener->observer = *observer;
    int status = APP_PROCEED;
    while (status == APP_PROCEED && !listener->ended) {
        if (app_listener_step(listener, &error) != GEN2_OK) {
            app_warn("%s: %s", input->name, error.message);
            status = APP_FAILED;
        } else if (is_pipe && !checked && listener->now >= pipe_check_samples) {
            status = check_reading(input, &listener->heard);
            checked = *input->finding;
            is_pipe = false;
        }
    }
    input->stats = listener->heard.stats;
    input->air_s = (double)listener->now / input->info.rate_hz;
    return status == APP_PROCEED ? conclude(input, &listener->heard, checked) : status;
}

void app_input_close(app_input *input)
{
    app_listener_close(&input->listener);
    gen2_recording_close(input->recording);
    input->recording = NULL;
}
