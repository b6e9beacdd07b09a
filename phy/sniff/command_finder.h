/* Watches a stream's envelope for reader frames and for losses of the carrier. */
#ifndef GEN2_PHY_SNIFF_COMMAND_FINDER_H
#define GEN2_PHY_SNIFF_COMMAND_FINDER_H

#include "phy/sniff/command_reader.h"
#include "phy/sniff/kernels.h"
#include "phy/timing.h"

/* Samples are pushed in blocks of a power of two in this range; only the last may be shorter. */
#define GEN2_MIN_BLOCK 256
#define GEN2_MAX_BLOCK 8192

typedef struct gen2_command_finder {
    const gen2_kernels *kernels;
    gen2_command_grader *grade;
    gen2_envelope envelope;
    size_t capacity; /* of the envelope, which limits the length of a frame */
    size_t stride;   /* samples to an envelope value */
    double origin_s;
    uint64_t dropped; /* values since the origin that are no longer held */
    size_t cursor;
    size_t wanted;      /* values needed to go on with an unfinished frame */
    double low_since_s; /* the earliest that a delimiter with no fall can have begun */
    float level;        /* of the carrier at the cursor */
    gen2_known_reader known;
    bool carrier_seen;
    /* From the first to the last dip that began no frame, since the caller zeroed it. */
    gen2_span clutter;
    gen2_rejection clutter_reason; /* none if it was in no carrier, and so mere noise */
} gen2_command_finder;

typedef enum gen2_finding {
    GEN2_FOUND_NOTHING,
    GEN2_FOUND_COMMAND,
    GEN2_FOUND_BLACKOUT, /* the frame holds only start_s, end_s and edge_s */
} gen2_finding;

bool gen2_command_finder_init(gen2_command_finder *finder, double rate_hz, double longest_frame_s,
                              const gen2_kernels *kernels, gen2_command_grader *grade);
void gen2_command_finder_free(gen2_command_finder *finder);

/* Forgets the samples held; the next one is at this time. */
void gen2_command_finder_restart(gen2_command_finder *finder, double time_s);
/* Call gen2_command_finder_next until it finds nothing between one push and the next. */
void gen2_command_finder_push(gen2_command_finder *finder, const gen2_sample *samples,
                              size_t count);
gen2_finding gen2_command_finder_next(gen2_command_finder *finder, bool input_ended,
                                      gen2_pie_frame *frame);
/* Nothing more will be found that begins before this time. */
double gen2_command_finder_settled_s(const gen2_command_finder *finder);

#endif
