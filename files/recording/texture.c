#include "files/recording/texture.h"

#include "files/recording/recording.h"
#include <complex.h>
#include <math.h>

/* A step's power over a sample's. White noise has a roughness of 2. */
#define MAX_ROUGHNESS 1.0
/* One signal changes at least as much in two steps as in one; this leaves room for chance. */
#define LEAST_DOUBLE_STEP_RATIO 0.8
/* With equal noise each column takes the larger step as often; this is a ratio of about 2. */
#define MAX_STEP_IMBALANCE 0.4
/* Of a carrier's power, what tags, noise and a receiver's faults may put off its line or circle. */
#define MAX_STRAY_SHARE 0.05
/* Of full scale. Noise is fainter, at a gain that leaves room for a carrier. */
#define MAX_QUIET_POWER 0.01

enum {
    /* These statistics need only some of the samples. A prime keeps out of step with the signal. */
    STRIDE = 13
};

/* Narrow types come first and win ties: a wider one can show the same signal in its top bytes. */
static const struct {
    const char *i_and_q, *envelope;
} FORMATS[GEN2_TRIED_FORMATS] = {
    {"cu8", "u8"},   {"cs8", "s8"},   {"cs16", "s16"},       {"cf32", "f32"},
    {"cf64", "f64"}, {"cs32", "s32"}, {"cs16_be", "s16_be"}, {"cf32_be", "f32_be"},
};

/* Means over the samples. */
typedef struct texture {
    double power;
    double complex with_last, with_last_but_one; /* correlations */
    double across; /* the power of the steps from I to Q, and from Q to the next I */
} texture;

static double power_of(double complex value)
{
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

static texture find_texture(gen2_recording *recording, const char *format, unsigned channels)
{
    texture sums = {0};
    double count = 0;
    gen2_recording *preview = gen2_recording_preview(recording, format, channels, NULL);
    gen2_sample_block block;
    while (preview && gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        for (size_t i = 2; i < block.count; i++, count++) {
            double complex sample = block.samples[i], last = block.samples[i - 1];
            sums.power += power_of(sample);
            sums.with_last += sample * conj(last);
            sums.with_last_but_one += sample * conj(block.samples[i - 2]);
            sums.across += power_of(sample - (cimag(last) + I * creal(sample)));
        }
    }
    gen2_recording_close(preview);
    count = fmax(count, 1);
    return (texture){sums.power / count, sums.with_last / count, sums.with_last_but_one / count,
                     sums.across / count};
}

/* Between samples with this correlation. */
static double step_power(const texture *seen, double correlation)
{
    return 2 * (seen->power - correlation);
}

static bool alternates(const texture *seen)
{
    return step_power(seen, cabs(seen->with_last_but_one)) <
           LEAST_DOUBLE_STEP_RATIO * step_power(seen, cabs(seen->with_last));
}

bool gen2_samples_alternate(gen2_recording *recording)
{
    texture seen = find_texture(recording, NULL, 0);
    return alternates(&seen) || creal(seen.with_last) < 0;
}

/* In the right format I and Q each change little from sample to sample, while in one that is too
 * narrow they take turns. If they follow one another as closely, they are successive values of an
 * envelope. */
static const char *name_if_smooth(const texture *seen, size_t index)
{
    /* The magnitude leaves out the steady turning of a carrier off the centre. */
    double steps = step_power(seen, cabs(seen->with_last));
    if (!(steps < MAX_ROUGHNESS * seen->power) || alternates(seen))
        return NULL;
    return seen->across < steps ? FORMATS[index].envelope : FORMATS[index].i_and_q;
}

const char *gen2_smooth_format(gen2_recording *recording, size_t index, unsigned channels)
{
    texture seen = find_texture(recording, FORMATS[index].i_and_q, channels);
    return name_if_smooth(&seen, index);
}

const char *gen2_format_by_looks(gen2_recording *recording)
{
    const char *format = NULL;
    for (size_t i = 0; i < GEN2_TRIED_FORMATS && !format; i++) {
        texture seen = find_texture(recording, FORMATS[i].i_and_q, 1);
        format = name_if_smooth(&seen, i);
        /* In a wrong type, the low bytes or the signs of faint noise fill the whole scale. */
        if (!format && seen.power < MAX_QUIET_POWER)
            format = FORMATS[i].i_and_q;
    }
    return format;
}

/* Means over the samples. */
typedef struct moments {
    double complex sample, square;
    double power, imbalance;
} moments;

static moments find_moments(gen2_recording *recording)
{
    moments sums = {0};
    double count = 0;
    gen2_recording *preview = gen2_recording_preview(recording, NULL, 0, NULL);
    gen2_sample_block block;
    while (preview && gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        for (size_t i = 1; i < block.count; i += STRIDE, count++) {
            double complex sample = block.samples[i], step = sample - block.samples[i - 1];
            double excess = fabs(creal(step)) - fabs(cimag(step));
            sums.sample += sample;
            sums.square += sample * sample;
            sums.power += power_of(sample);
            sums.imbalance += (excess > 0) - (excess < 0);
        }
    }
    gen2_recording_close(preview);
    count = fmax(count, 1);
    return (moments){sums.sample / count, sums.square / count, sums.power / count,
                     sums.imbalance / count};
}

gen2_column_pair gen2_compare_columns(gen2_recording *recording)
{
    moments mean = find_moments(recording);
    double variance = mean.power - power_of(mean.sample);
    double off_line = (mean.power - cabs(mean.square)) / 2;
    return (gen2_column_pair){
        .i_power = (mean.power + creal(mean.square)) / 2,
        .q_power = (mean.power - creal(mean.square)) / 2,
        .equal_noise = fabs(mean.imbalance) <= MAX_STEP_IMBALANCE,
        .in_line = off_line < MAX_STRAY_SHARE * variance,
        .circling = fmax(cabs(mean.square), power_of(mean.sample)) < MAX_STRAY_SHARE * mean.power,
    };
}
