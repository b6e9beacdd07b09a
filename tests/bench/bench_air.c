/* What the simulation costs as the tags grow in number. */
#include "radio/sim/sim_radio.h"
#include <gen2/reader.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double cpu_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static void check(bool ok, const gen2_error *error)
{
    if (!ok) {
        fprintf(stderr, "%s\n", error->message);
        exit(1);
    }
}

/* Prints the row but for its last cell, and returns the CPU time. */
static double take_inventory(size_t tags)
{
    double start_s = cpu_s();
    gen2_error error;
    gen2_reader_config config = {0};
    check(!gen2_link_parse(&config.link, "fm0-640", &error), &error);
    check(!gen2_link_complete(&config.link, &error), &error);
    gen2_scenario *scenario = gen2_scenario_create(tags, 1, &error);
    check(scenario, &error);
    gen2_radio *radio = gen2_radio_open(
        &(gen2_radio_config){.device = "sim", .rate_hz = config.link.rate_hz, .scenario = scenario},
        &error);
    check(radio, &error);
    gen2_radio_status status;
    gen2_radio_get_status(radio, &status);
    config.latency_s = status.latency_s;
    gen2_reader *reader = gen2_reader_create(&config, &error);
    check(reader, &error);
    check(!gen2_radio_run(radio, gen2_reader_station(reader), NULL, &error), &error);
    double spent_s = cpu_s() - start_s;

    gen2_reader_stats stats;
    gen2_reader_get_stats(reader, &stats);
    gen2_channel_stats air = gen2_channel_get_stats(gen2_sim_radio_channel(radio));
    printf("| %zu | %" PRIu64 " | %" PRIu64 " | %.2f | %.2f |", tags, stats.unique, air.commands,
           stats.air_s, spent_s);
    gen2_reader_destroy(reader);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
    return spent_s;
}

/* An argument sets the most tags. */
int main(int argc, char **argv)
{
    size_t most = argc > 1 ? strtoul(argv[1], NULL, 10) : 100000;
    puts("Simulated inventory on fm0-640, reader included\n\n"
         "| Tags | Found | Commands | Air time (s) | CPU time (s) | Against 1,000 tags |\n"
         "|---|---|---|---|---|---|");
    double first_s = 0;
    for (size_t tags = 1000; tags <= most; tags *= 10) {
        double spent_s = take_inventory(tags);
        first_s = first_s > 0 ? first_s : spent_s;
        printf(" %.1f |\n", spent_s / first_s);
    }
    return 0;
}
