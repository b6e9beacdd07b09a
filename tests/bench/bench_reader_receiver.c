/* The reader's receiver alone, on signals from the tests' own generator. */
#include "phy/crc.h"
#include "support/reader_slot.h"
#include "support/synth_plain_ml.h"
#include "util/error.h"

#include <math.h>
#include <stdio.h>

enum {
    RN16 = 16,
    EPC = 128,
    LONGEST_EPC = 528,
    SWEEP_SLOTS = 1200,
    CLOCK_SLOTS = 200,
    COLLISION_SLOTS = 500,
};

static const double SWEEP_STEP_DB = 0.5, FIRST_UNDER_LIMIT_DB = 1.5, WANTED_SHARE = 0.9;

typedef struct tally {
    long replies, false_accepts;
} tally;

static bool accepted(const gen2_reception *reception)
{
    return reception->state == GEN2_RECEPTION_DONE && gen2_crc16_ok(&reception->bits);
}

static double share_read(slot_bench *bench, tally *total)
{
    int right = 0;
    for (int i = 0; i < SWEEP_SLOTS; i++) {
        slot_add_tag(bench, EPC);
        bool read = slot_run(bench) == 0;
        right += read;
        total->false_accepts += !read && accepted(bench->outcome.reception);
    }
    total->replies += SWEEP_SLOTS;
    return (double)right / SWEEP_SLOTS;
}

/* Climbs from under the plain limit, and interpolates the logarithm of the share lost. */
static double ebn0_needed(const char *link, bool trext, double limit_db, tally *total)
{
    slot_bench *bench = slot_bench_create(link, 0, 1);
    bench->window.trext = trext;
    double lost_before = 1, lost = 1;
    for (int step = 0; lost > 1 - WANTED_SHARE; step++) {
        bench->ebn0_db = limit_db - FIRST_UNDER_LIMIT_DB + step * SWEEP_STEP_DB;
        lost_before = lost;
        lost = 1 - share_read(bench, total);
    }
    double needed =
        bench->ebn0_db - SWEEP_STEP_DB * log((1 - WANTED_SHARE) / lost) / log(lost_before / lost);
    slot_bench_destroy(bench);
    return needed;
}

static void print_sensitivity(tally *total)
{
    const char *links[] = {"fm0-40", "fm0-160", "fm0-640", "m2-160", "m4-250", "m8-250"};
    const double plain_ml_db[] = {synth_plain_ml_db(false), synth_plain_ml_db(true)};
    puts("| Link | Eb/N0 in dB for 90 % of EPCs, TRext 1 | TRext 0 | Plain ML, all known "
         "|\n|---|---|---|---|");
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        double limit_db = plain_ml_db[links[i][0] == 'm'];
        double with_pilot = ebn0_needed(links[i], true, limit_db, total);
        printf("| %s | %.1f | %.1f | %.2f |\n", links[i], with_pilot,
               ebn0_needed(links[i], false, limit_db, total), limit_db);
    }
}

static double percent_at_clock_limits(slot_bench *bench, size_t bits)
{
    int right = 0;
    for (int i = 0; i < CLOCK_SLOTS; i++) {
        bench->window.trext = i & 1;
        slot_tag *tag = slot_add_tag(bench, bits);
        tag->clock_error = i & 2 ? bench->tolerance : -bench->tolerance;
        tag->drift = i & 4 ? 0.025 : -0.025;
        right += slot_run(bench) == 0;
    }
    return 100.0 * right / CLOCK_SLOTS;
}

static void print_clocks(void)
{
    const char *links[] = {"fm0-40", "fm0-500", "m2-500", "m4-500", "m8-500"};
    puts("\n| Link | BLF error, with ±2.5 % drift | % read at 20 dB, 96-bit EPC | 496-bit |");
    puts("|---|---|---|---|");
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_bench *bench = slot_bench_create(links[i], 0, 2);
        bench->ebn0_db = 20;
        double usual = percent_at_clock_limits(bench, EPC);
        printf("| %s | ±%.0f %% | %.1f | %.1f |\n", links[i], 100 * bench->tolerance, usual,
               percent_at_clock_limits(bench, LONGEST_EPC));
        slot_bench_destroy(bench);
    }
}

static void print_recovery(slot_bench *bench, int tags)
{
    int right = 0, wrong = 0;
    for (int i = 0; i < COLLISION_SLOTS; i++) {
        for (int k = 0; k < tags; k++)
            slot_add_tag(bench, RN16)->step *=
                (float)pow(10, gen2_random_uniform(&bench->random, 0, 10) / 20);
        bool recovered = slot_run(bench) >= 0;
        right += recovered;
        wrong += !recovered && bench->outcome.reception->state == GEN2_RECEPTION_DONE;
    }
    printf(" %.0f (%.1f) |", 100.0 * right / COLLISION_SLOTS, 100.0 * wrong / COLLISION_SLOTS);
}

static void print_collisions(void)
{
    const char *links[] = {"fm0-40", "fm0-640", "m4-250"};
    puts("\n| % of slots giving a right (wrong) RN16, tags at 20-30 dB | 2 tags | 3 | 4 | 5 |");
    puts("|---|---|---|---|---|");
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_bench *bench = slot_bench_create(links[i], 0, 3);
        slot_expect_rn16(bench, true);
        bench->ebn0_db = 20;
        printf("| %s |", links[i]);
        for (int tags = 2; tags <= 5; tags++)
            print_recovery(bench, tags);
        putchar('\n');
        slot_bench_destroy(bench);
    }
}

static void print_false_accepts(const tally *sweep)
{
    const char *links[] = {"fm0-640", "m4-250"};
    const uint64_t samples_a_link = 500000000;
    long windows = 0, not_empty = 0, false_accepts = 0;
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        slot_bench *bench = slot_bench_create(links[i], 0, 4);
        bench->longest_wait_s = 20e-3;
        for (; bench->position < samples_a_link; windows++) {
            bench->window.trext = windows % 2;
            slot_run(bench);
            not_empty += bench->outcome.reception->state != GEN2_RECEPTION_EMPTY;
            false_accepts += accepted(bench->outcome.reception);
        }
        slot_bench_destroy(bench);
    }
    puts("\n| Input | Wrong replies with a good CRC |\n|---|---|");
    printf("| %ld faint replies of the sweep | %ld |\n", sweep->replies, sweep->false_accepts);
    printf("| %ld windows of 20 ms of noise and carrier (10^9 samples), %ld not classed as empty | "
           "%ld |\n",
           windows, not_empty, false_accepts);
}

int main(void)
{
    tally sweep = {0};
    print_sensitivity(&sweep);
    print_clocks();
    print_collisions();
    print_false_accepts(&sweep);
    return 0;
}
