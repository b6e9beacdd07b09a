#include "phy/sniff/kernels.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define KERNEL static inline __attribute__((always_inline))
#define INVERSE_ROOT_BITS 0x5F3759DFU
/* Newton's 3/2 and 1/2, raised so that the error lies on both sides. */
#define NEWTON_HEIGHT 1.5013F
#define NEWTON_SLOPE 0.50043F

/* Two samples, and four. */
typedef float pair __attribute__((vector_size(16), aligned(4), may_alias));
typedef float quad __attribute__((vector_size(32), aligned(4), may_alias));
typedef uint32_t pair_fractions __attribute__((vector_size(16)));
typedef uint32_t quad_bits __attribute__((vector_size(32)));
typedef double quad_halves __attribute__((vector_size(32)));
typedef int32_t quad_integers __attribute__((vector_size(32)));
typedef int32_t pair_integers __attribute__((vector_size(16)));

KERNEL int32_t copy_part(const float *restrict in, float *restrict out, int32_t largest)
{
    int32_t bits;
    memcpy(&bits, in, sizeof bits);
    memcpy(out, &bits, sizeof bits);
    bits &= INT32_MAX;
    return bits > largest ? bits : largest;
}

KERNEL int32_t copy(const gen2_sample *restrict in, size_t count, gen2_sample *restrict out)
{
    /* Two halves at once, so that neither waits for its own maximum. */
    const float *from = (const float *)in;
    float *to = (float *)out;
    int32_t first = 0, second = 0;
    for (size_t i = 0; i < count; i++) {
        first = copy_part(from + i, to + i, first);
        second = copy_part(from + count + i, to + count + i, second);
    }
    return first > second ? first : second;
}

/* Within 0.1 %, and faster than the processor's root: halving the exponent's bits guesses the
 * inverse root, and one step of Newton's method improves it. */
KERNEL void eight_magnitudes(const gen2_sample *in, float *out)
{
    const quad a = *(const quad *)in * *(const quad *)in;
    const quad b = *(const quad *)(in + 4) * *(const quad *)(in + 4);
    const quad squares = __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
                         __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
    const quad inverse = (quad)(INVERSE_ROOT_BITS - ((quad_bits)squares >> 1));
    const quad guess = squares * inverse;
    const quad_halves roots =
        (quad_halves)(guess * (NEWTON_HEIGHT - NEWTON_SLOPE * guess * inverse));
    *(quad *)out = (quad)__builtin_shufflevector(roots, roots, 0, 2, 1, 3);
}

KERNEL void magnitude(const gen2_sample *restrict in, size_t count, float *restrict out)
{
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        eight_magnitudes(in + i, out + i);
    for (; i < count; i++)
        out[i] = sqrtf(gen2_power(in[i]));
}

KERNEL gen2_sample sum(const gen2_sample *in, size_t count)
{
    quad even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        even += *(const quad *)(in + i);
        odd += *(const quad *)(in + i + 4);
    }
    even += odd;
    gen2_sample total = __builtin_complex((even[0] + even[4]) + (even[2] + even[6]),
                                          (even[1] + even[5]) + (even[3] + even[7]));
    for (; i < count; i++)
        total += in[i];
    return total;
}

KERNEL void means(const gen2_sample *in, size_t length, size_t out_count, gen2_sample *out)
{
    const float per_sample = 1 / (float)length;
    for (size_t i = 0; i < out_count; i++)
        out[i] = sum(in + i * length, length) * per_sample;
}

KERNEL void quarter(const gen2_sample *in, size_t out_count, gen2_sample *out)
{
    size_t i = 0;
    for (; i + 2 <= out_count; i += 2) {
        const pair *four = (const pair *)(in + 4 * i);
        pair a = four[0] + four[1], b = four[2] + four[3];
        *(pair *)(out + i) = (__builtin_shufflevector(a, b, 0, 1, 4, 5) +
                              __builtin_shufflevector(a, b, 2, 3, 6, 7)) *
                             0.25F;
    }
    if (i < out_count)
        out[i] = ((in[4 * i] + in[4 * i + 2]) + (in[4 * i + 1] + in[4 * i + 3])) * 0.25F;
}

KERNEL void mix(const gen2_sample *in, const gen2_sample *restrict table, gen2_sample factor,
                size_t count, gen2_sample *out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = in[i] * (table[i] * factor);
}

#define FOUR_OF(z)                                                                                 \
    {                                                                                              \
        crealf(z), cimagf(z), crealf(z), cimagf(z), crealf(z), cimagf(z), crealf(z), cimagf(z)     \
    }

KERNEL void integrate(const gen2_sample *in, size_t count, gen2_sample base, gen2_sample slope,
                      gen2_sample *out)
{
    const quad zero = {0}, start = FOUR_OF(base), step = FOUR_OF(slope);
    quad carry = FOUR_OF(out[0]), ramp = step * (quad){0, 0, 1, 1, 2, 2, 3, 3};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        quad sums = *(const quad *)(in + i) - start - ramp;
        sums += __builtin_shufflevector(zero, sums, 0, 1, 8, 9, 4, 5, 12, 13);
        quad ends = __builtin_shufflevector(sums, sums, 2, 3, 2, 3, 6, 7, 6, 7);
        quad swapped = __builtin_shufflevector(ends, ends, 4, 5, 6, 7, 0, 1, 2, 3);
        sums += __builtin_shufflevector(zero, swapped, 0, 1, 2, 3, 12, 13, 14, 15);
        *(quad *)(out + i + 1) = sums + carry;
        carry += ends + swapped;
        ramp += 4 * step;
    }
    for (; i < count; i++)
        out[i + 1] = out[i] + (in[i] - base - slope * (float)i);
}

KERNEL void resample(const gen2_sample *in, uint64_t start, uint64_t step, size_t count,
                     gen2_sample *out)
{
    const uint32_t first = (uint32_t)start, second = (uint32_t)(start + step);
    pair_fractions fractions = {first, first, second, second};
    for (size_t i = 0; i < count; i += 2, start += 2 * step) {
        pair a = *(const pair *)(in + (start >> 32)),
             b = *(const pair *)(in + ((start + step) >> 32));
        pair before = __builtin_shufflevector(a, b, 0, 1, 4, 5);
        pair after = __builtin_shufflevector(a, b, 2, 3, 6, 7);
        pair along = __builtin_convertvector((pair_integers)(fractions >> 1), pair) * 0x1p-31F;
        *(pair *)(out + i) = before + (after - before) * along;
        fractions += (uint32_t)(2 * step);
    }
}

KERNEL void sum_cycles(gen2_sample *sums, size_t count)
{
    quad *halves = (quad *)sums, rising = {0}, falling = {0}, start = halves[0], middle = halves[1];
    halves[0] = halves[1] = rising;
    for (size_t i = 2; i < 2 * count / GEN2_CYCLE_POINTS; i += 2) {
        const quad end = halves[i], beyond = halves[i + 1];
        halves[i] = rising += (middle - start) - (end - middle);
        halves[i + 1] = falling += (end - middle) - (beyond - end);
        start = end;
        middle = beyond;
    }
}

/* Powers are not negative, so their bits sort as they do. */
KERNEL pair_integers store_powers(const quad *sums, float *power, pair_integers greatest)
{
    quad squares = *sums * *sums;
    const pair powers = __builtin_shufflevector(squares, squares, 0, 2, 4, 6) +
                        __builtin_shufflevector(squares, squares, 1, 3, 5, 7);
    *(pair *)power = powers;
    const pair_integers bits = (pair_integers)powers, greater = bits > greatest;
    return (bits & greater) | (greatest & ~greater);
}

KERNEL float correlate(const gen2_sample *in, const gen2_tap *taps, size_t tap_count, size_t count,
                       float *power)
{
    pair_integers greatest = {0};
    for (size_t i = 0; i < count; i += GEN2_CORRELATE_LANES) {
        quad a = {0}, b = {0}, c = {0}, d = {0};
        for (const gen2_tap *tap = taps; tap < taps + tap_count; tap++) {
            const quad *at = (const quad *)(in + i + tap->offset);
            const float weight = tap->weight;
            a += weight * at[0];
            b += weight * at[1];
            c += weight * at[2];
            d += weight * at[3];
        }
        const quad sums[] = {a, b, c, d};
        for (size_t part = 0; part < 4; part++)
            greatest = store_powers(&sums[part], power + i + 4 * part, greatest);
    }
    const pair most = (pair)greatest;
    return (float)gen2_max(gen2_max(most[0], most[1]), gen2_max(most[2], most[3]));
}

static const gen2_kernels PORTABLE = {copy, magnitude, sum,      means,      quarter,
                                      mix,  integrate, resample, sum_cycles, correlate};

#ifdef __x86_64__
#define AVX2 static __attribute__((target("avx2")))

AVX2 int32_t copy_avx2(const gen2_sample *in, size_t count, gen2_sample *out)
{
    return copy(in, count, out);
}

AVX2 void magnitude_avx2(const gen2_sample *in, size_t count, float *out)
{
    magnitude(in, count, out);
}

AVX2 gen2_sample sum_avx2(const gen2_sample *in, size_t count)
{
    return sum(in, count);
}

AVX2 void means_avx2(const gen2_sample *in, size_t length, size_t out_count, gen2_sample *out)
{
    means(in, length, out_count, out);
}

AVX2 void quarter_avx2(const gen2_sample *in, size_t out_count, gen2_sample *out)
{
    quarter(in, out_count, out);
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

#define JOINED(low, high) __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7)

KERNEL const pair *pair_at(const gen2_sample *in, uint64_t position)
{
    return (const pair *)(in + (position >> 32));
}

/* Four places at a time, which would be slow with narrower vectors. */
AVX2 void resample_avx2(const gen2_sample *in, uint64_t start, uint64_t step, size_t count,
                        gen2_sample *out)
{
    quad_bits fractions = (uint32_t)start + (uint32_t)step * (quad_bits){0, 0, 1, 1, 2, 2, 3, 3};
    size_t i = 0;
    for (; i + 4 <= count; i += 4, start += 4 * step) {
        const quad a = JOINED(*pair_at(in, start), *pair_at(in, start + 2 * step));
        const quad b = JOINED(*pair_at(in, start + step), *pair_at(in, start + 3 * step));
        const quad before = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
        const quad after = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        const quad along =
            __builtin_convertvector((quad_integers)(fractions >> 1), quad) * 0x1p-31F;
        *(quad *)(out + i) = before + (after - before) * along;
        fractions += (uint32_t)(4 * step);
    }
    resample(in, start, step, count - i, out + i);
}

AVX2 void sum_cycles_avx2(gen2_sample *sums, size_t count)
{
    sum_cycles(sums, count);
}

AVX2 float correlate_avx2(const gen2_sample *in, const gen2_tap *taps, size_t tap_count,
                          size_t count, float *power)
{
    return correlate(in, taps, tap_count, count, power);
}

static const gen2_kernels WITH_AVX2 = {
    copy_avx2, magnitude_avx2, sum_avx2,      means_avx2,      quarter_avx2,
    mix_avx2,  integrate_avx2, resample_avx2, sum_cycles_avx2, correlate_avx2};

#define AVX512 static __attribute__((target("avx512f")))

AVX512 int32_t copy_avx512(const gen2_sample *in, size_t count, gen2_sample *out)
{
    return copy(in, count, out);
}

AVX512 void magnitude_avx512(const gen2_sample *in, size_t count, float *out)
{
    magnitude(in, count, out);
}

/* Only the plain loops widen. */
static const gen2_kernels WITH_AVX512 = {
    copy_avx512, magnitude_avx512, sum_avx2,      means_avx2,      quarter_avx2,
    mix_avx2,    integrate_avx2,   resample_avx2, sum_cycles_avx2, correlate_avx2};
#endif

const gen2_kernels *gen2_kernels_choose(gen2_vectors widest)
{
#ifdef __x86_64__
    if (widest >= GEN2_VECTORS_AVX512 && __builtin_cpu_supports("avx512f"))
        return &WITH_AVX512;
    if (widest >= GEN2_VECTORS_AVX2 && __builtin_cpu_supports("avx2"))
        return &WITH_AVX2;
#endif
    (void)widest;
    return &PORTABLE;
}
