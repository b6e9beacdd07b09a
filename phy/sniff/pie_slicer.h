/* Reads one reader frame off an envelope, at whatever Tari it was sent. */
#ifndef GEN2_PHY_SNIFF_PIE_SLICER_H
#define GEN2_PHY_SNIFF_PIE_SLICER_H

#include "phy/receive/pie_demodulator.h"
#include "phy/sniff/rejection.h"

typedef struct gen2_envelope {
    float *values;
    size_t count;
    double rate_hz;
    double start_s; /* the time of values[0] */
} gen2_envelope;

/* At least 1. */
static inline ptrdiff_t gen2_envelope_values_in(const gen2_envelope *envelope, double seconds)
{
    const double count = seconds * envelope->rate_hz + 0.5;
    return count >= 1 ? (ptrdiff_t)count : 1;
}

/* The mean of the values in [from, to) that exist; at least one must. */
float gen2_envelope_mean(const gen2_envelope *envelope, ptrdiff_t from, ptrdiff_t to);

/* A fall of the envelope that may be a delimiter. */
typedef struct gen2_dip {
    size_t at;
    float high; /* the level before it */
    /* Or else `at` is just before a rise from a low whose fall was not seen: at the start of the
     * samples, after silence, or after another command. That began at this value. */
    bool rising;
    double low_since;
} gen2_dip;

typedef struct gen2_slicing {
    unsigned width;  /* values averaged */
    float threshold; /* from 0 at the low level to 1 at the high */
    size_t bits;     /* after which another frame's sync must follow at once; 0 to read them all */
} gen2_slicing;

typedef struct gen2_pie_frame {
    gen2_pie_command command;
    double edge_s; /* how long the first edge takes */
    float high;
    float jitter;             /* RMS error of the symbols' lengths, in Tari */
    float ripple;             /* RMS variation of the high level, against that level */
    double next_delimiter_s;  /* the start of a frame that follows at once, or 0 */
    gen2_rejection rejection; /* if there are no bits */
} gen2_pie_frame;

typedef enum gen2_slice_result {
    GEN2_SLICE_NOTHING,
    GEN2_SLICE_FRAME,
    GEN2_SLICE_UNFINISHED, /* the envelope ends first; the frame holds the bits so far */
} gen2_slice_result;

gen2_slice_result gen2_pie_slice(const gen2_envelope *envelope, gen2_dip dip, gen2_slicing slicing,
                                 gen2_pie_frame *frame);

#endif
