/* What the parts of the channel share: decibels, and the streams of the seed. */
#ifndef GEN2_BLOCKS_CHANNEL_LEVELS_H
#define GEN2_BLOCKS_CHANNEL_LEVELS_H

#include <complex.h>
#include <gen2/base.h>
#include <math.h>

/* Far from the small numbers that the seed's other users take. After a FIRST come one for each tag
 * or interferer. */
enum {
    NOISE_STREAM = 0x41490000,
    OSCILLATOR_STREAM,
    FADING_STREAM,
    FIRST_TAG_STREAM,
    FIRST_CLOCK_STREAM = 0x41590000,
    RECEIVER_STREAM = 0x41690000,
    SECOND_ANTENNA_STREAM,
    FIRST_INTERFERER_STREAM,
};

static inline double amplitude_of(double db)
{
    return pow(10, db / 20);
}

static inline gen2_sample phasor(double amplitude, double phase)
{
    return (gen2_sample)(amplitude * cexp(I * phase));
}

#endif
