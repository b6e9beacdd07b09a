#include "jobs/view/waterfall.h"

#include "jobs/view/encode.h"
#include "phy/dsp/fft.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BINS = 512,
    COLUMNS = 2048,
    FIRST_SHIFT = 5, /* transforms overlap while a column is shorter than they are */
};
#define STEP_DB 0.5

typedef struct column {
    uint64_t transforms;
    double power[BINS]; /* summed */
} column;

struct gen2_waterfall {
    const gen2_fft *fft;
    gen2_sample *input, *output, held[BINS];
    float window[BINS];
    uint64_t held_from;
    size_t held_count;
    unsigned shift; /* a column is 2^shift samples */
    size_t count;
    column columns[COLUMNS];
    uint8_t codes[COLUMNS][BINS];
};

/* Four-term Blackman-Harris, whose -92 dB side lobes keep the carrier off the backscatter. */
static float window_at(size_t n)
{
    static const double terms[] = {0.35875, -0.48829, 0.14128, -0.01168};
    double sum = 0;
    for (size_t k = 0; k < GEN2_COUNT(terms); k++)
        sum += terms[k] * cos(2 * M_PI * (double)(k * n) / BINS);
    return (float)(sum / (terms[0] * BINS));
}

gen2_waterfall *gen2_waterfall_create(gen2_error *error)
{
    gen2_waterfall *waterfall = gen2_allocate(1, sizeof *waterfall, error);
    if (!waterfall)
        return NULL;
    waterfall->fft = gen2_fft_of_size(BINS);
    waterfall->input = gen2_fft_buffer(2 * BINS);
    if (!waterfall->fft || !waterfall->input) {
        gen2_waterfall_destroy(waterfall);
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
        return NULL;
    }
    waterfall->output = waterfall->input + BINS;
    waterfall->shift = FIRST_SHIFT;
    for (size_t n = 0; n < BINS; n++)
        waterfall->window[n] = window_at(n);
    return waterfall;
}

void gen2_waterfall_destroy(gen2_waterfall *waterfall)
{
    if (waterfall)
        free(waterfall->input);
    free(waterfall);
}

static void widen_columns(gen2_waterfall *waterfall)
{
    for (size_t i = 1; i < waterfall->count; i++) {
        column *from = &waterfall->columns[i], *to = &waterfall->columns[i / 2];
        to->transforms += from->transforms;
        for (size_t bin = 0; bin < BINS; bin++)
            to->power[bin] += from->power[bin];
        *from = (column){0};
    }
    waterfall->count = (waterfall->count + 1) / 2;
    waterfall->shift++;
}

static void transform_held(gen2_waterfall *waterfall)
{
    for (size_t n = 0; n < BINS; n++)
        waterfall->input[n] = waterfall->held[n] * waterfall->window[n];
    gen2_fft_forward(waterfall->fft, waterfall->input, waterfall->output);

    while (waterfall->held_from >> waterfall->shift >= COLUMNS)
        widen_columns(waterfall);
    waterfall->count = (waterfall->held_from >> waterfall->shift) + 1;
    column *last = &waterfall->columns[waterfall->count - 1];
    last->transforms++;
    for (size_t bin = 0; bin < BINS; bin++) {
        const double i = crealf(waterfall->output[bin]), q = cimagf(waterfall->output[bin]);
        last->power[bin] += i * i + q * q;
    }

    const size_t hop = 1ULL << waterfall->shift < BINS ? 1ULL << waterfall->shift : BINS;
    waterfall->held_from += hop;
    waterfall->held_count -= hop;
    memmove(waterfall->held, waterfall->held + hop, waterfall->held_count * sizeof(gen2_sample));
}

void gen2_waterfall_add(gen2_waterfall *waterfall, uint64_t position, const gen2_sample *samples,
                        size_t count)
{
    if (position != waterfall->held_from + waterfall->held_count) {
        waterfall->held_from = position;
        waterfall->held_count = 0;
    }
    while (count) {
        size_t taken = BINS - waterfall->held_count < count ? BINS - waterfall->held_count : count;
        memcpy(waterfall->held + waterfall->held_count, samples, taken * sizeof *samples);
        waterfall->held_count += taken;
        samples += taken;
        count -= taken;
        if (waterfall->held_count == BINS)
            transform_held(waterfall);
    }
}

static double mean_power(const column *c, size_t bin)
{
    return c->transforms ? c->power[bin] / (double)c->transforms : 0;
}

void gen2_waterfall_write(gen2_waterfall *waterfall, gen2_line *line, const char *before)
{
    double peak = 0;
    for (size_t i = 0; i < waterfall->count; i++)
        for (size_t bin = 0; bin < BINS; bin++)
            peak = fmax(peak, mean_power(&waterfall->columns[i], bin));
    if (peak == 0)
        peak = 1;
    for (size_t i = 0; i < waterfall->count; i++) {
        const column *c = &waterfall->columns[i];
        for (size_t bin = 0; bin < BINS && c->transforms; bin++) {
            double code = UINT8_MAX + 10 * log10(mean_power(c, bin) / peak) / STEP_DB;
            waterfall->codes[i][(bin + BINS / 2) % BINS] = (uint8_t)lround(fmax(code, 1));
        }
    }
    gen2_line_text(line, before);
    gen2_view_put_integer(line, "{\"bins\":", BINS);
    gen2_view_put_integer(line, ",\"column_samples\":", 1ULL << waterfall->shift);
    gen2_view_put_fixed(line, ",\"top_db\":", 10 * log10(peak), 2);
    gen2_view_put_fixed(line, ",\"step_db\":", STEP_DB, 2);
    gen2_view_put_bytes(line, ",\"codes\":", waterfall->codes, waterfall->count * BINS);
    gen2_line_char(line, '}');
}
