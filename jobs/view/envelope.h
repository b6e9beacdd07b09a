/* The least and greatest level in each of a bounded number of bins, which widen as needed. */
#ifndef GEN2_JOBS_VIEW_ENVELOPE_H
#define GEN2_JOBS_VIEW_ENVELOPE_H

#include "util/line.h"
#include <gen2/base.h>

#define GEN2_ENVELOPE_BINS (1 << 18)

/* Starts from {0}. */
typedef struct gen2_envelope {
    bool real;      /* the level is I, with its sign, and not the magnitude */
    unsigned shift; /* a bin is 2^shift samples */
    size_t count;
    struct gen2_envelope_bin {
        double low, high; /* of the power, or of I */
    } bins[GEN2_ENVELOPE_BINS];
    uint16_t codes[GEN2_ENVELOPE_BINS][2];
} gen2_envelope;

void gen2_envelope_add(gen2_envelope *envelope, uint64_t position, const gen2_sample *samples,
                       size_t count);
/* {"bin_samples", "low", "high", "bins"}: a bin is two uint16 steps from low to high, the first of
 * them the greater if the bin lies in a gap. */
void gen2_envelope_write(gen2_envelope *envelope, gen2_line *line, const char *before);

#endif
