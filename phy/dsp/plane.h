/* Samples as vectors in the I/Q plane. */
#ifndef GEN2_PHY_DSP_PLANE_H
#define GEN2_PHY_DSP_PLANE_H

#include <complex.h>
#include <gen2/base.h>

typedef double _Complex gen2_vector;

static inline double gen2_dot(gen2_vector a, gen2_vector b)
{
    return creal(a) * creal(b) + cimag(a) * cimag(b);
}

static inline double gen2_vector_power(gen2_vector a)
{
    return gen2_dot(a, a);
}

static inline float gen2_sample_power(gen2_sample a)
{
    return crealf(a) * crealf(a) + cimagf(a) * cimagf(a);
}

/* |a|^2, in the precision of its argument. */
#define gen2_power(a) _Generic(a, gen2_sample : gen2_sample_power, default : gen2_vector_power)(a)

/* Unlike fmin and fmax these are one instruction each. A NaN in `a` yields `b`. */
static inline double gen2_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double gen2_max(double a, double b)
{
    return a > b ? a : b;
}

static inline double gen2_clamp(double value, double low, double high)
{
    return gen2_min(gen2_max(value, low), high);
}

/* The 2 x 2 covariance of zero-mean vectors, as the sums of |v|^2 and of v^2. */
typedef struct gen2_scatter {
    double power;
    gen2_vector skew;
    double count;
} gen2_scatter;

static inline void gen2_scatter_add(gen2_scatter *scatter, gen2_vector v)
{
    scatter->power += gen2_power(v);
    scatter->skew += v * v;
    scatter->count++;
}

static inline gen2_scatter gen2_scatter_sum(gen2_scatter a, gen2_scatter b)
{
    return (gen2_scatter){a.power + b.power, a.skew + b.skew, a.count + b.count};
}

/* Fades the past, so that the scatter counts for at most `memory` vectors. */
static inline void gen2_scatter_forget(gen2_scatter *scatter, double memory)
{
    if (scatter->count <= memory)
        return;
    double kept = memory / scatter->count;
    *scatter = (gen2_scatter){scatter->power * kept, scatter->skew * kept, memory};
}

/* The variance of the vectors' components along a direction of any length. */
static inline double gen2_scatter_along(const gen2_scatter *scatter, gen2_vector direction)
{
    double excess = gen2_dot(scatter->skew, direction * direction) / gen2_power(direction);
    return (scatter->power + excess) / (2 * scatter->count);
}

#endif
