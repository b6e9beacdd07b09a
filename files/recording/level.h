/* Keeps samples finite, and at a scale where their squares and sums fit a float. */
#ifndef GEN2_FILES_RECORDING_LEVEL_H
#define GEN2_FILES_RECORDING_LEVEL_H

#include <gen2/base.h>

typedef struct gen2_level {
    gen2_sample baseline; /* is subtracted */
    int shift;            /* samples are multiplied by 2^shift */
    float last[2];
    uint64_t repaired;
} gen2_level;

/* Takes I, Q pairs. A sample that is NaN, infinite or absurdly far above the others repeats the
 * one before it, since a zero would look like a reader's pulse. */
void gen2_level_apply(gen2_level *level, float *values, size_t samples);

#endif
