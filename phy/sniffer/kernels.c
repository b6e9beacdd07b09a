#include "phy/sniffer/kernels.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define KERNEL static inline __attribute__((always_inline))

/* Two samples. */
typedef float pair __attribute__((vector_size(16), aligned(4), may_alias));

KERNEL float peak(const gen2_sample *in, size_t count)
{
    /* Without their signs, floats sort as integers do, and NaN sorts last. */
    int32_t largest = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        int32_t bits;
        memcpy(&bits, (const float *)in + i, sizeof bits);
        bits &= INT32_MAX;
        largest = bits > largest ? bits : largest;
    }
    float value;
    memcpy(&value, &largest, sizeof value);
    return value;
}

KERNEL void magnitude(const gen2_sample *restrict in, size_t count, float *restrict out)
{
    const float *parts = (const float *)in;
    for (size_t i = 0; i < count; i++)
        out[i] = sqrtf(parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]);
}

KERNEL gen2_sample sum(const gen2_sample *in, size_t count)
{
    pair lanes[4] = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t lane = 0; lane < 4; lane++)
            lanes[lane] += *(const pair *)(in + i + 2 * lane);
    pair both = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    gen2_sample total = __builtin_complex(both[0] + both[2], both[1] + both[3]);
    for (; i < count; i++)
        total += in[i];
    return total;
}

KERNEL void mix(const gen2_sample *restrict in, const gen2_sample *restrict table,
                gen2_sample factor, size_t count, gen2_sample *restrict out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = in[i] * (table[i] * factor);
}

KERNEL pair pair_of(gen2_sample first, gen2_sample second)
{
    return (pair){crealf(first), cimagf(first), crealf(second), cimagf(second)};
}

KERNEL void integrate(const gen2_sample *in, size_t count, gen2_sample base, gen2_sample slope,
                      gen2_sample *out)
{
    const pair zero = {0}, start = pair_of(base, base), step = pair_of(slope, slope);
    pair carry = pair_of(out[0], out[0]), index = {0, 0, 1, 1};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        pair low = *(const pair *)(in + i) - start - step * index;
        pair high = *(const pair *)(in + i + 2) - start - step * (index + 2);
        low += __builtin_shufflevector(zero, low, 0, 1, 4, 5);
        high += __builtin_shufflevector(zero, high, 0, 1, 4, 5);
        high += __builtin_shufflevector(low, low, 2, 3, 2, 3);
        *(pair *)(out + i + 1) = low + carry;
        *(pair *)(out + i + 3) = high + carry;
        carry += __builtin_shufflevector(high, high, 2, 3, 2, 3);
        index += 4;
    }
    for (; i < count; i++)
        out[i + 1] = out[i] + (in[i] - base - slope * (float)i);
}

KERNEL void correlate(const gen2_sample *restrict in, const gen2_tap *taps, size_t tap_count,
                      size_t count, float *restrict power)
{
    for (size_t i = 0; i < count; i += GEN2_CORRELATE_LANES) {
        float sums[2 * GEN2_CORRELATE_LANES] = {0};
        for (size_t tap = 0; tap < tap_count; tap++) {
            const float *parts = (const float *)(in + i + taps[tap].offset);
            for (size_t part = 0; part < 2 * GEN2_CORRELATE_LANES; part++)
                sums[part] += taps[tap].weight * parts[part];
        }
        for (size_t lane = 0; lane < GEN2_CORRELATE_LANES; lane++)
            power[i + lane] =
                sums[2 * lane] * sums[2 * lane] + sums[2 * lane + 1] * sums[2 * lane + 1];
    }
}

static const gen2_kernels PORTABLE = {peak, magnitude, sum, mix, integrate, correlate};

#ifdef __x86_64__
#define AVX2 static __attribute__((target("avx2")))

AVX2 float peak_avx2(const gen2_sample *in, size_t count)
{
    return peak(in, count);
}

AVX2 void magnitude_avx2(const gen2_sample *in, size_t count, float *out)
{
    magnitude(in, count, out);
}

AVX2 gen2_sample sum_avx2(const gen2_sample *in, size_t count)
{
    return sum(in, count);
}

AVX2 void mix_avx2(const gen2_sample *in, const gen2_sample *table, gen2_sample factor,
                   size_t count, gen2_sample *out)
{
    mix(in, table, factor, count, out);
}

AVX2 void integrate_avx2(const gen2_sample *in, size_t count, gen2_sample base, gen2_sample slope,
                         gen2_sample *out)
{
    integrate(in, count, base, slope, out);
}

AVX2 void correlate_avx2(const gen2_sample *in, const gen2_tap *taps, size_t tap_count,
                         size_t count, float *power)
{
    correlate(in, taps, tap_count, count, power);
}

static const gen2_kernels WITH_AVX2 = {peak_avx2, magnitude_avx2, sum_avx2,
                                       mix_avx2,  integrate_avx2, correlate_avx2};
#endif

const gen2_kernels *gen2_kernels_choose(bool portable)
{
#ifdef __x86_64__
    if (!portable && __builtin_cpu_supports("avx2"))
        return &WITH_AVX2;
#endif
    (void)portable;
    return &PORTABLE;
}
