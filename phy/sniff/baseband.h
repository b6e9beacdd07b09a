/* Takes the reader's carrier out of the samples between two commands, and leaves the running sum
 * of the rest, from which the sum over any chip is one subtraction. */
#ifndef GEN2_PHY_SNIFF_BASEBAND_H
#define GEN2_PHY_SNIFF_BASEBAND_H

#include "phy/sniff/effort.h"
#include "phy/sniff/kernels.h"
#include "phy/sniff/sidebands.h"
#include "phy/timing.h"

typedef enum gen2_view {
    GEN2_VIEW_COHERENT, /* I and Q, turned back by the carrier's offset */
    GEN2_VIEW_SIFTED,   /* coherent, from whichever sideband is the quieter */
    GEN2_VIEW_ENVELOPE, /* deaf to phase noise, and to a tag at right angles to the carrier */
    GEN2_VIEW_MENDED, /* coherent, less what I/Q imbalance and clipping make of an offset carrier */
    GEN2_VIEWS,
} gen2_view;

/* The power near the subcarrier when no tag is due, averaged from one command to the next. */
typedef struct gen2_noise_floor {
    float power, weight;
} gen2_noise_floor;

/* Positions count samples: sample i lies between i and i + 1. */
typedef struct gen2_baseband {
    const gen2_kernels *kernels;
    const gen2_sample *samples;
    size_t count;
    size_t margin;      /* at either end, that a command's tail may reach into */
    size_t first, last; /* of the samples that none does */
    double turn;        /* the carrier's offset, in radians a sample */
    gen2_view view;
    double period;      /* that it was prepared for; 0 until it is */
    gen2_sample *sums;  /* sums[i] is that of the samples before i */
    gen2_sample *means; /* the carrier in each block */
    size_t block;
    gen2_sample dc; /* the receiver's, averaged over the stretches where it could be told apart */
    float dc_weight;
    gen2_noise_floor floors[GEN2_VIEWS];
    gen2_effort *effort; /* which whatever is done with it spends */
    gen2_sifter sifter;
    bool crowded; /* another reader is in the band */
} gen2_baseband;

bool gen2_baseband_init(gen2_baseband *baseband, size_t capacity, const gen2_kernels *kernels,
                        gen2_effort *effort);
void gen2_baseband_free(gen2_baseband *baseband);

/* Takes at least 16 samples, which must stay in place, and finds their carrier. */
void gen2_baseband_load(gen2_baseband *baseband, const gen2_sample *samples, size_t count,
                        size_t margin);
/* Whether a view could show what the coherent one does not. */
bool gen2_baseband_view_helps(const gen2_baseband *baseband, gen2_view view);
/* Makes the sums, keeping subcarriers of up to `period` samples a cycle. */
void gen2_baseband_prepare(gen2_baseband *baseband, gen2_view view, double period);
/* The carrier over a span, as the prepared view shows it. */
gen2_sample gen2_baseband_carrier(const gen2_baseband *baseband, gen2_span span);

/* The sums up to `count` evenly spaced positions. There is silence outside the samples. `sums`
 * needs room for one more. */
void gen2_baseband_sums(const gen2_baseband *baseband, double start, double step, size_t count,
                        gen2_sample *sums);

/* Correlations with a square wave. */
typedef struct gen2_correlation {
    gen2_sample in_phase; /* high, then low */
    gen2_sample lateness; /* gates on its edges; at four sums a cycle, the wave's quadrature */
} gen2_correlation;

/* From sums at `parts` a cycle. A gate reaches one part to either side of its edge. */
static inline gen2_correlation gen2_correlate_cycles(const gen2_sample *sums, unsigned parts,
                                                     unsigned cycles)
{
    gen2_correlation total = {0};
    for (const gen2_sample *s = sums; s < sums + parts * cycles; s += parts) {
        total.in_phase += (s[parts / 2] - s[0]) - (s[parts] - s[parts / 2]);
        total.lateness +=
            (s[parts / 2 + 1] - s[parts / 2 - 1]) - (s[1] - s[0]) - (s[parts] - s[parts - 1]);
    }
    return total;
}

#endif
