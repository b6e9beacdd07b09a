/* The reader's time for one 64-sample packet at 2 MS/s: receive, decide and transmit. */
#include "blocks/channel/channel.h"
#include "blocks/station.h"
#include "files/scenario/scenario.h"
#include "util/error.h"
#include <gen2/reader.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RATE_HZ 2e6
#define PACKET 64
#define PACKETS 100000
#define RUNS 3
#define PACKETS_OF_LATENCY 10

static double now_us(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e6 + (double)time.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void time_packets(gen2_station *station, gen2_channel *channel, double *times_us)
{
    gen2_sample sent[PACKET], in_flight[PACKETS_OF_LATENCY][PACKET];
    gen2_event event;
    for (size_t i = 0; i < PACKETS; i++) {
        gen2_sample *heard = in_flight[i % PACKETS_OF_LATENCY];
        double start = now_us();
        if (i >= PACKETS_OF_LATENCY)
            station->receive(station->self, heard, PACKET);
        station->transmit(station->self, sent, PACKET);
        times_us[i] = now_us() - start;
        gen2_channel_execute(channel, sent, heard, PACKET);
        while (station->next_event(station->self, &event))
            continue;
    }
}

static uint64_t run_once(const char *link, double *times_us)
{
    gen2_reader_config config = {.link.rate_hz = RATE_HZ,
                                 .latency_s = PACKETS_OF_LATENCY * PACKET / RATE_HZ,
                                 .duration_s = PACKETS * PACKET / RATE_HZ};
    gen2_link_parse(&config.link, link, NULL);
    gen2_reader *reader = gen2_reader_create(&config, NULL);
    gen2_scenario *scenario = gen2_scenario_create(50, 1, NULL);
    gen2_channel_config air = {.rate_hz = RATE_HZ,
                               .air = scenario->air,
                               .tags = scenario->tags,
                               .tag_count = scenario->tag_count};
    gen2_channel *channel = gen2_channel_create(&air, NULL);
    time_packets(gen2_reader_station(reader), channel, times_us);
    gen2_reader_stats stats;
    gen2_reader_get_stats(reader, &stats);
    gen2_channel_destroy(channel);
    gen2_scenario_destroy(scenario);
    gen2_reader_destroy(reader);
    return stats.reads;
}

static double percentile(double *times_us, double percent)
{
    qsort(times_us, PACKETS, sizeof *times_us, ascending);
    return times_us[(size_t)(PACKETS * percent / 100)];
}

/* Runs are identical, so a packet's least time over several leaves out the machine's interrupts. */
static void measure(const char *link)
{
    static double times_us[PACKETS], least_us[PACKETS];
    uint64_t reads = run_once(link, least_us);
    for (int run = 1; run < RUNS; run++) {
        run_once(link, times_us);
        for (size_t i = 0; i < PACKETS; i++)
            least_us[i] = fmin(least_us[i], times_us[i]);
    }
    printf("| %s | %d | %.2f | %.2f | %.2f |\n", link, (int)reads, percentile(least_us, 50),
           percentile(least_us, 99.9), percentile(times_us, 99.9));
}

int main(void)
{
    static const char *const LINKS[] = {"fm0-40", "m4-160", "m8-160", "m8-250"};
    printf("| Link | Reads | Median µs | 99.9 %% | 99.9 %% of one run, with interrupts |\n"
           "|---|---|---|---|---|\n");
    for (size_t i = 0; i < GEN2_COUNT(LINKS); i++)
        measure(LINKS[i]);
    return 0;
}
