/* The sniffer's sensitivity with no hints, on signals from the tests' own generator and on real
 * recordings with noise added. With GEN2_PLOT=FILE.svg it also draws the curves. */
#include "support/sniffing.h"
#include "support/synth_plain_ml.h"
#include "util/error.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define POINTS 11
#define STEP_DB 0.5
#define BATCH 50
#define ROUNDS 400
#define DRIFT 0.025

typedef struct curve {
    const char *name, *colour;
    unsigned m;
    double blf_hz, rate_hz, first_db, target_db;
    double success[POINTS];
} curve;

typedef struct trial {
    synth_link link;
    double ebn0_db;
    double least_error, most_error; /* of the tag's clock, either way */
    double least_drift;
    unsigned epc_words, rounds;
} trial;

static size_t replies_sent, false_epcs;

static double either_way(gen2_random *random, double least, double most)
{
    return gen2_random_uniform(random, least, most) * (gen2_random_below(random, 2) ? 1 : -1);
}

static double success_of(trial t)
{
    size_t right = 0;
    for (unsigned done = 0; done < t.rounds; done += BATCH) {
        synth s = synth_begin(t.link, replies_sent);
        synth_tag tag = synth_usual_tag(&s);
        const double noise = synth_noise_for(&t.link, &tag, t.ebn0_db);
        for (unsigned i = 0; i < BATCH; i++, replies_sent++) {
            tag = synth_usual_tag(&s);
            tag.clock_error = either_way(&s.random, t.least_error, t.most_error);
            tag.drift = either_way(&s.random, t.least_drift, DRIFT);
            tag.step *= (float)sqrt(1 + tag.clock_error); /* so that Eb stays the same */
            synth_round(&s, &tag, t.epc_words, 10);
        }
        synth_finish(&s, &(synth_channel){.noise = noise});
        sniffed heard = sniff(s.samples, s.count, t.link.rate_hz);
        sniff_score score =
            sniffed_score(&heard, s.frames, s.frame_count, 4 / t.link.blf_hz, false);
        right += score.epcs;
        false_epcs += score.false_epcs;
        sniffed_free(&heard);
        synth_free(&s);
    }
    return (double)right / t.rounds;
}

static double ninety_percent_db(const curve *c)
{
    size_t i = POINTS - 1;
    while (i && c->success[i - 1] >= 0.9)
        i--;
    if (!i || c->success[i] < 0.9)
        return NAN;
    return c->first_db +
           STEP_DB * ((double)i - (c->success[i] - 0.9) / (c->success[i] - c->success[i - 1]));
}

static void measure_curves(curve *curves, size_t count)
{
    printf("128-bit EPC replies, TRext 1, the BLF anywhere in its tolerance and drifting by up to "
           "±2.5 %%; %d replies a point.\n\n"
           "| Link | Rate | BLF error | Eb/N0 for 90 %% | Target | Right at the target "
           "|\n|---|---|---|---|---|---|\n",
           ROUNDS);
    for (curve *c = curves; c < curves + count; c++) {
        trial t = {synth_link_for(c->m, c->blf_hz, c->rate_hz), .epc_words = 6, .rounds = ROUNDS};
        t.most_error = synth_tolerance(&t.link);
        for (size_t i = 0; i < POINTS; i++) {
            t.ebn0_db = c->first_db + STEP_DB * (double)i;
            c->success[i] = success_of(t);
        }
        t.ebn0_db = c->target_db;
        printf("| %s | %g MS/s | ±%.0f %% | %.1f dB | %.1f dB | %.1f %% |\n", c->name,
               c->rate_hz / 1e6, 100 * t.most_error, ninety_percent_db(c), c->target_db,
               100 * success_of(t));
    }
}

static void measure_clock_limits(void)
{
    printf("\nAt 20 dB and 400 kHz, with the BLF 22 %% off and running from 2.5 %% below that to "
           "2.5 %% "
           "above, or the reverse; 200 replies each.\n\n"
           "| M | 96 bits, TRext 0 | 96 bits, TRext 1 | 496 bits, TRext 0 | 496 bits, TRext 1 "
           "|\n|---|---|---|---|---|\n");
    for (unsigned m = 1; m <= 8; m *= 2) {
        printf("| %u |", m);
        for (unsigned i = 0; i < 4; i++) {
            trial t = {synth_link_for(m, 400e3, 3e6), 20, 0.22, 0.22, DRIFT, i < 2 ? 6 : 31, 200};
            t.link.trext = i % 2;
            printf(" %.1f %% |", 100 * success_of(t));
        }
        printf("\n");
    }
}

static void measure_empty_slots(void)
{
    const unsigned batches = 80, slots = 250;
    uint64_t replies = 0, taken = 0;
    for (unsigned batch = 0; batch < batches; batch++) {
        synth s = synth_begin(synth_link_for(1U << batch % 4, 160e3, 1e6), batch);
        s.link.trext = batch & 4;
        for (unsigned i = 0; i < slots; i++) {
            synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
            synth_wait(&s, 80.0 * s.link.m / s.link.blf_hz);
        }
        synth_finish(&s, &(synth_channel){.noise = 1e-4, .envelope = batch & 8});
        sniffed heard = sniff(s.samples, s.count, s.link.rate_hz);
        replies += heard.stats.replies;
        taken += slots - heard.stats.empty_slots;
        sniffed_free(&heard);
        synth_free(&s);
    }
    printf(
        "\nIn %u empty slots, each long enough for a reply: %llu replies reported, %llu slots not "
        "classed as empty.\n",
        batches * slots, (unsigned long long)replies, (unsigned long long)taken);
}

/* Square edges, and 30 cycles of carrier after each reply. */
static void measure_lone_tags(void)
{
    const unsigned slots = 400;
    printf("\nSlots classed wrongly, of %u with each pilot at each of 25 and 40 dB.\n\n| Link at 2 "
           "MS/s | "
           "One tag, called collided | Two within 10 dB, called single |\n|---|---|---|\n",
           slots);
    for (unsigned m = 1; m <= 8; m *= 2) {
        uint64_t wrong[2] = {0};
        for (unsigned i = 0; i < 8; i++) {
            synth s = synth_begin(synth_link_for(m, m == 8 ? 320e3 : 160e3, 2e6), i);
            const bool two = i & 4;
            s.link.trext = i & 1;
            s.link.point_sampled = true;
            for (unsigned slot = 0; slot < slots; slot++) {
                synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
                for (unsigned n = 0; n <= two; n++) {
                    synth_tag tag = synth_usual_tag(&s);
                    tag.clock_error = either_way(&s.random, 0, synth_tolerance(&s.link));
                    tag.step *= (float)pow(10, n * gen2_random_uniform(&s.random, -10, 0) / 20);
                    synth_reply(&s, &tag, GEN2_FRAME_RN16, synth_random_bits(&s, 16));
                }
                synth_wait(&s, 30 / s.link.blf_hz);
            }
            synth_finish(
                &s, &(synth_channel){.noise = synth_noise_for(&s.link, &(synth_tag){.step = 0.02F},
                                                              i & 2 ? 40 : 25)});
            sniffed heard = sniff(s.samples, s.count, s.link.rate_hz);
            wrong[two] += slots - (two ? heard.stats.collided_slots : heard.stats.single_slots);
            sniffed_free(&heard);
            synth_free(&s);
        }
        printf("| M = %u, %d kHz | %.2f %% | %.1f %% |\n", m, m == 8 ? 320 : 160,
               25.0 * (double)wrong[0] / slots, 25.0 * (double)wrong[1] / slots);
    }
}

/* The noise that would leave the recording's last reply at 0 dB; 0 if it has none. */
static double noise_for_0_db(const real_capture *capture)
{
    sniffed heard = sniff(capture->samples, capture->count, capture->rate_hz);
    double noise = 0;
    for (size_t i = 0; i < heard.count; i++) {
        const gen2_frame *f = &heard.events[i].frame;
        if (gen2_frame_from_tag(f->type))
            noise = pow(10, f->rssi_db / 10) / 4 * f->coding * capture->rate_hz / f->blf_hz;
    }
    sniffed_free(&heard);
    return noise;
}

static double noisy_success(const real_capture *capture, double noise)
{
    const unsigned tries = 60;
    const double end_s = capture->frames[capture->frame_count - 1].t + 6e-3;
    const size_t count = (size_t)fmin((double)capture->count, end_s * capture->rate_hz);
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_sample *samples = malloc(count * sizeof *samples);
    size_t missed = 0;
    for (unsigned i = 0; samples && i < tries; i++) {
        for (size_t j = 0; j < count; j++)
            samples[j] = capture->samples[j];
        gen2_random_add_noise(&random, samples, count, noise);
        for (size_t j = 0; capture->envelope && j < count; j++)
            samples[j] = __real__ samples[j];
        sniffed heard = sniff(samples, count, capture->rate_hz);
        sniff_score score =
            sniffed_score(&heard, capture->frames, capture->frame_count, 20e-6, false);
        missed += score.missed;
        false_epcs += score.false_epcs;
        sniffed_free(&heard);
    }
    free(samples);
    return 1 - (double)missed / (double)(tries * capture->frame_count);
}

static void measure_captures(void)
{
    real_capture capture;
    size_t index = 0;
    for (; real_capture_load(&capture, index); index++) {
        if (!index)
            printf("\nFrames right in the real recordings, with noise added to this Eb/N0.\n\n"
                   "| Recording | 8 dB | 10 dB | 12 dB | 14 dB |\n|---|---|---|---|---|\n");
        double noise = noise_for_0_db(&capture);
        for (int db = 8; noise > 0 && db <= 14; db += 2)
            printf("%s%s | %.0f %%%s", db == 8 ? "| " : "", db == 8 ? capture.name : "",
                   100 * noisy_success(&capture, noise / pow(10, db / 10.0)),
                   db == 14 ? " |\n" : "");
        real_capture_free(&capture);
    }
    real_capture_free(&capture);
    if (!index)
        printf("\nThe real recordings are absent: skipped.\n");
}

static double plot_x(double db)
{
    return 60 + (db - 3) * 60;
}

static double plot_y(double success)
{
    return 270 - 250 * success;
}

static void plot_axes(FILE *out)
{
    fprintf(
        out,
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 680 320' font-family='sans-serif' "
        "font-size='12'>\n<rect width='680' height='320' fill='white'/>\n");
    for (int db = 3; db <= 11; db++)
        fprintf(out,
                "<path d='M%g 20V270' stroke='#ddd'/><text x='%g' y='287' "
                "text-anchor='middle'>%d</text>\n",
                plot_x(db), plot_x(db), db);
    for (int percent = 0; percent <= 100; percent += 10)
        fprintf(out,
                "<path d='M60 %gH540' stroke='%s'/><text x='54' y='%g' text-anchor='end'>%d "
                "%%</text>\n",
                plot_y(percent / 100.0), percent == 90 ? "#888" : "#ddd",
                plot_y(percent / 100.0) + 4, percent);
    fprintf(out,
            "<text x='300' y='308' text-anchor='middle'>Eb/N0 (dB)</text>\n"
            "<text x='60' y='13'>EPC replies read rightly; the rings mark the targets</text>\n");
}

static bool plot(const char *path, const curve *curves, size_t count)
{
    FILE *out = fopen(path, "w");
    if (!out)
        return false;
    plot_axes(out);
    for (const curve *c = curves; c < curves + count; c++) {
        fprintf(out, "<polyline fill='none' stroke='%s' stroke-width='2' points='", c->colour);
        for (size_t i = 0; i < POINTS; i++)
            fprintf(out, "%g,%.1f ", plot_x(c->first_db + STEP_DB * (double)i),
                    plot_y(c->success[i]));
        fprintf(out,
                "'/>\n<circle cx='%g' cy='%g' r='4' fill='white' stroke='black'/>"
                "<text x='552' y='%td' fill='%s'>%s</text>\n",
                plot_x(c->target_db), plot_y(0.9), 40 + 20 * (c - curves), c->colour, c->name);
    }
    fprintf(out, "</svg>\n");
    return fclose(out) == 0;
}

int main(void)
{
    curve curves[] = {
        {"FM0, 40 kHz", "#0072b2", 1, 40e3, 2e6, 3, 7.6, {0}},
        {"FM0, 400 kHz", "#56b4e9", 1, 400e3, 8e6, 3, 7.6, {0}},
        {"Miller-2, 400 kHz", "#009e73", 2, 400e3, 8e6, 5.5, 10.2, {0}},
        {"Miller-4, 400 kHz", "#e69f00", 4, 400e3, 8e6, 5.5, 10.2, {0}},
        {"Miller-8, 400 kHz", "#d55e00", 8, 400e3, 8e6, 5.5, 10.2, {0}},
    };
    measure_curves(curves, GEN2_COUNT(curves));
    printf(
        "\nPlain maximum likelihood, with all known and the CRC unused, needs %.2f dB in FM0 (in "
        "closed form) and %.2f dB in Miller (by simulation).\n",
        synth_plain_ml_db(false), synth_plain_ml_db(true));
    measure_clock_limits();
    measure_lone_tags();
    measure_captures();
    printf("\nWrong EPCs passed as good: %zu, in the %zu synthesised replies and the noisy "
           "recordings.\n",
           false_epcs, replies_sent);
    measure_empty_slots();
    const char *path = getenv("GEN2_PLOT");
    if (path && !plot(path, curves, GEN2_COUNT(curves))) {
        perror(path);
        return 1;
    }
    return 0;
}
