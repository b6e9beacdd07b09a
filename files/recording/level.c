#include "files/recording/level.h"

#include <complex.h>
#include <math.h>
#include <string.h>

enum {
    MANTISSA_BITS = 23,
    EXPONENT_OF_ONE = 127,
    EXPONENT_OF_NAN = 255,
    /* Peaks within 2^-16 to 2^16 pass unscaled, which covers unscaled 16-bit counts. */
    WORKING_OCTAVES = 16,
    /* So few values far above the rest are damage, not signal. */
    MAX_SPIKES = 16,
};

static uint32_t magnitude_bits(const float *value)
{
    uint32_t bits;
    memcpy(&bits, value, sizeof bits);
    return bits & INT32_MAX;
}

/* As integers, floats keep their order and NaN is above them all. */
static inline uint32_t peak_bits(const float *values, size_t count)
{
    enum {
        LANES = 32
    };
    int32_t peaks[LANES] = {0}, peak = 0;
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        for (size_t lane = 0; lane < LANES; lane++) {
            int32_t bits = (int32_t)magnitude_bits(&values[i + lane]);
            peaks[lane] = bits > peaks[lane] ? bits : peaks[lane];
        }
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        int32_t bits = i + lane < count ? (int32_t)magnitude_bits(&values[i + lane]) : 0;
        bits = peaks[lane] > bits ? peaks[lane] : bits;
        peak = bits > peak ? bits : peak;
    }
    return (uint32_t)peak;
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static uint32_t peak_bits_avx2(const float *values, size_t count)
{
    return peak_bits(values, count);
}
#endif

static uint32_t find_peak(const float *values, size_t count)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return peak_bits_avx2(values, count);
#endif
    return peak_bits(values, count);
}

static bool is_workable(int exponent, int shift)
{
    int octave = exponent - EXPONENT_OF_ONE + shift;
    return octave >= -WORKING_OCTAVES && octave <= WORKING_OCTAVES;
}

/* The exponent of the largest values but for a few spikes; 0 if there are only zeros. */
static int signal_exponent(const float *values, size_t count)
{
    size_t histogram[EXPONENT_OF_NAN + 1] = {0}, above = 0;
    for (size_t i = 0; i < count; i++)
        histogram[magnitude_bits(&values[i]) >> MANTISSA_BITS]++;
    int exponent = EXPONENT_OF_NAN - 1;
    while (exponent > 0 && (above += histogram[exponent]) <= MAX_SPIKES)
        exponent--;
    return exponent;
}

static void choose_shift(gen2_level *level, int exponent)
{
    if (!exponent || is_workable(exponent, level->shift))
        return;
    level->shift = is_workable(exponent, 0) ? 0 : EXPONENT_OF_ONE - exponent;
    level->last[0] = level->last[1] = 0;
}

static void repair(gen2_level *level, float *values, size_t samples)
{
    const float ceiling = ldexpf(1, 2 * WORKING_OCTAVES);
    for (float *sample = values; sample < values + 2 * samples; sample += 2) {
        if (fabsf(sample[0]) < ceiling && fabsf(sample[1]) < ceiling)
            continue;
        memcpy(sample, sample == values ? level->last : sample - 2, sizeof level->last);
        level->repaired++;
    }
}

void gen2_level_apply(gen2_level *level, float *values, size_t samples)
{
    const gen2_sample baseline = level->baseline;
    for (size_t i = 0; baseline != 0 && i < samples; i++) {
        values[2 * i] -= crealf(baseline);
        values[2 * i + 1] -= cimagf(baseline);
    }
    uint32_t peak = find_peak(values, 2 * samples);
    int exponent = (int)(peak >> MANTISSA_BITS);
    bool sound = !peak || (exponent != EXPONENT_OF_NAN && is_workable(exponent, level->shift));
    if (!sound)
        choose_shift(level, signal_exponent(values, 2 * samples));
    if (level->shift) {
        float gain = ldexpf(1, level->shift);
        for (size_t i = 0; i < 2 * samples; i++)
            values[i] *= gain;
    }
    if (!sound)
        repair(level, values, samples);
    if (samples)
        memcpy(level->last, values + 2 * (samples - 1), sizeof level->last);
}
