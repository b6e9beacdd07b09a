/* The whole reader among other signals, and with tags outside the standard. */
#include "support/reader_slot_rig.h"
#include "util/error.h"

#include <math.h>
#include <stdio.h>

enum {
    SEEDS = 4, /* every other one has the signal below the carrier */
    READS = 30,
    TAGS = 20,
};

static const double LATENCY_US = 40;

static const struct {
    const char *name;
    bool is_reader;
    double offset_hz, level_db;
} SIGNALS[] = {
    {"Tone, -10 dB, 500 kHz", false, 500e3, -10},
    {"600 kHz", false, 600e3, -10},
    {"Reader, -20 dB, 500 kHz", true, 500e3, -20},
    {"600 kHz", true, 600e3, -20},
    {"Tone, -30 dB, 3 kHz", false, 3e3, -30},
    {"8 kHz", false, 8e3, -30},
    {"15 kHz", false, 15e3, -30},
};

static double percent_read(const char *link, size_t signal, double ebn0_db)
{
    double sum = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        slot_rig rig = slot_rig_begin(link, LATENCY_US, (uint64_t)seed);
        slot_rig_set_ebn0(&rig, ebn0_db);
        slot_rig_add_signal(&rig, SIGNALS[signal].is_reader,
                            SIGNALS[signal].offset_hz * (seed % 2 ? -1 : 1),
                            SIGNALS[signal].level_db);
        sum += slot_rig_share_read(&rig, READS);
    }
    return 100 * sum / SEEDS;
}

static void print_interference(void)
{
    const char *links[] = {"fm0-40", "fm0-160", "m4-250", "m2-320", "fm0-640"};
    printf("| %% of replies read at an Eb/N0 of 15 dB (30 dB) |");
    for (size_t k = 0; k < GEN2_COUNT(SIGNALS); k++)
        printf(" %s |", SIGNALS[k].name);
    puts("\n|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        printf("| `%s` |", links[i]);
        for (size_t k = 0; k < GEN2_COUNT(SIGNALS); k++)
            printf(" %.0f (%.0f) |", percent_read(links[i], k, 15), percent_read(links[i], k, 30));
        putchar('\n');
    }
}

static void print_mistimed(const char *link, double latency_us)
{
    const double errors[][2] = {{0, 0}, {0.4, 0}, {-0.2, 0}, {0, 0.15}, {0, -0.15}};
    printf("| `%s`, %.0f µs |", link, latency_us);
    for (size_t k = 0; k < GEN2_COUNT(errors); k++) {
        double found = 0, longest_s = 0;
        for (int seed = 0; seed < SEEDS; seed++) {
            slot_rig rig = slot_rig_begin(link, latency_us, (uint64_t)seed);
            rig.tag_count = TAGS;
            rig.farthest_m = 2;
            rig.tag.clock_error = 0;
            rig.tag.t1_error = errors[k][0];
            rig.tag.blf_error = errors[k][1];
            slot_rig_run(&rig);
            found += (double)rig.stats.unique;
            longest_s = fmax(longest_s, rig.stats.air_s);
        }
        printf(" %.0f (%.2f) |", 100 * found / (SEEDS * TAGS), longest_s);
    }
    putchar('\n');
}

int main(void)
{
    print_interference();
    puts("\n| % of 20 tags found (longest run, s) | Legal | T1 × 1.4 | T1 × 0.8 | BLF +15 % | "
         "BLF -15 % |\n|---|---|---|---|---|---|");
    print_mistimed("fm0-40", LATENCY_US);
    print_mistimed("fm0-40", 700);
    print_mistimed("auto", 700);
    print_mistimed("m4-250", LATENCY_US);
    return 0;
}
