/* Records an inventory of three simulated tags as NAME.sigmf-data and NAME.sigmf-meta.
 *
 *   cc record.c $(pkg-config --cflags --libs gen2) && ./a.out NAME
 */
#include <gen2/radio.h>
#include <gen2/reader.h>
#include <gen2/recorder.h>
#include <stdio.h>

#define RATE_HZ 2e6

/* A failure stops the run, and gen2_recorder_close reports it. */
static bool annotate(void *recorder, const gen2_event *event)
{
    return !gen2_recorder_annotate(recorder, event, NULL);
}

static bool write_block(void *recorder, const gen2_sample_block *block)
{
    return !gen2_recorder_write(recorder, block, NULL);
}

static bool record(gen2_radio *radio, const char *name, gen2_error *error)
{
    gen2_radio_status actual;
    gen2_radio_get_status(radio, &actual);
    gen2_reader *reader = gen2_reader_create(
        &(gen2_reader_config){.link.rate_hz = actual.rate_hz, .latency_s = actual.latency_s},
        error);
    gen2_recorder_config config = {.name = name,
                                   .rate_hz = actual.rate_hz,
                                   .hardware = actual.hardware,
                                   .simulated = actual.simulated};
    gen2_recorder *recorder = reader ? gen2_recorder_open(&config, error) : NULL;
    gen2_radio_observer observer = {
        .context = recorder, .on_event = annotate, .on_samples = write_block};
    bool ran = recorder && !gen2_radio_run(radio, gen2_reader_station(reader), &observer, error);
    gen2_reader_destroy(reader);
    return !gen2_recorder_close(recorder, error) && ran;
}

int main(int argc, char **argv)
{
    gen2_error error;
    gen2_scenario *scenario = gen2_scenario_create(3, 1, &error);
    gen2_radio_config config = {.device = "sim", .rate_hz = RATE_HZ, .scenario = scenario};
    gen2_radio *radio = scenario ? gen2_radio_open(&config, &error) : NULL;
    bool failed = !radio || !record(radio, argc > 1 ? argv[1] : "inventory", &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
    return failed;
}
