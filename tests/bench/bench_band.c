/* The sniffer on a shared band: what it reads, what that costs in sensitivity, and in time. */
#include "support/synth_band.h"
#include "util/error.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

#define LINK(m, blf_hz) synth_link_for(m, blf_hz, 0)
#define DENSE(m, blf_hz) synth_dense_link(m, blf_hz)
#define COST_SAMPLES 1.5e6
#define SILENT_DB (-100)

static sniffed timed_sniff(const gen2_sample *samples, size_t count, double rate_hz, double *cpu_s)
{
    const clock_t start = clock();
    sniffed heard = sniff(samples, count, rate_hz);
    *cpu_s += (double)(clock() - start) / CLOCKS_PER_SEC;
    return heard;
}

/* Over several seeds. */
static band_score score_of(synth_band band, unsigned seeds, double *cpu_s)
{
    band_score total = {0};
    for (band.seed = 1; band.seed <= seeds; band.seed++) {
        synth_recording recording = synth_band_record(&band);
        sniffed heard = timed_sniff(recording.samples, recording.count, band.rate_hz, cpu_s);
        const band_score score = sniffed_band_score(&heard, &recording);
        for (size_t i = 0; i < SYNTH_MAX_READERS; i++) {
            total.sent[i] += score.sent[i];
            total.read[i] += score.read[i];
        }
        total.wrong += score.wrong + score.misplaced;
        sniffed_free(&heard);
        synth_recording_free(&recording);
    }
    return total;
}

static void measure_band(const char *name, synth_band band)
{
    const unsigned seeds = 3;
    double cpu_s = 0;
    const band_score score = score_of(band, seeds, &cpu_s);
    printf("| %s | %g |", name, band.rate_hz / 1e6);
    for (size_t i = 0; i < SYNTH_MAX_READERS && score.sent[i]; i++)
        printf("%s %zu of %zu", i ? "," : "", score.read[i], score.sent[i]);
    printf(" | %zu | %.2f |\n", score.wrong, cpu_s / seeds / band.duration_s);
}

static synth_link with_square_edges(synth_link link)
{
    link.edge_tari = 0.01;
    return link;
}

static void measure_bands(void)
{
    printf("The first reader's tags are at 18 dB.\n\n"
           "| Band | MS/s | EPCs of each reader | Wrong or misplaced | CPU s a second "
           "|\n|---|---|---|---|---|\n");
    measure_band(
        "Two readers in the FCC band",
        (synth_band){26e6,
                     0.1,
                     {{DENSE(4, 250e3), -10, .hz = {-9.25e6}}, {LINK(1, 640e3), .hz = {2.25e6}}},
                     .ebn0_db = 18});
    synth_band four = {
        26e6,
        0.15,
        {{LINK(4, 250e3), -20, {-9.25e6, 4.75e6, 0.25e6}, .hops = 2},
         {LINK(1, 40e3), 0, {-3.25e6, 11.25e6, -11.25e6}, .hops = 2, .start_s = 3e-3},
         {LINK(1, 640e3), -7, {2.25e6, -6.25e6}, .hops = 1, .start_s = 7e-3},
         {LINK(2, 160e3), -14, .hz = {7.75e6}}},
        .ebn0_db = 18};
    measure_band("Four links at -20, 0, -7 and -14 dB, hopping", four);
    for (size_t i = 0; i < 4; i++)
        four.readers[i].link = with_square_edges(four.readers[i].link);
    measure_band("The same with square edges, far outside the mask", four);
    measure_band("Two dense readers 500 kHz apart, equal",
                 (synth_band){2e6,
                              0.4,
                              {{DENSE(4, 250e3), .hz = {-250e3}}, {DENSE(4, 250e3), .hz = {250e3}}},
                              .ebn0_db = 18});
    measure_band("The same at -20 and 0 dB",
                 (synth_band){4e6,
                              0.4,
                              {{DENSE(4, 250e3), -20, .hz = {0}}, {DENSE(4, 250e3), .hz = {500e3}}},
                              .ebn0_db = 18});
    synth_band row = {4e6,
                      0.3,
                      {{DENSE(4, 250e3), .hz = {-250e3}},
                       {DENSE(4, 256e3), .hz = {-750e3}},
                       {DENSE(8, 250e3), .hz = {250e3}},
                       {DENSE(4, 160e3), .hz = {750e3}}},
                      .ebn0_db = 18};
    measure_band("Four dense readers in a row, equal", row);
    row.readers[0].level_db = -20;
    row.readers[2].level_db = -7;
    row.readers[3].level_db = -14;
    measure_band("The same, the first at -20 dB between 0 and -7", row);
    row.readers[2].tag_gain_db = SILENT_DB;
    measure_band("The same, with the third's tags silent", row);
    row.readers[1].tag_gain_db = row.readers[3].tag_gain_db = SILENT_DB;
    measure_band("The same, with only the first's tags answering", row);
    measure_band("Miller-4, and a tone at -20 dB and 730 kHz",
                 (synth_band){2e6, 0.3, {{.link = LINK(4, 250e3)}}, 18, 730e3, .tone_level = 0.1});
    measure_band("A hopping reader through 8 bits, DC at -14 dB, 37 kHz of error",
                 (synth_band){2.4e6,
                              0.4,
                              {{DENSE(4, 250e3), 0, {0, 500e3, -500e3, 0}, .hops = 3}},
                              18,
                              .tuning_error_hz = 37e3,
                              .dc = 0.2F,
                              .image = 0.02F,
                              .bits = 8});
}

/* Where the first reader's EPCs pass 90 %, between steps of 1 dB. */
static double ninety_percent_db(synth_band band)
{
    double cpu_s = 0, before = 0;
    for (int db = 7; db < 20; db++) {
        band.ebn0_db = db;
        const band_score score = score_of(band, 1, &cpu_s);
        const double success = (double)score.read[0] / (double)score.sent[0];
        if (success >= 0.9)
            return db - (success - 0.9) / (success - before);
        before = success;
    }
    return NAN;
}

static void measure_sensitivity(void)
{
    synth_band band = {5e6, 0.7, .readers = {{DENSE(4, 250e3), -20, .hz = {0}}}};
    printf("\n| Miller-4 at 250 kHz; 145 replies a step | Eb/N0 for 90 %% |\n|---|---|\n");
    printf("| Alone | %.1f dB |\n", ninety_percent_db(band));
    static const double NEIGHBOURS[][2] = {{5e6, 20}, {2e6, 0},   {2e6, 20},  {1e6, 0},
                                           {1e6, 20}, {500e3, 0}, {500e3, 20}};
    for (size_t i = 0; i < GEN2_COUNT(NEIGHBOURS); i++) {
        band.rate_hz = NEIGHBOURS[i][0] < 2.2e6 ? 5e6 : 12.5e6;
        band.readers[1] =
            (synth_reader){DENSE(4, 250e3), NEIGHBOURS[i][1] - 20, .hz = {NEIGHBOURS[i][0]}};
        printf("| Its like %g MHz away, %g dB stronger | %.1f dB |\n", NEIGHBOURS[i][0] / 1e6,
               NEIGHBOURS[i][1], ninety_percent_db(band));
    }
}

typedef enum traffic {
    CLEAN,
    COLLISIONS,
    FAINT,
    SAME_CHANNEL,
    NOISE,
    TRAFFICS
} traffic;

static synth make_traffic(synth_link link, traffic kind, uint64_t seed)
{
    synth s = synth_begin(link, seed);
    synth_wait(&s, (double)seed * 777e-6);
    while ((double)s.count < COST_SAMPLES) {
        if (kind == COLLISIONS)
            synth_command(&s, GEN2_FRAME_QUERY, synth_query(&link));
        for (unsigned tags = kind == COLLISIONS ? 3 + gen2_random_below(&s.random, 6) : 1; tags;
             tags--) {
            synth_tag tag = synth_usual_tag(&s);
            tag.clock_error = synth_tolerance(&link) * gen2_random_uniform(&s.random, -1, 1);
            if (kind == COLLISIONS)
                synth_reply(&s, &tag, GEN2_FRAME_RN16, synth_random_bits(&s, 16));
            else
                synth_round(&s, &tag, 6, 10);
        }
        synth_wait(&s, kind == COLLISIONS ? 10 / link.blf_hz : 0);
    }
    const double noise =
        synth_noise_for(&link, &(synth_tag){.step = 0.02F}, kind == FAINT ? 3 : 20);
    synth_finish(&s, seed ? &(synth_channel){.offset_hz = 3e3, .gain = 0.1}
                          : &(synth_channel){.noise = kind == NOISE ? 1e4 : noise});
    return s;
}

/* The least of three runs, in seconds for each second of air. */
static double cost_of(synth_link link, traffic kind)
{
    synth s = make_traffic(link, kind, 0);
    if (kind == SAME_CHANNEL) {
        synth other = make_traffic(link, kind, 1);
        for (size_t i = 0; i < s.count && i < other.count; i++)
            s.samples[i] += other.samples[i];
        synth_free(&other);
    }
    double least_s = INFINITY;
    for (int run = 0; run < 3; run++) {
        double cpu_s = 0;
        sniffed heard = timed_sniff(s.samples, s.count, link.rate_hz, &cpu_s);
        least_s = fmin(least_s, cpu_s);
        sniffed_free(&heard);
    }
    const double air_s = (double)s.count / link.rate_hz;
    synth_free(&s);
    return least_s / air_s;
}

static void measure_cost(const char *name, synth_link link)
{
    const double clean = cost_of(link, CLEAN);
    printf("| %s at %g MS/s | %.3f |", name, link.rate_hz / 1e6, clean);
    for (traffic kind = COLLISIONS; kind < TRAFFICS; kind++)
        printf(" %.1f |", cost_of(link, kind) / clean);
    printf("\n");
}

int main(void)
{
    measure_bands();
    measure_sensitivity();
    printf("\nCPU seconds for a second of clean traffic, and other input against that.\n\n"
           "| Link | Clean | 3-8 tags in every slot | Tags at 3 dB | A second reader on the "
           "channel, at -20 dB | Noise |\n"
           "|---|---|---|---|---|---|\n");
    measure_cost("fm0-40", synth_link_for(1, 40e3, 2e6));
    measure_cost("fm0-640", synth_link_for(1, 640e3, 8e6));
    measure_cost("m4-250", synth_link_for(4, 250e3, 2e6));
    measure_cost("m8-320", synth_link_for(8, 320e3, 4e6));
    return 0;
}
