/* Reads one reader frame off an envelope, at whatever Tari it was sent. */
#ifndef GEN2_PHY_SNIFF_PIE_SLICER_H
#define GEN2_PHY_SNIFF_PIE_SLICER_H

#include "phy/receive/pie_demodulator.h"

typedef struct gen2_envelope {
    float *values;
    size_t count;
    double rate_hz;
    double start_s; /* the time of values[0] */
} gen2_envelope;

/* The mean of the values in [from, to) that exist; at least one must. */
float gen2_envelope_mean(const gen2_envelope *envelope, ptrdiff_t from, ptrdiff_t to);

/* A fall of the envelope that may be a delimiter. */
typedef struct gen2_dip {
    size_t at;
    float high; /* the level before it */
} gen2_dip;

typedef struct gen2_slicing {
    unsigned width;  /* values averaged */
    float threshold; /* from 0 at the low level to 1 at the high */
} gen2_slicing;

typedef struct gen2_pie_frame {
    gen2_pie_command command;
    double edge_s; /* how long the first edge takes */
    float high;
    float jitter; /* RMS error of the symbols' lengths, in Tari */
    float ripple; /* RMS variation of the high level, against that level */
} gen2_pie_frame;

typedef enum gen2_slice_result {
    GEN2_SLICE_NOTHING,
    GEN2_SLICE_FRAME,
    GEN2_SLICE_UNFINISHED, /* the envelope ends first; the frame holds the bits so far */
} gen2_slice_result;

gen2_slice_result gen2_pie_slice(const gen2_envelope *envelope, gen2_dip dip, gen2_slicing slicing,
                                 gen2_pie_frame *frame);

#endif
