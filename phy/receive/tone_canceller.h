/* Subtracts steady tones that no filter could part from a reply: a radio's own oscillator leakage
 * and DC, a few kilohertz from the carrier, or another carrier within the reply's band.
 *
 * Each tone runs free through commands and replies, and is corrected in the quiet before a reply.
 * So it adds no delay, and no tag can pull it. */
#ifndef GEN2_PHY_RECEIVE_TONE_CANCELLER_H
#define GEN2_PHY_RECEIVE_TONE_CANCELLER_H

#include "phy/receive/integrator.h"

enum {
    GEN2_MAX_TONES = 4
};

typedef struct gen2_steady_tone {
    double turn;           /* radians a sample */
    gen2_vector amplitude; /* at the canceller's time */
    double variance;       /* of that amplitude */
    gen2_vector next, spin;
} gen2_steady_tone;

typedef struct gen2_tone_canceller {
    double rate_hz;
    double time, elapsed; /* in samples: of the last start, and since the one before */
    size_t count;
    gen2_steady_tone tones[GEN2_MAX_TONES];
} gen2_tone_canceller;

/* The next sample to be cleaned is at this time. */
void gen2_tone_canceller_start(gen2_tone_canceller *canceller, double time);
void gen2_tone_canceller_execute(gen2_tone_canceller *canceller, gen2_sample *samples,
                                 size_t count);
/* The integrator holds the samples cleaned since the start, all of them plain carrier. */
void gen2_tone_canceller_correct(gen2_tone_canceller *canceller, const gen2_integrator *integrator);

#endif
