/* A run of consecutive samples, from a radio or a recording. */
#ifndef GEN2_SAMPLES_H
#define GEN2_SAMPLES_H

#include <gen2/base.h>

typedef struct gen2_sample_block {
    const gen2_sample *samples;
    size_t count;
    uint64_t first; /* on the station's clock; it jumps where samples were lost */
    double freq_hz; /* 0 if the simulation has none */
} gen2_sample_block;

#endif
