#include "jobs/sniff/input.h"

#include "files/recording/diagnosis.h"
#include "files/recording/layout.h"
#include "files/recording/recording.h"

void gen2_input_add_options(gen2_input *input, gen2_job *job)
{
    *input = (gen2_input){.job = job};
    gen2_add_option(job, "rate", GEN2_OPTION_NUMBER, &input->config.rate_hz, "HZ",
                    "samples a second, such as 2e6 or 2M, where the file does not say");
    gen2_limit_option(job, 1, 1e12);
    gen2_add_option(job, "format", GEN2_OPTION_TEXT, &input->config.format, "NAME",
                    "cf32, cs16, cs8, cu8, f32 or a SigMF datatype, where the name does not say");
    gen2_add_option(job, "channels", GEN2_OPTION_COUNT, &input->channels, "N",
                    "how many are interleaved");
    gen2_limit_option(job, 1, GEN2_MAX_COLUMNS);
    gen2_add_option(job, "channel", GEN2_OPTION_COUNT, &input->channel, "N",
                    "the one to read, counting from 1");
    gen2_limit_option(job, 1, GEN2_MAX_COLUMNS);
    gen2_add_option(job, "variable", GEN2_OPTION_TEXT, &input->config.variable, "NAME",
                    "which of a MATLAB file's variables to read, or of an archive's files");
    gen2_add_option(job, "decimal", GEN2_OPTION_CHOICE, &input->decimal, "auto|point|comma",
                    "the decimal mark of a text file");
}

/* Returns whether there were any. */
static bool print_warnings(const gen2_input *input)
{
    bool any = false;
    for (const char *warning; (warning = gen2_recording_next_warning(input->recording)); any = true)
        gen2_job_warn(input->job, "%s: %s", input->name, warning);
    return any;
}

static gen2_status refuse(const gen2_input *input, const char *cause, const char *remedy)
{
    char advice[GEN2_ADVICE_SIZE];
    bool advised = gen2_advise(input->recording, &(gen2_overheard){0}, advice);
    return gen2_job_refuse(input->job, "%s: %s; %s", input->name, cause, advised ? advice : remedy);
}

gen2_status gen2_input_open(gen2_input *input, const char *path)
{
    gen2_error error;
    input->config.path = path;
    input->config.channels = (unsigned)input->channels;
    input->config.channel = (unsigned)input->channel;
    input->config.decimal_mark = "\0.,"[input->decimal];
    input->name = gen2_recording_name(path);
    const gen2_job *job = input->job;
    input->recording =
        job->input ? gen2_recording_open_memory(&input->config, job->input, job->input_size, &error)
                   : gen2_recording_open(&input->config, &error);
    if (!input->recording)
        return gen2_job_report(input->job, &error);
    print_warnings(input);
    input->info = *gen2_recording_get_info(input->recording);
    if (input->info.rate_hz == 0)
        return refuse(input, "it does not give its sample rate", "give --rate");
    if (gen2_listener_open(&input->listener, input->recording, &input->info, &error) == GEN2_OK)
        return GEN2_OK;
    return error.status == GEN2_ERR_INPUT ? refuse(input, error.message, "check --rate")
                                          : gen2_job_report(input->job, &error);
}

/* Frames that decoded despite a wrong rate or format are kept, with a warning. */
static gen2_status check_reading(gen2_input *input, const gen2_overheard *heard)
{
    char advice[GEN2_ADVICE_SIZE];
    if (gen2_overheard_well(heard) || !gen2_advise(input->recording, heard, advice))
        return GEN2_OK;
    snprintf(input->finding, sizeof input->finding, "%s as %s at %.10g samples a second; %s",
             heard->commands ? "perhaps misread" : "no commands", input->info.format,
             input->info.rate_hz, advice);
    if (!heard->commands)
        return gen2_job_refuse(input->job, "%s: %s", input->name, input->finding);
    gen2_job_warn(input->job, "%s: %s", input->name, input->finding);
    return GEN2_OK;
}

static gen2_status conclude(gen2_input *input, gen2_overheard *heard, bool checked)
{
    heard->damaged = print_warnings(input);
    if (!input->stats.samples)
        return gen2_job_refuse(input->job, "%s: it holds no samples", input->name);
    gen2_status status = checked ? GEN2_OK : check_reading(input, heard);
    const char *seen = gen2_what_was_seen(input->recording, heard);
    if (seen && !*input->finding) {
        snprintf(input->finding, sizeof input->finding, "%s", seen);
        gen2_job_warn(input->job, "%s: %s", input->name, seen);
    }
    return status;
}

gen2_status gen2_input_run(gen2_input *input, const gen2_radio_observer *observer)
{
    /* A pipe may never end, so its reading is checked once enough of it has passed. */
    const uint64_t pipe_check_samples = GEN2_SOURCE_KEPT_BYTES / 2;
    bool is_pipe = gen2_recording_is_on_pipe(input->recording), checked = false;
    input->job->live = is_pipe; /* whoever pipes samples in may be watching the frames come out */
    gen2_error error;
    gen2_listener *listener = &input->listener;
    listener->observer =
        (gen2_listener_observer){observer->context, observer->on_event, observer->on_samples};
    gen2_status status = GEN2_OK;
    while (status == GEN2_OK && !listener->ended) {
        if (gen2_listener_step(listener, &error) != GEN2_OK) {
            status = gen2_job_fail(input->job, "%s: %s", input->name, error.message);
        } else if (input->job->stopping) {
            status = gen2_job_fail(input->job, "interrupted before the end of %s", input->name);
        } else if (is_pipe && !checked && listener->now >= pipe_check_samples) {
            status = check_reading(input, &listener->heard);
            checked = *input->finding;
            is_pipe = false;
        }
    }
    input->stats = listener->heard.stats;
    input->air_s = (double)listener->now / input->info.rate_hz;
    return status == GEN2_OK ? conclude(input, &listener->heard, checked) : status;
}

void gen2_input_close(gen2_input *input)
{
    gen2_listener_close(&input->listener);
    gen2_recording_close(input->recording);
    input->recording = NULL;
}
