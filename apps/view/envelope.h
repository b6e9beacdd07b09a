/* The least and greatest level in each of a bounded number of bins, which widen as needed. */
#ifndef GEN2_APPS_VIEW_ENVELOPE_H
#define GEN2_APPS_VIEW_ENVELOPE_H

#include "apps/line.h"
#include <gen2/base.h>

#define APP_ENVELOPE_BINS (1 << 18)

/* Starts from {0}. */
typedef struct app_envelope {
    bool real;      /* the level is I, with its sign, and not the magnitude */
    unsigned shift; /* a bin is 2^shift samples */
    size_t count;
    struct app_envelope_bin {
        double low, high; /* of the power, or of I */
    } bins[APP_ENVELOPE_BINS];
    uint16_t codes[APP_ENVELOPE_BINS][2];
} app_envelope;

void app_envelope_add(app_envelope *envelope, uint64_t position, const gen2_sample *samples,
                      size_t count);
/* {"bin_samples", "low", "high", "bins"}: a bin is two uint16 steps from low to high, the first of
 * them the greater if the bin lies in a gap. */
void app_envelope_write(app_envelope *envelope, app_line *line, const char *before);

#endif
