#include "radio/files/level.h"

#include "phy/sniffer/kernels.h"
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

static int exponent_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (int)(bits >> MANTISSA_BITS & EXPONENT_OF_NAN);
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
        histogram[exponent_of(values[i])]++;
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
    if (level->baseline != 0)
        for (size_t i = 0; i < samples; i++)
            values[2 * i] -= level->baseline;
    float peak = gen2_kernels_choose(false)->peak((const gen2_sample *)values, samples);
    bool sound = peak == 0 || (isfinite(peak) && is_workable(exponent_of(peak), level->shift));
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
