#include "phy/sniff/sidebands.h"

#include "phy/dsp/plane.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A frame should be short against a neighbour's reply, and long enough to single out a tone. */
#define LEAST_FRAME_CYCLES 24
#define SHORTEST_FRAME 256
#define FRAME_GROWTH 4
#define LONGEST_FRAME 4096
#define SMOOTHING_BINS 4 /* to either side, over which the two sides are compared */
/* In multiples of the BLF. The harmonics hold a fifth of a reply's power, but lie where there may
 * be a neighbour on each side. */
#define PASSED_BLF 1.6
#define STOPPED_BLF 2.2

bool gen2_sifter_init(gen2_sifter *sifter)
{
    *sifter = (gen2_sifter){.frame = gen2_fft_buffer(3 * LONGEST_FRAME),
                            .window = malloc((2 * LONGEST_FRAME + 2) * sizeof(float))};
    if (!sifter->frame || !sifter->window)
        return false;
    sifter->spectrum = sifter->frame + LONGEST_FRAME;
    sifter->tail = sifter->spectrum + LONGEST_FRAME;
    sifter->sums = sifter->window + LONGEST_FRAME;
    for (size_t i = 0, size = SHORTEST_FRAME; i < GEN2_SIFTER_SIZES; i++, size *= FRAME_GROWTH)
        if (!(sifter->ffts[i] = gen2_fft_of_size(size)))
            return false;
    return true;
}

void gen2_sifter_free(gen2_sifter *sifter)
{
    free(sifter->frame);
    free(sifter->window);
}

static float mean_around(const float *powers, size_t bin, size_t count)
{
    const size_t last = bin + SMOOTHING_BINS < count ? bin + SMOOTHING_BINS : count - 1;
    float sum = 0;
    for (size_t i = bin > SMOOTHING_BINS ? bin - SMOOTHING_BINS : 1; i <= last; i++)
        sum += powers[i];
    return sum;
}

/* The two weights add up to 2. They follow the cube of the powers' ratio, since both powers
 * include the reply's own: an intruder no louder than the reply is already down by 13 dB. */
static void weigh_sides(gen2_sifter *sifter, size_t size, double period)
{
    gen2_sample *bins = sifter->spectrum;
    const double blf = (double)size / period;
    const size_t kept = (size_t)fmin(STOPPED_BLF * blf + 1, (double)size / 2);
    float *upper = sifter->sums, *lower = upper + size / 2;
    for (size_t i = 1; i < kept; i++) {
        upper[i] = gen2_power(bins[i]);
        lower[i] = gen2_power(bins[size - i]);
    }
    for (size_t i = 1; i < kept; i++) {
        const double ratio =
            gen2_clamp((double)mean_around(upper, i, kept) / mean_around(lower, i, kept), 0, 1e6);
        const double passed =
            gen2_clamp((STOPPED_BLF - (double)i / blf) / (STOPPED_BLF - PASSED_BLF), 0, 1);
        const double share = 1 / (1 + ratio * ratio * ratio);
        bins[i] *= (float)(2 * passed * share);
        bins[size - i] *= (float)(2 * passed * (1 - share));
    }
    memset(bins + kept, 0, (size + 1 - 2 * kept) * sizeof *bins);
}

/* Frames overlap by half. Each passes this window twice, and the squares add up to 1. */
static void make_window(gen2_sifter *sifter, size_t size)
{
    for (size_t i = 0; sifter->window_size != size && i < size; i++)
        sifter->window[i] =
            (float)(sin(M_PI * ((double)i + 0.5) / (double)size) / sqrt((double)size));
    sifter->window_size = size;
}

void gen2_sift_sidebands(gen2_sifter *sifter, gen2_sample *samples, size_t count, double period)
{
    size_t choice = 0, size = SHORTEST_FRAME;
    for (; size < LONGEST_FRAME && (double)size < LEAST_FRAME_CYCLES * period; choice++)
        size *= FRAME_GROWTH;
    make_window(sifter, size);
    const size_t half = size / 2;
    const float *window = sifter->window;
    gen2_sample *frame = sifter->frame;
    for (size_t middle = 0; middle < count + half; middle += half) {
        const size_t first = middle ? 0 : half;
        const size_t last = count + half - middle < size ? count + half - middle : size;
        memset(frame, 0, size * sizeof *frame);
        for (size_t i = first; i < last; i++)
            frame[i] = samples[middle + i - half] * window[i];
        gen2_fft_forward(sifter->ffts[choice], frame, sifter->spectrum);
        weigh_sides(sifter, size, period);
        gen2_fft_backward(sifter->ffts[choice], sifter->spectrum, frame);
        for (size_t i = first; i < half && i < last; i++)
            samples[middle + i - half] = sifter->tail[i] + frame[i] * window[i];
        for (size_t i = 0; i < half; i++)
            sifter->tail[i] = frame[half + i] * window[half + i];
    }
}
